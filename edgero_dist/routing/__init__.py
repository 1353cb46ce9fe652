"""Compiled kernels: routing, and the search for the worst demand."""
