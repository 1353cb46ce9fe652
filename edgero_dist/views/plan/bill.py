"""What a plan's bill is made of in testing: on average, and in a bad period."""

from typing import NamedTuple

import numpy as np

from edgero_dist.evaluation.operation import Operated, Operation
from edgero_dist.evaluation.outcome import TAIL
from edgero_dist.evaluation.scenarios import count_scenarios, scenario_chunks
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan
from edgero_dist.problem.risk import Risk
from edgero_dist.wording import counted

_MOST_DRAWS = 100_000
_DUST = 1e-9


class BillLine(NamedTuple):
    label: str
    mean: float
    tail: float
    """The mean over the periods whose whole bill is among the costliest 5%."""


class Bill(NamedTuple):
    lines: list[BillLine]
    """The last is the sum of the others."""
    caption: str


def bill_of(instance: Instance, plan: Plan, parameters: Parameters, seed: int) -> Bill:
    """Operate the plan again, and this time keep the parts of each scenario's cost."""
    drawn = min(parameters.test_scenarios, _MOST_DRAWS)
    fewer = parameters.model_copy(update={"test_scenarios": drawn})
    operation = Operation(instance, plan, parameters)
    chunks = [
        _parts(instance, plan, operation.run(*chunk))
        for chunk in scenario_chunks(instance, fewer, seed)
    ]
    parts = {label: np.concatenate([each[label] for each in chunks]) for label in chunks[0]}
    total = parts["in all"]
    shares = Risk(None, 1.0, 1 - TAIL).shares(total)
    lines = [BillLine(label, float(x.mean()), float(shares @ x)) for label, x in parts.items()]
    if lines[-2].mean <= _DUST * lines[-1].mean:
        del lines[-2]
    tests = counted(len(total), "test scenario" if instance.test_history is None else "test period")
    first = "the first " * (len(total) < count_scenarios(instance, parameters))
    return Bill(lines, f"Over {first}{tests}; a bad period is the mean of the costliest {TAIL:.0%}")


def _parts(instance: Instance, plan: Plan, operated: Operated) -> dict[str, Floats]:
    payment, each = plan.payment(instance), np.ones(len(operated.cost))
    parts = {
        "placement and storage": (payment.placement + payment.storage) * each,
        "reserved at the sites": payment.edge * each,
    }
    at_cloud = 0 * each if operated.on_demand_vcpus is None else operated.on_demand_vcpus
    at_sites, prices = operated.site_on_demand_vcpus, instance.site_on_demand_prices
    if at_sites is not None and prices is not None:
        parts["on demand at the sites"] = at_sites @ np.where(prices < np.inf, prices, 0.0)
        at_cloud = at_cloud - at_sites.sum(axis=1)
    if instance.has_cloud:
        parts["reserved at the cloud"] = payment.cloud * each
    if instance.on_demand_price is not None:
        parts["on demand at the cloud"] = instance.on_demand_price * np.maximum(at_cloud, 0.0)
    parts["delay"] = instance.delay_cost * operated.delay
    rest = "dropped requests" if instance.transfer_costs is None else "transfer and any drops"
    parts[rest] = np.maximum(operated.cost - sum(parts.values()), 0.0)
    return parts | {"in all": operated.cost}
