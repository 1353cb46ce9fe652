# `results` is this spec's folder as the first release wrote it. Never regenerate it.
name: format 1
methods: [static, adaptive]
base: {demand: demand.csv, edge_nodes: 3, test_scenarios: 4}
grid:
  budget: [0.01, 100]
