"""One run, from parameters to its row: build, solve, evaluate and certify."""

import math
import platform
import socket
from collections import OrderedDict
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version

import numpy as np

from edgero_dist import __version__
from edgero_dist.clock import awake_time
from edgero_dist.evaluation.outcome import evaluate_plan
from edgero_dist.inputs.building import build_instance
from edgero_dist.inputs.join import join_files
from edgero_dist.inputs.sources import Sources
from edgero_dist.methods.certify import with_worst_case
from edgero_dist.methods.diagnosis import Diagnosis
from edgero_dist.methods.own import solve_own
from edgero_dist.methods.registry import (
    DEFAULT_METHODS,
    GIVEN,
    ignored_parameters,
    solve_plan,
    traits_of,
)
from edgero_dist.parameters import Parameters, estimates_budget, make_parameters, settings_of
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Certificate, Plan, Solution
from edgero_dist.results.columns import FORMAT_VERSION, Row
from edgero_dist.runs.placements import Placement, fixing

_MEMO_SIZE = 2048
_GRACE_S = 30.0
_SECONDS_PER_PAIR = 2e-6
"""Far more than routing takes for one scenario, access point and node."""


@dataclass(frozen=True)
class Solved:
    solution: Solution
    blocked_by: str | None
    seconds: float


class SolveMemo:
    """Recent solves, for runs that differ only in what their method ignores. One per `Sources`."""

    def __init__(self) -> None:
        self._solved: OrderedDict[object, Solved] = OrderedDict()
        self._built: tuple[object, Instance] | None = None

    def instance(self, parameters: Parameters, seed: int, sources: Sources) -> Instance:
        """Keep the last instance, since the methods of one point and seed run in a row."""
        key = (seed, vars(parameters), parameters.model_fields_set, sources.keywords)
        if self._built is None or self._built[0] != key:
            self._built = key, build_instance(parameters, seed, sources)
        return self._built[1]

    def solve(
        self,
        method: str,
        parameters: Parameters,
        seed: int,
        sources: Sources,
        placement: Placement | None,
    ) -> Solved:
        ignored = ignored_parameters(traits_of(method, sources.digests), parameters)
        values = tuple(value for name, value in vars(parameters).items() if name not in ignored)
        estimated = "uncertainty_budget" not in ignored and estimates_budget(
            settings_of(parameters)
        )
        key = (method, seed, values, estimated, tuple(sources.keywords.items()), placement)
        if key not in self._solved:
            instance = self.instance(parameters, seed, sources)
            self._solved[key] = _solve(method, instance, parameters, seed, sources, placement)
            if len(self._solved) > _MEMO_SIZE:
                self._solved.popitem(last=False)
        self._solved.move_to_end(key)
        return self._solved[key]


def solve_method(
    method: str, instance: Instance, parameters: Parameters, seed: int, sources: Sources
) -> Solution:
    """Run a built-in method, or one of the user's in `sources`."""
    if function := sources.own_method(method, seed):
        return solve_own(method, function, instance, parameters, seed)
    return solve_plan(method, instance, parameters, seed)


def _solve(
    method: str,
    instance: Instance,
    parameters: Parameters,
    seed: int,
    sources: Sources,
    placement: Placement | None,
) -> Solved:
    start = awake_time()
    instance = instance if placement is None else fixing(instance, placement)
    solution = solve_method(method, instance, parameters, seed, sources)
    blocked_by = None
    if solution.status == "infeasible" and placement is None:
        blocked_by = Diagnosis(method, instance, parameters, seed).obstacle()
    return Solved(solution, blocked_by, awake_time() - start)


def execute(
    parameters: Parameters,
    seed: int,
    method: str,
    sources: Sources,
    memo: SolveMemo | None = None,
    placement: Placement | None = None,
) -> Row:
    """Return every column of a run but those that need the spec's digests.

    With a `placement`, only the vCPUs are chosen.
    """
    memo = memo or SolveMemo()
    instance = memo.instance(parameters, seed, sources)
    solved = memo.solve(method, parameters, seed, sources, placement)
    solution = solved.solution
    row: Row = {
        "seed": seed,
        "method": method,
        **vars(parameters),
        **instance.resolved,
        "status": solution.status,
        "stopped_by": solution.stopped_by,
        "objective": solution.objective,
        "lower_bound": solution.lower_bound,
        "gap": solution.gap,
        "iterations": solution.iterations,
        "lower_bounds": list(solution.lower_bounds),
        "upper_bounds": list(solution.upper_bounds),
        "blocked_by": solved.blocked_by,
        "metric_names": list(solution.metrics) or None,
        "metric_values": list(solution.metrics.values()) or None,
        "solve_s": solved.seconds,
        **_instance_columns(instance),
    }
    if (plan := solution.plan) is not None:
        start = awake_time()
        row |= _plan_columns(instance, plan)
        row |= vars(evaluate_plan(instance, plan, parameters, seed))
        certificate = solution.certificate
        if parameters.certify or method == GIVEN:
            certificate = with_worst_case(certificate, instance, plan, parameters)
        if certificate is not None:
            row |= _certificate_columns(certificate)
            row["stopped_by"] = solution.stopped_by or certificate.stopped_by
        row["evaluate_s"] = awake_time() - start
    return row | _provenance() | {"finished_at": datetime.now(UTC)}


def _instance_columns(instance: Instance) -> Row:
    row: Row = {
        "site_names": list(instance.site_names),
        "access_point_names": list(instance.access_point_names),
        "coverage_reached": instance.coverage_reached,
    }
    if instance.estimated:
        row["estimated_forecast"] = instance.forecast.tolist()
        row["estimated_up"] = instance.deviation_up.tolist()
        row["estimated_down"] = instance.deviation_down.tolist()
    return row


def _plan_columns(instance: Instance, plan: Plan) -> Row:
    payment = plan.payment(instance)
    return {
        "payment": payment.total,
        "placement_cost": payment.placement,
        "storage_cost": payment.storage,
        "edge_cost": payment.edge,
        "cloud_cost": payment.cloud,
        "sites_placed": int(np.count_nonzero(plan.placed)),
        "edge_vcpus": float(plan.vcpus.sum()),
        "cloud_vcpus": plan.cloud_vcpus,
        "site_placed": plan.placed.tolist(),
        "site_vcpus": plan.vcpus.tolist(),
    }


def _certificate_columns(certificate: Certificate) -> Row:
    demand = certificate.worst_demand
    return {
        "robust": certificate.robust,
        "worst_case_cost": certificate.worst_case_cost,
        "worst_demand_cost": certificate.worst_demand_cost,
        "worst_demand": None if demand is None else demand.tolist(),
        "worst_failures": None if demand is None else list(certificate.worst_failures),
    }


@cache
def _provenance() -> Row:
    libraries = (f"{name} {version(name)}" for name in ("pyomo", "highspy", "numba", "numpy"))
    versions = [f"edgero {__version__}", f"python {platform.python_version()}", *libraries]
    return {
        "host": socket.gethostname(),
        "versions": ", ".join(versions),
        "format_version": FORMAT_VERSION,
    }


@cache
def warm_up() -> None:
    """Import what solving needs and load the usual kernels, so that no run's clock pays for it."""
    small = {"access_points": 4, "train_scenarios": 2}
    for method in DEFAULT_METHODS:
        execute(make_parameters(small), 0, method, Sources())


def allowance_s(parameters: Parameters, sources: Sources) -> float:
    """Return the time after which a run counts as hung.

    Solving has its limit, and so has whichever follows: certifying, or naming an obstacle.
    """
    inputs = join_files(sources.files(parameters), parameters)
    history = inputs.test_history
    scenarios = parameters.test_scenarios if history is None else len(history)
    routing = scenarios * max(math.prod(inputs.size(parameters)), 1000) * _SECONDS_PER_PAIR
    return 2 * parameters.time_limit_s + routing + _GRACE_S
