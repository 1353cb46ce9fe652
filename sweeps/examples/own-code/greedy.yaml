# A method of your own beside the paper's. Edit greedy.py and run again: only its runs are repeated.
name: own-method
methods: [greedy.py:greedy, static, adaptive]
seeds: 3
base:
  certify: true
grid:
  forecast_error: [0.1, 0.3, 0.6]
