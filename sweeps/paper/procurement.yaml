# Figure 6: what is bought where, at the base demand and at twice that.
name: procurement
methods: [deterministic, static, adaptive]
seeds: 30
grid:
  demand_scale: [1, 2]
  delay_weight: [0.001, 0.01, 0.1]
