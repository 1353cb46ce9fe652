"""The values of one parameter at which the best placement changes, and what is proven between."""
