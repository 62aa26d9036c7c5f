# At which holding costs do the paper's assumptions begin to fail? Each sweep starts at the paper's
# cost. docs/configuration.md says what it shows.
results: results-holding-costs
paths: 50_000
agents: []
long_paths: 640
exact_horizon: 300
problems:
  admission:
    sweep: {holding_cost: [0.15, 0.5, 1, 2, 2.9, 3, 3.5]}
  inventory:
    sweep: {holding_cost: [0.01, 0.03, 0.05, 0.055, 0.08, 0.1]}
  pricing:
    sweep: {holding_cost: [0.01, 0.15, 0.3, 0.42, 0.44, 0.6]}
  control: null
