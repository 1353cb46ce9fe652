# The example of Zeng and Zhao (Operations Research Letters, 2013) as they state it: a box, cut by
# g0 + g1 + g2 <= 1.8 and g0 + g1 <= 1.2. Their optimum is 33680.
name: zeng-zhao-limits
methods:
- adaptive
base:
  sites: sites.csv
  demand: demand.csv
  delays: delays.csv
  uncertainty_budget: 3
  delay_weight: 700.0
  max_delay_ms: null
  budget: null
  min_sites: 0
  vcpu_per_request: 1.0
  cloud: false
  demand_limits: limits.csv
