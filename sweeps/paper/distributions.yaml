# Figure 12: all four methods, with `stochastic` trained on the very distribution that tests it.
# The paper gives no covariance, so normal demand is drawn both independent and correlated.
name: distributions
methods: [deterministic, static, stochastic, adaptive]
seeds: 30
grid:
  forecast_error: [0.1, 0.3, 0.5]
zip:
  train_distribution: [normal, normal, lognormal, in_set]
  test_distribution: [normal, normal, lognormal, in_set]
  correlation: [0, 0.5, 0, 0]
