# What it costs to place at most one site with each operator. The operators and prices are made up.
name: own-constraints
methods: [deterministic, adaptive]
seeds: 3
base:
  topology: sndlib/polska
  sites: sites.csv
grid:
  constraints: [null, rules.py:one_site_per_operator]
