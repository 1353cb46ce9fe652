# What surviving the loss of one or two sites costs, and how many dropped requests it saves.
# `deterministic` and `stochastic` plan for no failure, but are tested under failures too.
name: site-failures
methods: [deterministic, stochastic, adaptive]
seeds: 3
base:
  access_points: 12
  edge_nodes: 6
  uncertainty_budget: 6
  train_scenarios: 200
  certify: true
grid:
  site_failures: [0, 1, 2]
