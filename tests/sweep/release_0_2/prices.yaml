# Commit d93287c ran this into prices/. Never regenerate that folder.
methods: [adaptive]
base: {demand: demand.csv, delays: delays.csv, uncertainty_budget: 2, min_sites: 0, test_scenarios: 2}
zip:
  sites: [sites.csv, sites.csv, sites.csv, dear.csv, owned.csv]
  drop_price: [null, 0.001, 1, null, null]
  delay_weight: [0.01, 0.01, 0.01, 0.01, 0]
  on_demand_price: [null, null, null, null, 0.1]
