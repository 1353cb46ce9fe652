# Figures 9 and 11: the size of the uncertainty set, and the bounds on the way to the optimum.
name: uncertainty
methods: [adaptive]
seeds: 30
grid:
  forecast_error: [0.1, 0.3, 0.6]
  delay_weight: [0.01, 0.05, 0.1]
  uncertainty_budget: [0, 2, 5, 10, 15, 20]
