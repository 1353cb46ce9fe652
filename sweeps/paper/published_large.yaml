# The same check over the sizes of figure 10b.
name: published_large
methods: [adaptive, adaptive_published]
seeds: 30
base: {certify: true, edge_nodes: 20}
grid:
  access_points: [20, 40, 60, 80]
