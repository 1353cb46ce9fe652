# Figure 10a: more edge nodes for 20 access points.
name: edge_nodes
methods: [adaptive]
seeds: 30
grid:
  edge_nodes: [5, 10, 15, 20]
  uncertainty_budget: [5, 10, 20]
