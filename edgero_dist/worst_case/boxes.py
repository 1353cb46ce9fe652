"""Branch and bound over boxes of prices, for a set with one centre.

By duality, some demand λ costs more than a threshold η only if, for some prices π and weight t,

    V = Σ_i λ_i·σ_i − Σ_j c_j·π_j − (1 − t)·η − t·allowance > 0,

where σ_i = min_j (weighted cost_ij + π_j). Demand has many dimensions and prices have few, so the
search splits the range of the prices. Within a box, an LP bounds V: it takes each product of a
price and a deviation as a variable, and multiplies the set's inequalities by the box's (the
reformulation-linearisation technique of Sherali and Adams).
"""

import heapq
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.uncertainty import UncertaintySet
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.solvers.highs import SMALL_LP, Solver
from edgero_dist.solvers.standard_form import StandardForm
from edgero_dist.worst_case.ascent import Ascent
from edgero_dist.worst_case.transport import PriceRanges, Transport

_LP_NOISE = 1e-10
_EXACT_BOXES = 30
"""A search this short is taken to full precision, whatever gap it was allowed."""
_WORTH_A_CLIMB = 0.02
"""An ascent starts from an LP's demand if that costs within this share of the best."""
_TOWARD_MIDDLE = 0.2
"""A box is split at the LP's price, moved this far toward the middle so that both halves shrink."""


class Box(NamedTuple):
    """A range of the prices that can be positive and then, if lateness is bounded, of t."""

    lower: Floats
    upper: Floats
    basis: Any = None
    """That of the LP of the box that it was split from."""


class BoxRelaxation:
    """The LP of any box.

    Let u be the position in the box, from 0 to 1 on each side, and v the set's deviations. The
    first columns are the matrix (1, u)·(1, v)ᵀ, row by row. Each access point is in a mixture of
    states (risen, fallen, at its centre), and the other columns are σ times each state's share.
    """

    def __init__(self, transport: Transport, uncertainty: UncertaintySet) -> None:
        ranges, self._set = PriceRanges(transport), uncertainty
        self._allowance, self.has_weight = transport.allowance, transport.lateness is not None
        priced = np.flatnonzero(ranges.top_price)
        self._room = transport.room[priced]
        top = np.append(ranges.top_price[priced], [1.0] * self.has_weight)
        self.whole = Box(np.zeros(len(top)), top)

        # What each useful pair pays is `_base` + `_slopes`·(π, t).
        self._points, routes = np.nonzero(ranges.useful)
        self._base, last = ranges.ends[:, self._points, routes]
        slopes = np.column_stack([routes[:, None] == priced, last - self._base])
        self._slopes = slopes[:, : len(top)]
        self._leverage = np.append(np.ones(len(priced)), np.abs(last - self._base).mean())
        """How far a unit of each side of a box moves what requests pay."""

        # Less demand can be worse only if requests can have a negative worth, or limits bind.
        falls = (ranges.least_worth < 0).any() or uncertainty.limits is not None
        changes = [uncertainty.up, -uncertainty.down] if falls else [uncertainty.up]
        self._sizes = np.abs(np.concatenate(changes))
        self._shape = (len(top) + 1, len(self._sizes) + 1)
        self._levels = np.concatenate([uncertainty.centres[0] + change for change in [*changes, 0]])
        states = len(changes) + 1
        self._lower = np.zeros(np.prod(self._shape) + len(self._levels))
        self._upper = np.ones(len(self._lower))
        self._lower[0] = 1.0
        self._lower[-len(self._levels) :] = np.tile(np.minimum(ranges.least_worth, 0), states)
        self._upper[-len(self._levels) :] = np.tile(np.maximum(ranges.top_worth, 0), states)
        self._lay_out_rows(states)

    def _multiply_inequalities(self) -> Any:
        """Return rows ≥ 0: each of the set's inequalities times 1, each u and each 1 − u."""
        _, _, rows, at_most = self._set.polyhedron
        rows, sides = rows[:, : len(self._sizes)], np.eye(self._shape[0])
        slack = sparse.hstack([at_most[:, None], -rows], format="csr")[np.diff(rows.indptr) > 0]
        signs = sparse.eye_array(len(self._sizes), self._shape[1], k=1)
        by_u = sparse.kron(sides, slack)  # v ≥ 0 times these is in the columns' bounds
        by_rest = sparse.kron(sides[:1] - sides[1:], sparse.vstack([slack, signs]))
        products = sparse.vstack([by_u, by_rest], format="csr")
        products.eliminate_zeros()
        return products.tocoo()

    def _lay_out_rows(self, states: int) -> None:
        """Place the entries of all rows, which are the same in every box but for their values.

        After the products come the rows share·(what a pair pays) − share·σ_i ≥ 0, for each state
        and useful pair. A state's share is linear in (1, v), and what a pair pays in (1, u).
        """
        products, (sides, width), points = self._multiply_inequalities(), self._shape, self._points
        count = len(self._set.up)
        moved = [sparse.eye_array(count, width, k=1 + s * count) for s in range(states - 1)]
        unmoved = sparse.csr_array(np.ones((count, 1)) * np.eye(1, width)) - sum(moved)
        state = (points + count * np.arange(states)[:, None]).ravel()
        shares = sparse.vstack([*moved, unmoved], format="csr")[state].tocoo()
        self._share_signs, self._share_pairs = shares.data[:, None], shares.row % len(points)
        self._constants = np.append(products.data, -np.ones(len(state)))
        first = products.shape[0]
        rows = [products.row, first + np.arange(len(state)), first + shares.row.repeat(sides)]
        paying = (shares.col[:, None] + width * np.arange(sides)).ravel()
        self._order = np.argsort(np.concatenate(rows), kind="stable")
        self._indices = np.concatenate([products.col, sides * width + state, paying])[self._order]
        self._starts = np.append(0, np.bincount(np.concatenate(rows)).cumsum())

    def _form(self, box: Box, threshold: float) -> StandardForm:
        width, rows = box.upper - box.lower, len(self._starts) - 1
        pays = np.column_stack([self._base + self._slopes @ box.lower, self._slopes * width])
        factors = np.append(self._constants, self._share_signs * pays[self._share_pairs])
        owed = np.append(self._room, [self._allowance - threshold] * self.has_weight)
        costs = np.zeros(self._shape)
        costs[1:, 0] = -owed * width
        return StandardForm(
            costs=np.append(costs, self._levels),
            offset=-threshold - float(owed @ box.lower),
            lower=self._lower,
            upper=self._upper,
            whole=np.zeros(len(self._lower), bool),
            row_lower=np.zeros(rows),
            row_upper=np.full(rows, np.inf),
            starts=self._starts,
            indices=self._indices,
            factors=factors[self._order],
            maximises=True,
        )

    def solve(
        self, box: Box, threshold: float, deadline: Deadline
    ) -> tuple[float, Floats, list[Box]]:
        """Return a bound on V in a box, the LP's demand, and the two halves of the box."""
        lp = Solver(self._form(box, threshold), deadline, SMALL_LP)
        if box.basis is not None:
            lp.set_basis(box.basis)
        value = lp.optimum("the relaxation of a box of prices")
        matrix = lp.values()[: np.prod(self._shape)].reshape(self._shape)
        u, v, polyhedron = matrix[1:, 0], matrix[0, 1:], self._set.polyhedron
        demand = polyhedron.demand(np.append(v, np.zeros(polyhedron.moves.shape[1] - len(v))))
        if not len(u):  # without prices the LP is exact
            return value, demand, [box]
        # Split the side whose products stray most from the products of their factors.
        width, stray = box.upper - box.lower, np.abs(matrix[1:, 1:] - np.outer(u, v)) @ self._sizes
        side = (stray * width * self._leverage[: len(u)]).argmax()
        lower, upper, basis = box.lower.copy(), box.upper.copy(), lp.basis()
        position = u[side] + _TOWARD_MIDDLE * (0.5 - u[side])
        lower[side] = upper[side] = box.lower[side] + position * width[side]
        halves = [Box(box.lower, upper, basis), Box(lower, box.upper, basis)]
        return value, demand, halves


class BoxSearch:
    """Look for demands that beat both `floor` and the best of the ascent by more than `gap`."""

    def __init__(self, relaxation: BoxRelaxation, ascent: Ascent, floor: float, gap: float) -> None:
        self._relaxation, self._ascent, self._floor, self._gap = relaxation, ascent, floor, gap
        self._order, self._steps, self._closed_bound = count(), 0, -np.inf
        self._open: list[tuple[float, int, Box]] = [(-np.inf, -1, relaxation.whole)]
        """A heap by −V. A bound on V stays one as the threshold rises."""

    @property
    def threshold(self) -> float:
        return max(self._floor, self._ascent.best.cost) + self._gap * (self._steps >= _EXACT_BOXES)

    @property
    def finished(self) -> bool:
        return not self._open

    @property
    def bound(self) -> float:
        """No demand costs more than this."""
        still_open = (self._cost_bound(box, -negated) for negated, _, box in self._open)
        return max(self._ascent.best.cost, self._closed_bound, *still_open)

    def _cost_bound(self, box: Box, value: float) -> float:
        """A demand whose prices lie in the box has V ≥ (1 − t)·(cost − threshold)."""
        t = (box.upper if value > 0 else box.lower).item(-1) if self._relaxation.has_weight else 0.0
        return self.threshold + value / (1 - t) if t < 1 else np.inf if value > 0 else -np.inf

    def step(self, deadline: Deadline) -> None:
        """Close or split the box with the greatest bound. At the deadline it stays open."""
        box, best = self._open[0][2], self._ascent.best.cost
        value, demand, halves = self._relaxation.solve(box, self.threshold, deadline)
        if value <= _LP_NOISE:
            self._closed_bound = max(self._closed_bound, self._cost_bound(box, min(value, 0.0)))
            halves = []
        elif self._ascent.route(demand) > best - _WORTH_A_CLIMB * max(abs(best), 1.0):
            self._ascent.climb(demand)
        heapq.heappop(self._open)
        self._steps += 1
        for half in halves:
            heapq.heappush(self._open, (-value, next(self._order), half))
