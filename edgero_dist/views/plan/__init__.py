"""A solved instance as a planner reads it: in the terminal, and as a page with its tables."""
