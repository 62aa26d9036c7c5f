"""solution → assumptions, certificates, tails, long runs, exact curves, rival agents → claims"""

evidence = []

for case in experiment.cases:
    solution = files([case], "solution.npz")
    run = dict(
        folder=case.folder, seed=experiment.seed, horizon=case.horizon, likelihood=case.likelihood
    )
    steps = [
        declare(
            step_name("check", case.name),
            "check.assumptions",
            input=solution,
            output=files([case], "assumptions.json", "bounds.csv"),
            params=dict(folder=case.folder, likelihood=case.likelihood),
            seconds=1,
            megabytes=memory(case),
        ),
        declare(
            step_name("tails", case.name),
            "evidence.tails",
            input=solution,
            output=files([case], "tails.csv"),
            params=run,
            seconds=plain_seconds(case, 6000, case.horizon),
            megabytes=memory(case),
            local=False,
        ),
        declare(
            step_name("long", case.name),
            "evidence.long_run",
            input=solution,
            output=files([case], "long.csv", "other_long.csv", "other_tails.csv"),
            params=dict(run, paths=case.long_paths, long_horizon=case.long_horizon),
            seconds=kernel_seconds(case, 2 * case.long_paths, case.long_horizon)
            + plain_seconds(case, 2000, case.horizon),
            megabytes=memory(case) + case.long_horizon * 3e-4,
            local=False,
        ),
    ]
    if case.has_exact:
        steps.append(
            declare(
                step_name("exact", case.name),
                "exact.curves",
                input=solution,
                output=files([case], "exact.csv"),
                params=dict(folder=case.folder, horizon=case.horizon),
                seconds=2 + 6 * (min(case.horizon, 2000) / 1000) ** 3,
                megabytes=1200,
                local=False,
            )
        )
    evidence += [*solution, *files([case], "curves.csv")]
    evidence += [file for step in steps for file in step.output]

    if experiment.agents:
        declare(
            step_name("agents", case.name),
            "evidence.agents",
            input=solution,
            output=files([case], "agents.csv"),
            params=dict(run, paths=case.agent_paths, agents=experiment.agents),
            seconds=plain_seconds(case, len(experiment.agents) * case.agent_paths, case.horizon),
            megabytes=len(experiment.agents) * memory(case),
            local=False,
        )

described = [case.describe() for case in experiment.cases]

declare(
    "claims",
    "claims.verdicts",
    input=evidence,
    output=["claims.csv", "cost.json"],
    params=dict(cases=described, simulations=simulations),
    megabytes=memory(*experiment.cases),
)
