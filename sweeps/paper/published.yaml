# The algorithm as printed, with every plan certified, over the paper's settings for 20 × 5.
name: published
methods: [adaptive, adaptive_published]
seeds: 30
base: {certify: true}
grid:
  forecast_error: [0.3, 0.6]
  delay_weight: [0.01, 0.1]
  uncertainty_budget: [5, 10, 20]
  demand_scale: [1, 2]
