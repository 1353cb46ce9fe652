"""A user's own method. Its plan is compared with ours, so it must keep to the same terms."""

import math
import numbers
import re
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

from edgero_dist.errors import InputError
from edgero_dist.model.own_check import meets_constraints
from edgero_dist.model.terms import broken_terms
from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan, Solution
from edgero_dist.problem.plan_check import check_plan
from edgero_dist.solvers.deadline import Deadline, OutOfTimeError

_LONGEST_METRIC_NAME = 100
_SUMMARY_SUFFIX = re.compile(r"_(low|high|difference(_low|_high|_share|_seeds)?)$")


def solve_own(
    name: str,
    function: Callable[..., object],
    instance: Instance,
    parameters: Parameters,
    seed: int,
) -> Solution:
    returned: Any = function(instance, parameters, seed)
    metrics = {}
    if isinstance(returned, tuple) and len(returned) == 2 and isinstance(returned[0], Plan | None):
        returned, metrics = returned[0], _checked_metrics(name, returned[1])
    if returned is None:
        return Solution("no_plan", metrics=metrics)
    try:
        plan = check_plan(instance, returned)
        for broken in broken_terms(instance, plan):
            raise InputError(broken)
    except InputError as error:
        raise InputError(f"Method '{name}' returned an invalid plan. {error}") from None
    deadline = Deadline(parameters.time_limit_s)
    try:
        is_allowed = meets_constraints(instance, plan, deadline.left)
    except OutOfTimeError:
        return Solution("time_limit", stopped_by=deadline.reason, metrics=metrics)
    if not is_allowed:
        raise InputError(
            f"Method '{name}' returned a plan that breaks the constraints of "
            f"{parameters.constraints}. Keep to them; build_model(instance) states them."
        )
    return Solution("supplied", plan, metrics=metrics)


def _checked_metrics(method: str, metrics: object) -> dict[str, float | None]:
    def refusal(what: str, mend: str) -> InputError:
        return InputError(f"Method '{method}' returned {what}. {mend}")

    if not isinstance(metrics, Mapping):
        what = f"a {type(metrics).__name__} beside its plan"
        raise refusal(what, "Return (plan, {'passes': 3}), or the plan alone.")
    checked: dict[str, float | None] = {}
    for name, value in metrics.items():
        is_text = isinstance(name, str) and name.isprintable() and name == name.strip()
        if not (is_text and 0 < len(name) <= _LONGEST_METRIC_NAME):
            mend = f"Name it by a text of at most {_LONGEST_METRIC_NAME} characters."
            raise refusal(f"a metric called {reprlib.repr(name)}", mend)
        if (stem := _SUMMARY_SUFFIX.sub("", name)) != name and stem in metrics:
            mend = "Summaries give that name to a column of their own, so choose another."
            raise refusal(f"the metric {name!r} beside {stem!r}", mend)
        number = value.item() if getattr(value, "shape", None) == () else value
        if not (number is None or isinstance(number, numbers.Real)) or math.isinf(number or 0):
            mend = "Give one finite number, or None."
            raise refusal(f"{reprlib.repr(value)} as its metric {name!r}", mend)
        checked[str(name)] = None if number is None or math.isnan(number) else float(number)
    return checked
