"""Linear programs in exact rational arithmetic, by GLPK. No magnitude can mislead them."""

import math
import time
import weakref

import swiglpk as glpk

glpk.glp_term_out(glpk.GLP_OFF)
_MOST_WHOLE = 1e10
"""A greater value counts as whole, or the search could take as many steps."""
_MOST_S = 30
"""For one program. GLPK's exact simplex can cycle."""


class UndecidedError(Exception):
    pass


def _whole(numbers):
    """Return the power of two that makes all finite numbers whole: GLPK would round any other."""
    exponents = [math.frexp(number)[1] for number in numbers if 0 < abs(number) < math.inf]
    return 2.0 ** (53 - min(exponents, default=53))


def _range(low, high):
    if low == -math.inf:
        return glpk.GLP_FR if high == math.inf else glpk.GLP_UP, 0.0, high
    kind = glpk.GLP_LO if high == math.inf else glpk.GLP_FX if low == high else glpk.GLP_DB
    return kind, low, high


class Program:
    """Minimise over variables that are at least 0. A sum is a dict from variable to factor."""

    def __init__(self):
        self._lp, self._integers, self._scale = glpk.glp_create_prob(), [], 1.0
        weakref.finalize(self, glpk.glp_delete_prob, self._lp)
        self._is_empty = False

    def variable(self, whole_up_to=None):
        column = glpk.glp_add_cols(self._lp, 1)
        glpk.glp_set_col_bnds(self._lp, column, glpk.GLP_LO, 0.0, 0.0)
        if whole_up_to is not None:
            self._integers.append((column, 0.0, float(whole_up_to)))
        return column

    def require(self, low, terms, high):
        terms = {column: float(factor) for column, factor in terms.items() if factor}
        if low > high:
            self._is_empty = True
            return
        scale, row = _whole([low, high, *terms.values()]), glpk.glp_add_rows(self._lp, 1)
        columns, factors = glpk.intArray(len(terms) + 1), glpk.doubleArray(len(terms) + 1)
        for k, (column, factor) in enumerate(terms.items(), 1):
            columns[k], factors[k] = column, factor * scale
        glpk.glp_set_mat_row(self._lp, row, len(terms), columns, factors)
        glpk.glp_set_row_bnds(self._lp, row, *_range(float(low) * scale, float(high) * scale))

    def minimise(self, terms):
        self._scale = _whole(terms.values())
        for column, factor in terms.items():
            glpk.glp_set_obj_coef(self._lp, column, float(factor) * self._scale)
        self._objective = terms

    def solve_below(self, cutoff=math.inf):
        """Return the value and variables of some solution below `cutoff`, or None if there is none.

        Without whole numbers, that is the optimum.
        """
        waiting = [] if self._is_empty else [self._integers]
        end, options = time.monotonic() + _MOST_S, glpk.glp_smcp()
        glpk.glp_init_smcp(options)
        while waiting:
            ranges = waiting.pop()
            for column, low, high in ranges:
                glpk.glp_set_col_bnds(self._lp, column, *_range(low, high))
            options.tm_lim = max(round(1000 * (end - time.monotonic())), 0)
            if not options.tm_lim or glpk.glp_exact(self._lp, options):
                raise UndecidedError
            if glpk.glp_get_status(self._lp) != glpk.GLP_OPT:
                continue
            count = glpk.glp_get_num_cols(self._lp)
            values = [0.0] + [glpk.glp_get_col_prim(self._lp, k + 1) for k in range(count)]
            value = sum(factor * values[column] for column, factor in self._objective.items())
            if value >= cutoff:
                continue
            fractional = [
                k
                for k, (column, _, _) in enumerate(ranges)
                if values[column] % 1 and values[column] < _MOST_WHOLE
            ]
            if not fractional:
                return value, values
            column, low, high = ranges[k := fractional[0]]
            below = float(math.floor(values[column]))
            for part in ((low, below), (below + 1, high)):
                waiting.append([*ranges[:k], (column, *part), *ranges[k + 1 :]])
        return None
