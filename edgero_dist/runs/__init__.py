"""One run: execute it, and the public solve, evaluate and certify."""
