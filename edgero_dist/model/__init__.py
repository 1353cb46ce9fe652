"""The equations, as Pyomo rules."""
