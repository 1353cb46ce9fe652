# How do the bill and the price of the guarantee move with the on-demand markup and with caution?
# docs/tutorials/planner.md tells the story. The cities are real; the links, prices and demand are made up.
#
#   edgero run sweeps/examples/iberia/bill.yaml --out results/bill
#   edgero report results/bill
name: Iberia bill
methods: [stochastic, adaptive, hybrid]
base:
  demand_scale: 1.25
  site_failures: 1
  edge_on_demand: true
  sites: price-list.csv
  topology: network.graphml
  history: history.csv
  test_history: test-history.csv
  cloud_delay_ms: 25
  delay_weight: 0.05
  max_delay_ms: 6
grid:
  on_demand_markup: [1.25, 1.67, 2.5]
  risk_weight: [0, 0.5]
read:
  sites:
    columns: {name: PoP, capacity: Max vCPUs, price: vCPU (cents), placement_cost: Setup (cents),
              storage_cost: Storage (cents), installed: In service}
    scale: {vCPU (cents): 0.01, Setup (cents): 0.01, Storage (cents): 0.01}
    exclude: {PoP: [Total]}
