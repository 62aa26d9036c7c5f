# Every output of the full run, from fewer paths.
paths: 50_000
results: results-quick
