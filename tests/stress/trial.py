"""One seeded trial: draw an instance, solve it, and judge the answer without the solver's help."""

import math
import time
import traceback
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edgero_dist.evaluation.operation import Operation
from edgero_dist.methods.certify import certify_plan
from edgero_dist.methods.registry import solve_plan
from edgero_dist.parameters import make_parameters
from edgero_dist.search_settings import TUNED, SearchSettings
from tests import oracles
from tests.instances import PRICES, random_plan, random_terms, with_edge_on_demand, with_scenarios
from tests.stress import enumeration, extremes
from tests.stress.rational import UndecidedError

TIME_LIMIT_S = 60
_OVERRUN_S = 5
_ERROR = 1e-7
"""The relative error that a bound may have: a thousandth of the default tolerance."""
_SHARES = {
    "adaptive": 0.32,
    "hybrid": 0.2,
    "deterministic": 0.1,
    "static": 0.07,
    "stochastic": 0.1,
    "adaptive_ccg": 0.06,
    "affine": 0.03,
    "certify": 0.12,
}
_REFUSED = {
    "static": ["failures"],
    "affine": [*PRICES, "limits", "failures", "history"],
}
_AS_FOR_MANY_SITES = SearchSettings(few_sites=0)
"""Small instances would not otherwise reach the parts of the search that maps depend on."""
PARAMETERS = make_parameters(
    {"time_limit_s": TIME_LIMIT_S, "train_scenarios": 4, "train_distribution": "in_set"}
)


class Verdict(NamedTuple):
    seed: int
    method: str
    kind: str
    """`optimal` or `infeasible` if all is well; else `wrong`, `error`, `hang` or `unproven`."""
    detail: str = ""


class FaultError(Exception):
    pass


def _require(holds, detail, kind="wrong"):
    if not holds:
        raise FaultError(kind, detail)


class Case(NamedTuple):
    method: str
    instance: object
    parameters: object
    is_small: bool
    """Whether it can be enumerated."""
    settings: SearchSettings = TUNED


def draw(seed):
    """Return a case, and the generator for the rest of its trial."""
    rng = np.random.default_rng([seed, 18])
    method = str(rng.choice(list(_SHARES), p=list(_SHARES.values())))
    is_small = (
        method not in ("adaptive", "deterministic", "stochastic", "hybrid") or rng.random() > 0.1
    )
    # The search over a set with limits is slow.
    without = _REFUSED.get(method, []) + ["limits"] * (seed % 2 or not is_small)
    size = {"points": int(rng.integers(2, 4))} if is_small else {"points": 12, "sites": 5}
    instance, parameters = _loosened(random_terms(seed, without=without, **size), rng), PARAMETERS
    if method != "affine" and rng.random() < 0.4:
        instance = with_edge_on_demand(instance, seed)
    if method in ("stochastic", "hybrid"):
        instance = with_scenarios(instance, seed) if rng.random() < 0.7 else instance
        risk = {"risk_weight": rng.choice([0, 0.3, 1]), "risk_level": rng.choice([0, 0.5, 0.95])}
        parameters = parameters.model_copy(update=risk)
    names = extremes.ALL if is_small else extremes.PRICES
    instance = extremes.with_extremes(instance, rng, names)
    settings = TUNED if seed % 5 else _AS_FOR_MANY_SITES
    return Case(method, instance, parameters, is_small, settings), rng


def _loosened(instance, rng):
    """Without this most instances have no plan, as any dear purchase would pass the budget."""
    if rng.random() < 0.3:
        return instance
    return replace(instance, budget=math.inf, max_delay_ms=instance.max_delay_ms * 1.6)


def run_trial(seed):
    case, rng = draw(seed)
    method, instance, _, is_small, _ = case
    try:
        if method == "certify":
            return Verdict(seed, method, _judge_certificate(instance, random_plan(instance, seed)))
        solution = _solved(case)
        if is_small:
            judge(case, solution)
        _judge_relation(case, solution, rng)
    except FaultError as fault:
        return Verdict(seed, method, *fault.args)
    except UndecidedError:
        return Verdict(seed, method, "unproven", "the oracle gave up")
    except Exception:
        return Verdict(seed, method, "error", traceback.format_exc(-2))
    return Verdict(seed, method, solution.status)


def _timed(work, *arguments):
    start = time.monotonic()
    result = work(*arguments)
    _require(time.monotonic() - start < TIME_LIMIT_S + _OVERRUN_S, "passed its limit", "hang")
    return result


def _solved(case):
    solution = _timed(solve_plan, case.method, case.instance, case.parameters, 0, case.settings)
    bounds = f"{solution.stopped_by} at {solution.lower_bound}, {solution.objective}"
    _require(solution.status != "time_limit", bounds, "unproven")
    return solution


def judge(case, solution):
    """The plan costs at most its objective, and no plan costs less than the lower bound."""
    method, instance, parameters, *_ = case
    problem = enumeration.problem_of(method, instance, parameters)
    lower = math.inf if solution.plan is None else solution.lower_bound
    # Of `affine`, the oracle knows only that it lies between `adaptive` and `static`.
    rival = enumeration.problem_of("static", instance) if method == "affine" else problem
    cheaper = enumeration.plan_below(rival, lower * (1 - _ERROR))
    _require(cheaper is None, f"{cheaper} costs less than {lower}")
    if solution.plan is not None:
        _require(solution.gap <= PARAMETERS.tolerance * 1.001, f"a gap of {solution.gap}")
        broken = enumeration.broken_term(instance, solution.plan)
        _require(broken is None, f"{solution.plan} breaks {broken}")
        cost = enumeration.plan_cost(problem, solution.plan)
        _require(cost <= solution.objective * (1 + _ERROR), f"{cost} > {solution.objective}")
        _judge_operation(instance, solution.plan)


def _judge_operation(instance, plan):
    """Testing a plan, in which any request may be dropped, costs what an exact LP says."""
    demand = instance.uncertainty.busiest
    if not (total := demand.sum()):
        return
    cost = Operation(instance, plan, PARAMETERS).run(demand[None].copy(), None).cost.item()
    prices = (
        np.full(len(demand), math.inf) if instance.drop_prices is None else instance.drop_prices
    )
    prices = np.where(prices < math.inf, prices, PARAMETERS.drop_penalty / total)
    problem = enumeration.problem_of(
        "deterministic", replace(instance, forecast=demand, drop_prices=prices)
    )
    least, most = (
        enumeration.plan_cost(problem, plan, share) for share in (enumeration.ROUNDING, 0.0)
    )
    _require(least * (1 - 1e-6) <= cost <= most * (1 + 1e-6), f"tested at {cost}, not {most}")


def _judge_relation(case, solution, rng):
    """Solve a changed instance whose optimum follows from this one's."""
    (method, instance, _, is_small, _), relations = case, extremes.RELATIONS
    if instance.scenarios is None and method in (
        "stochastic",
        "hybrid",
    ):  # its draws follow the order of the access points
        relations = relations[:2]
    choice, total = rng.integers(len(relations) + 1), instance.forecast.sum()
    chances = instance.scenario_probabilities
    pays_for_all = method != "hybrid" and (chances is None or chances.all())
    if (
        choice == len(relations)
        and solution.objective
        and total
        and pays_for_all
        and method != "affine"
    ):
        price = solution.objective / total * 10 ** rng.uniform(7, 15)
        name, changed, factor = "dear options", extremes.with_dear_options(instance, price), 1.0
    else:
        relation = relations[choice % len(relations)]
        name, (changed, factor) = relation.__name__, relation(instance, rng)
    other = _solved(case._replace(instance=changed))
    agrees = other.status == solution.status
    if agrees and other.plan is not None:
        ours, theirs = solution.objective, other.objective / factor
        agrees = math.isclose(ours, theirs, rel_tol=1.1 * PARAMETERS.tolerance)
    if not agrees:
        _require(is_small, f"{name}: {solution.objective} became {other.objective} / {factor}")
        # Both may be right, where the difference lies within what counts as rounding.
        judge(case._replace(instance=changed), other)


def _judge_certificate(instance, plan):
    certificate = _timed(certify_plan, instance, plan, PARAMETERS)
    _require(certificate.robust is not None, "no verdict", "unproven")
    problem = enumeration.problem_of("adaptive", instance)
    exact = oracles.payment(instance, plan) + max(enumeration.routing_costs(problem, plan, 0.0))
    if not certificate.robust:
        _require(exact == math.inf, "a robust plan was refused")
        return "infeasible"
    found, proven = certificate.worst_demand_cost, certificate.worst_case_cost
    _require(enumeration.plan_cost(problem, plan) <= proven * (1 + _ERROR), f"above {proven}")
    _require(found * (1 - _ERROR) <= exact, f"no scenario costs {found}")
    _require(found >= proven * (1 - PARAMETERS.tolerance), f"{found}, {proven}", "unproven")
    return "optimal"
