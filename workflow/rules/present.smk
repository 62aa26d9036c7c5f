"""result files → figures and LaTeX tables"""

cases = experiment.cases
main = [case for case in cases if not case.control_for]
rivals = files(cases, "agents.csv") if experiment.agents else []


def figures(*names):
    return [f"figures/{name}.{suffix}" for name in names for suffix in ("pdf", "png")]


def tables(*names):
    return [f"tables/{name}.tex" for name in names]


of_main = dict(
    input=files(main, "solution.npz", "curves.csv"),
    params=dict(cases=[case.describe() for case in main]),
    megabytes=memory(*main),
)
declare(
    "main_figures",
    "figures.main",
    output=figures("figure2", "figure2_second_reading", "regret_definitions", "policies"),
    seconds=4,
    **of_main,
)
declare(
    "panels",
    "figures.panels",
    output=figures(
        *(f"panels/{case.folder}_{part}" for case in main for part in ("regret", "error", "inverse"))
    ),
    seconds=3,
    **of_main,
)
declare("main_tables", "tables.main", output=tables("settings", "policies", "final"), **of_main)

declare(
    "audit_figures",
    "figures.audit",
    input=evidence,
    output=figures(
        "figure1",
        "rates",
        *["exact"] * any(case.has_exact for case in cases),
        *["control"] * (len(main) < len(cases)),
    ),
    params=dict(cases=described),
    seconds=5,
    megabytes=memory(*cases),
)
declare(
    "audit_tables",
    "tables.audit",
    input=[*evidence, *rivals, "claims.csv"],
    output=tables(
        "certificates", "information", "claims", "findings", "numbers", *["agents"] * bool(rivals)
    ),
    params=dict(cases=described, agents=experiment.agents, seed=experiment.seed),
    megabytes=memory(*cases),
)
if rivals:
    declare(
        "rival_figure",
        "figures.agents",
        input=[*files(cases, "solution.npz"), *rivals],
        output=figures("agents"),
        params=dict(cases=described, agents=experiment.agents),
        megabytes=len(experiment.agents) * memory(*cases),
    )


def built_under(folder):
    outputs = (file for step in build.steps.values() for file in step.output)
    return [file for file in outputs if file.startswith(f"{folder}/")]


# A folder is a target under its own name and under its path.
for folder in ("figures", "tables"):
    for target in {folder, str(build.results / folder), f"{build.results / folder}/"}:

        rule:
            name:
                target
            input:
                build.paths(built_under(folder)),
