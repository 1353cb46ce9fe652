# Figures 5, 7 and 8: the three methods as the forecast error and the delay weight grow.
name: comparison
methods: [deterministic, static, adaptive]
seeds: 30
grid:
  forecast_error: {from: 0, to: 0.6, step: 0.1}
  delay_weight: [0.01, 0.05, 0.1]
