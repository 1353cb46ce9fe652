# The paper's base case (20 access points, 5 edge sites) as forecasts get worse.
name: quickstart
methods: [deterministic, static, stochastic, adaptive]
seeds: 5
grid:
  forecast_error: [0.1, 0.2, 0.3, 0.4]
  uncertainty_budget: [5, 10, 15]
