"""Summaries, indices, figures and the report, from stored results alone."""
