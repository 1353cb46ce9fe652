"""An uncertainty set as linear inequalities, for the LPs and MILPs that range over it."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Flags, Floats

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
            raise InputError(
                f"The demands within demand_limits could not be computed ({result.message}). "
                "Bring the limits' factors nearer to each other in size.",
                "demand_limits",
            )
        return self.demand(result.x)


def polyhedron_of(
    centres: Floats,
    up: Floats,
    down: Floats,
    budgets: list[tuple[Flags, float]],
    limits: tuple[Floats, Floats] | None,
) -> Polyhedron:
    """Each of `budgets` is a group of access points and its Γ. `limits` are rows and their most."""
    origin, points = centres[0], len(up)
    others = sparse.csr_array((centres[1:] - origin).T)
    moves = sparse.hstack([sparse.diags_array(up), sparse.diags_array(-down), others], format="csr")
    width = moves.shape[1]
    spent = sparse.eye_array(points, width) + sparse.eye_array(points, width, k=points)
    groups, gammas = (np.array(part, float) for part in zip(*budgets, strict=True))
    weights = (np.arange(width) >= 2 * points)[None] * 1.0
    rows = [spent, sparse.csr_array(groups) @ spent, sparse.csr_array(weights)]
    at_most = [np.ones(points), gammas, np.ones(1)]
    if limits is not None:
        # The middle may pass a limit by rounding, which must not leave the set empty.
        room = np.maximum(limits[1], limits[0] @ centres.mean(axis=0))
        factors = limits[0] @ moves
        sizes = np.abs(factors).max(axis=1)
        moved = sizes > 0
        rows.append(sparse.csr_array(factors[moved] / sizes[moved, None]))
        at_most.append((room - limits[0] @ origin)[moved] / sizes[moved])
    return Polyhedron(origin, moves, sparse.vstack(rows, format="csr"), np.concatenate(at_most))
