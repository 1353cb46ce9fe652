"""The subproblem (37): the scenario that is worst for a plan.

`plan_proof` picks one of two searches. `price_driver` runs the compiled price search.
`general_search` takes any polyhedron: an `ascent` finds a bad demand, a branch and bound over
`boxes` of prices proves that none is worse, and where that takes long, an `optimality_milp` does.
Both rest on the bounds on prices in `transport`, so no big-M is guessed.
"""
