"""Branch-and-Benders-cut with scenario generation."""
