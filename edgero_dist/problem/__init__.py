"""Instances, uncertainty sets and plans: frozen data, NumPy only."""
