"""Typed tables, or the generator -> an instance, in one pass."""
