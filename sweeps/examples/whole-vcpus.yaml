# What buying whole vCPUs costs. Rounding matters most when demand is small.
name: whole-vcpus
methods: [deterministic, static, adaptive]
seeds: 3
grid:
  whole_vcpus: [false, true]
  demand_scale: [0.1, 1]
