"""Spec -> points -> tasks. The only package that knows Ray."""
