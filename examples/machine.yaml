paths: 100_000
horizon: 300
results: results-machine
run: [machine]
problems:
  machine: {model: table, file: examples/machine.csv, highlight: fast}
