# Limits on how many access points of one region deviate at once, within the overall budget.
# The regions are cut from the generated network; a `region` column in `demand` would name them.
name: regions
methods: [deterministic, static, adaptive]
seeds: 3
base:
  regions: 4
  uncertainty_budget: 10
  forecast_error: 0.5
grid:
  region_budget: [0.5, 1, 2, null]
