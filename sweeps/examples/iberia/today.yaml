# What breaks the deployment that runs today, and what would the best plan save?
# docs/tutorials/planner.md tells the story. The cities are real; the links, prices and demand are made up.
#
#   edgero run sweeps/examples/iberia/today.yaml --out results/today
#   edgero report results/today
name: Iberia today
methods: [given, adaptive]
base:
  plan: today-plan.csv            # what method `given` tests: three sites and the cloud
  sites: price-list.csv          # the price list; today's three sites cost nothing to install
  topology: network.graphml
  history: history.csv
  test_history: test-history.csv
  cloud_delay_ms: 25
  delay_weight: 0.05
  max_delay_ms: 6
grid:
  demand_scale: [1, 1.1, 1.2, 1.3, 1.4, 1.5]
  site_failures: [0, 1]
read:
  sites:
    columns: {name: PoP, capacity: Max vCPUs, price: vCPU (cents), placement_cost: Setup (cents),
              storage_cost: Storage (cents), installed: In service}
    scale: {vCPU (cents): 0.01, Setup (cents): 0.01, Storage (cents): 0.01}
    exclude: {PoP: [Total]}
