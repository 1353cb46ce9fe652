# The lowest bill for a quarter more demand, among the plans that survive the loss of any one site.
# docs/tutorials/planner.md tells the story. The cities are real; the links, prices and demand are made up.
#
#   edgero solve sweeps/examples/iberia/next-year.yaml --alternatives 3 --out results/next-year
#   edgero thresholds sweeps/examples/iberia/next-year.yaml --vary edge_price_scale=0.5:2
name: Iberia next year
methods: [hybrid]
base:
  demand_scale: 1.25
  site_failures: 1
  edge_on_demand: true
  on_demand_markup: 1.67
  sites: price-list.csv
  topology: network.graphml
  history: history.csv
  test_history: test-history.csv
  cloud_delay_ms: 25
  delay_weight: 0.05
  max_delay_ms: 6
read:
  sites:
    columns: {name: PoP, capacity: Max vCPUs, price: vCPU (cents), placement_cost: Setup (cents),
              storage_cost: Storage (cents), installed: In service}
    scale: {vCPU (cents): 0.01, Setup (cents): 0.01, Storage (cents): 0.01}
    exclude: {PoP: [Total]}
