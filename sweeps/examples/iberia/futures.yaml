# Which sites to commit to, when neither growth nor prices are known?
# docs/tutorials/planner.md tells the story. The cities are real; the links, prices and demand are made up.
#
#   edgero regret sweeps/examples/iberia/futures.yaml --out results/futures
name: Iberia futures
methods: [hybrid]
base:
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
grid:
  demand_scale: [1, 1.15, 1.3, 1.45]
  edge_price_scale: [0.5, 1, 2]
read:
  sites:
    columns: {name: PoP, capacity: Max vCPUs, price: vCPU (cents), placement_cost: Setup (cents),
              storage_cost: Storage (cents), installed: In service}
    scale: {vCPU (cents): 0.01, Setup (cents): 0.01, Storage (cents): 0.01}
    exclude: {PoP: [Total]}
