"""Scenarios and metrics: plan -> outcome."""
