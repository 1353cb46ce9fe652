# Commit d93287c ran this into own/, first with a share of 0.25 in mine.py. Never regenerate it.
methods: [deterministic, mine.py:part]
base: {sites: sites.csv, demand: demand.csv, delays: delays.csv, min_sites: 0, test_scenarios: 2}
grid:
  constraints: [null, mine.py:north_open]
