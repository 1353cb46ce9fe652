"""The subproblem (37): the scenario that is worst for a plan, over any polyhedron and prices.

`search` runs it. An `ascent` finds a bad demand. A branch and bound over `boxes` of prices proves
that none is worse, and where that takes long, a `milp` of the optimality conditions does. Both
rest on the bounds on prices in `transport`, so no big-M is guessed.
"""
