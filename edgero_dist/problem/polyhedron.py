"""An uncertainty set as linear inequalities, for the LPs and MILPs that range over it."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from edgero_dist.problem.arrays import Floats

if TYPE_CHECKING:
    from edgero_dist.problem.uncertainty import UncertaintySet

_TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class Polyhedron(NamedTuple):
    """The demands λ = origin + moves·v, for 0 ≤ v ≤ 1 with rows·v ≤ at_most.

    v holds g⁺, then g⁻, then the weight of each centre but the first. Both matrices are sparse.
    """

    origin: Floats
    moves: Any
    rows: Any
    at_most: Floats

    def demand(self, v: Floats) -> Floats:
        return np.maximum(self.origin + self.moves @ np.clip(v, 0, 1), 0.0)

    def farthest(self, direction: Floats) -> Floats:
        """Return a demand that maximises λ·direction."""
        gain = self.moves.T @ direction
        costs = -gain / (np.abs(gain).max() or 1.0)
        result = linprog(costs, self.rows, self.at_most, bounds=(0, 1), options=_TIGHT)
        if result.status:
            raise RuntimeError(f"the LP over the uncertainty set failed: {result.message}")
        return self.demand(result.x)


def polyhedron_of(uncertainty: "UncertaintySet") -> Polyhedron:
    origin, points = uncertainty.centres[0], len(uncertainty.up)
    others = sparse.csr_array((uncertainty.centres[1:] - origin).T)
    rises, falls = sparse.diags_array(uncertainty.up), sparse.diags_array(-uncertainty.down)
    moves = sparse.hstack([rises, falls, others], format="csr")
    width = moves.shape[1]
    spent = sparse.eye_array(points, width) + sparse.eye_array(points, width, k=points)
    groups, budgets = np.ones((1, points)), [uncertainty.budget]
    if uncertainty.has_regions:
        regions = np.unique(uncertainty.region)[:, None] == uncertainty.region
        groups = np.vstack([groups, regions])
        budgets += [uncertainty.region_budget] * len(regions)
    weights = (np.arange(width) >= 2 * points)[None] * 1.0
    rows = [spent, sparse.csr_array(groups) @ spent, sparse.csr_array(weights)]
    at_most = [np.ones(points), np.array(budgets, float), np.ones(1)]
    if (limits := uncertainty.limits) is not None:
        # The middle may pass a limit by rounding, which must not leave the set empty.
        room = np.maximum(limits.at_most, limits.factors @ uncertainty.middle)
        factors = limits.factors @ moves
        sizes = np.abs(factors).max(axis=1)
        moved = sizes > 0
        rows.append(sparse.csr_array(factors[moved] / sizes[moved, None]))
        at_most.append((room - limits.factors @ origin)[moved] / sizes[moved])
    return Polyhedron(origin, moves, sparse.vstack(rows, format="csr"), np.concatenate(at_most))
