# Figure 10b: more access points for 20 edge nodes.
name: access_points
methods: [adaptive]
seeds: 30
base: {edge_nodes: 20}
grid:
  access_points: [20, 40, 60, 80]
  uncertainty_budget: [5, 10, 20]
