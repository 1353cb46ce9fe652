# The hull of the observed hours against a budget set estimated from the same hours.
name: history-set
methods: [stochastic, adaptive]
base:
  topology: iberia/network.graphml
  sites: iberia/sites.csv
  history: iberia/history.csv
  test_history: iberia/test-history.csv
  cloud_delay_ms: 25
  delay_weight: 0.05
  max_delay_ms: 6
grid:
  uncertainty_set: [budget, history]
  coverage: [0.9, 0.99]
