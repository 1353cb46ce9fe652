"""The equations as Pyomo rules, and the boundary to the solver."""
