"""An LP that is solved again and again, as bounds change and dense cuts are added.

The compiled simplex does the work, since HiGHS's sparse factorisation spends several times as
long on such rows. HiGHS takes over any solve whose answer the kernel cannot verify. Its answer is
not taken on trust either: the bound is again computed from its multipliers alone.
"""

import math

import numpy as np

from edgero_dist.kernels.simplex import SUM_ERROR, add_rows, new_lp, reset_basis, solve_lp
from edgero_dist.kernels.tableau import PRIMAL_TOLERANCE, ROW_COUNT
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.solvers.deadline import Deadline, OutOfTimeError
from edgero_dist.solvers.highs import SMALL_LP, Solver, SolverError
from edgero_dist.solvers.standard_form import StandardForm

_FAR = 1e6
"""The kernel needs finite bounds. An answer that leans on this stand-in is not taken."""
_NO_COST = PRIMAL_TOLERANCE / 100
"""A reduced cost up to this is rounding, where it belongs to a bound that is absent."""


class WarmLp:
    """The relaxation of a model, with room for cuts. When that is full, the idlest cut goes."""

    def __init__(self, form: StandardForm, room: int, deadline: Deadline) -> None:
        self._deadline, self._offset = deadline, form.offset
        self.columns, self.first_cut = columns, rows = len(form.costs), len(form.row_lower)
        self._lp = lp = new_lp(form.costs, rows + room)
        self._box = np.array([np.maximum(form.lower, -_FAR), np.minimum(form.upper, _FAR)])
        matrix = lp.matrix[:, :rows]
        matrix[:] = 0.0
        matrix[form.indices, form.rows] = form.factors
        beyond = np.abs(self._box).max(axis=0) @ np.abs(matrix) + 1
        own = slice(columns, columns + rows)
        lp.lower[own] = np.minimum(np.maximum(form.row_lower, -beyond), form.row_upper)
        lp.upper[own] = np.maximum(np.minimum(form.row_upper, beyond), form.row_lower)
        lp.counts[ROW_COUNT] = rows
        self._form, self._bounds = form, (form.lower, form.upper)
        self._is_boxed = bool((self._box == self._bounds).all())
        self._is_empty = bool((form.row_lower > form.row_upper).any())
        self._crossed = False
        self.set_bounds(form.lower, form.upper)
        self.values: Floats = lp.value[:columns]
        """The last solution. The next solve overwrites it."""
        self.reduced_costs: Floats = lp.dual[:columns]
        self.cut_duals: Floats = lp.dual[columns + rows :]
        """By each cut's place; below zero where it binds."""

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        self._bounds, self._crossed = (lower, upper), bool((lower > upper).any())
        np.maximum(lower, -_FAR, out=self._lp.lower[: self.columns])
        np.minimum(upper, _FAR, out=self._lp.upper[: self.columns])

    def add_cuts(self, factors: Floats, limits: Floats) -> Ints:
        """Add factors·x ≤ limits, which span the first columns, and return the cuts' places."""
        return add_rows(self._lp, factors, limits, self._box, self.first_cut) - self.first_cut

    def set_limits(self, places: Ints, limits: Floats) -> None:
        """Change the limits of cuts; inf lifts one."""
        rows = self.first_cut + places
        beyond = np.abs(self._box).max(axis=0) @ np.abs(self._lp.matrix[:, rows]) + 1
        self._lp.upper[self.columns + rows] = np.where(
            limits < np.inf, limits / self._lp.scale[rows], beyond
        )

    def excess(self, point: Floats) -> Floats:
        """Return by how much a point breaks each row, the model's own first and then the cuts."""
        lp, rows = self._lp, self._lp.counts.item(ROW_COUNT)
        activity, own = point @ lp.matrix[:, :rows], slice(self.columns, self.columns + rows)
        excess = np.maximum(activity - lp.upper[own], lp.lower[own] - activity) - PRIMAL_TOLERANCE
        return excess * lp.scale[:rows]

    def solve(self, cutoff: float = math.inf) -> float:
        """Return a bound on the optimum, inf if there is none. Below `cutoff` it is the optimum."""
        self._deadline.check()
        if self._crossed or self._is_empty:
            return math.inf
        bound = solve_lp(self._lp, cutoff - self._offset)
        if math.isnan(bound) or not (self._is_boxed or self._holds_without_stand_ins()):
            bound = self._solve_by_highs()
        return bound + self._offset

    def _holds_without_stand_ins(self) -> bool:
        """Whether no multiplier of the kernel's proof belongs to a bound that is really absent."""
        if self._bounds[0].max() > _FAR or self._bounds[1].min() < -_FAR:
            return False  # A stand-in has crossed a real bound.
        lower = np.concatenate([self._bounds[0], self._form.row_lower])
        upper = np.concatenate([self._bounds[1], self._form.row_upper])
        duals = self._lp.dual[: len(lower)]
        absent = np.where(duals > 0, lower < -_FAR, upper > _FAR)
        absent[self.columns :] &= np.isinf(np.where(duals > 0, lower, upper))[self.columns :]
        return not (absent & (np.abs(duals) > _NO_COST)).any()

    def _solve_by_highs(self) -> float:
        lp, columns, form = self._lp, self.columns, self._form
        rows = lp.counts.item(ROW_COUNT)
        matrix = lp.matrix[:, :rows].T
        entries, cuts = np.nonzero(matrix), slice(columns + self.first_cut, columns + rows)
        relaxation = StandardForm(
            *(form.costs, 0.0, *self._bounds, np.zeros(columns, bool)),
            np.concatenate([form.row_lower, np.full(rows - self.first_cut, -np.inf)]),
            np.concatenate([form.row_upper, lp.upper[cuts]]),
            *(np.searchsorted(entries[0], np.arange(rows + 1)), entries[1], matrix[entries]),
        )
        solver = Solver(relaxation, self._deadline, SMALL_LP)
        result = solver.solve()
        if result.status == "time_limit":
            raise OutOfTimeError
        reset_basis(lp)
        if result.objective is None:
            duals = solver.farkas_duals()
            least = PRIMAL_TOLERANCE / 4 * np.abs(duals).max(initial=0.0)
            if _proven_bound(relaxation, 0 * form.costs, matrix, duals)[0] > least:
                return math.inf
            raise SolverError("HiGHS's multipliers do not prove the LP infeasible")
        self.values[:] = solver.values()
        bound, lp.dual[: columns + rows] = _proven_bound(
            relaxation, form.costs, matrix, solver.row_duals()
        )
        if bound == -math.inf:
            raise SolverError("HiGHS's multipliers prove no bound")
        return bound


def _proven_bound(
    form: StandardForm, costs: Floats, matrix: Floats, duals: Floats
) -> tuple[float, Floats]:
    """Return the bound that any multipliers of the rows prove, and all reduced costs."""
    duals = np.where(np.isinf(np.where(duals > 0, form.row_lower, form.row_upper)), 0.0, duals)
    reduced = np.concatenate([costs - duals @ matrix, duals])
    lower, upper = np.append(form.lower, form.row_lower), np.append(form.upper, form.row_upper)
    ends = np.where(reduced > 0, lower, upper)
    ends[np.isinf(ends) & (np.abs(reduced) <= _NO_COST)] = 0.0
    terms = reduced * ends
    return float(terms.sum() - SUM_ERROR * np.abs(terms).sum()), reduced
