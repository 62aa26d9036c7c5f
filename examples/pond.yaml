results: results-pond
paths: 50_000
run: [pond]
problems:
  pond:
    model: python
    file: examples/pond.py
    effort_cost: 0.5
    sweep: {effort_cost: [0, 0.5, 1, 1.5, 2]}
agents:
  - greedy
  - {name: episodes, file: examples/episodes.py, agent: Episodes}
