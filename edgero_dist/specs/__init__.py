"""Spec -> study -> points."""
