# A worked example: plan on three weeks of hourly demand, then test on the fourth week.
# The cities are real; the links, prices and demand are made up.
#
#   edgero check sweeps/examples/iberia/spec.yaml
#   edgero run sweeps/examples/iberia/spec.yaml --out results/iberia
#   edgero summarize results/iberia
name: iberia
methods: [deterministic, static, stochastic, adaptive]
base:
  topology: network.graphml       # delays come from link lengths, else from coordinates
  sites: sites.csv                # the price list
  history: history.csv            # names the access points; the forecast is estimated from it
  test_history: test-history.csv  # its hours are the test scenarios
  cloud_delay_ms: 25
  delay_weight: 0.05
  max_delay_ms: 6
grid:
  coverage: [0.8, 0.95, 1]
