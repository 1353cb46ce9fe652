"""Users' own functions: loaded once, identified by what they do, and sent to workers by value."""
