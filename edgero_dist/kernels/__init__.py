"""Compiled code: routing, operation, cuts and the price search."""
