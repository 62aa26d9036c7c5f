"""solution → shards → curves"""

simulations = {case.name: [] for case in experiment.cases}

for case in experiment.cases:
    shards = []
    for paths in case.shards():
        file = f"{case.folder}/shards/{paths.start:012}-{paths.stop:012}.npz"
        identity = dict(
            problem=case.problem.fingerprint,
            seed=experiment.seed,
            likelihood=case.likelihood,
            horizon=case.horizon,
            paths=[paths.start, paths.stop],
        )
        step = declare(
            step_name("simulate", case.name, paths.start, paths.stop),
            "simulate.shard",
            uses=files([case], "solution.npz"),
            output=[file],
            params=dict(folder=case.folder, file=file, identity=identity),
            depends=origin[case.name],
            seconds=kernel_seconds(case, len(paths), case.horizon),
            megabytes=memory(case),
            local=False,
        )
        shards.append([file, identity])
        simulations[case.name].append(step.name)

    declare(
        step_name("aggregate", case.name),
        "aggregate.curves",
        input=[file for file, _ in shards],
        uses=files([case], "solution.npz"),
        output=files([case], "curves.csv"),
        params=dict(folder=case.folder, shards=shards),
        depends=origin[case.name],
        seconds=1,
        megabytes=memory(case),
    )
