"""Bytes and DataFrames -> typed tables and graphs. Nothing here knows an instance."""
