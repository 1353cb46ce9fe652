"""What there is to say of one answer. The terminal and the page both say it in these words."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from edgero_dist.analysis.formatting import listed, some_of
from edgero_dist.methods.diagnosis import Mend
from edgero_dist.methods.registry import GIVEN, METHODS, OWN_METHOD, Method
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Certificate, Plan, Solution
from edgero_dist.runs.plan_tables import RoutedDemand
from edgero_dist.runs.single import Answer
from edgero_dist.specs.describe_terms import ways_around_guarantee
from edgero_dist.views.plan.bill import Bill, bill_of
from edgero_dist.wording import STALL_MEND

_ROUNDING = 1e-7
BURST_NOTE = (
    "The quota is a site's capacity less what it reserves. The greatest burst is the most that it "
    "bought on demand in the tests; that is no guarantee, so do not size the quota by it."
)


class Purchase(NamedTuple):
    """One placed site."""

    site: int
    name: str
    vcpus: float
    owned: float
    capacity: float
    price: float
    fixed_cost: float
    is_pinned: bool
    on_demand_price: float | None
    """None, like the next two, unless the site sells vCPUs on demand."""
    quota: float | None
    """The vCPUs on demand that a proof counts on."""
    greatest_burst: float | None

    @property
    def cost(self) -> float:
        return self.fixed_cost + self.price * (self.vcpus - self.owned)


def amount(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 100 or value == 0 else f"{value:#.5g}"


def share(value: float) -> str:
    """Write a share so that a small one does not read as none."""
    return "under 0.01%" if 1e-9 < value < 1e-4 else f"{round(100 * abs(value), 2):g}%"


def certificate_of(answer: Answer) -> Certificate | None:
    """Return the certificate in an answer's row; None if none was asked for."""
    if answer.robust is None and not (answer.certify or answer.method == GIVEN):
        return None
    demand = None if answer.worst_demand is None else np.array(answer.worst_demand)
    failures = tuple(answer.worst_failures or ())
    return Certificate(
        answer.robust, answer.worst_case_cost, demand, failures, answer.worst_demand_cost
    )


@dataclass(frozen=True)
class Account:
    answer: Any
    """An `Answer`. Which of its columns are null depends on its status, which types cannot say."""
    certificate: Certificate | None = None
    cause: str | None = None
    """Of infeasibility, if it lies in particular places or in the user's constraints."""
    mends: Sequence[Mend] = ()
    alternatives: Sequence[Solution] = ()
    was_interrupted: bool = False

    @cached_property
    def instance(self) -> Instance:
        return self.answer.instance

    @property
    def traits(self) -> Method:
        return OWN_METHOD if self.answer.method_version else METHODS[self.answer.method]

    @cached_property
    def plan(self) -> Plan:
        return self.answer.to_plan()

    @property
    def _has_stalled(self) -> bool:
        """Whether the first search that lacks a proof ended with time to spare."""
        searches = filter(None, (self.answer, self.certificate, *self.alternatives))
        return next((each.stopped_by for each in searches if each.stopped_by), None) == "stall"

    @property
    def stop(self) -> str:
        if self.was_interrupted:
            return "the search was interrupted"
        return "rounding stalled the search" if self._has_stalled else "time ran out"

    @property
    def _more_time(self) -> str:
        if self.was_interrupted:
            return ""
        return f"; {STALL_MEND}" if self._has_stalled else "; raise time_limit_s"

    @property
    def verdict(self) -> str:
        answer = self.answer
        if answer.status == "infeasible":
            return "infeasible" + (f", blocked by {answer.blocked_by}" if answer.blocked_by else "")
        if answer.status == "no_plan":
            return "the method returned no plan, which does not prove that there is none"
        if answer.status == "supplied":
            return "a supplied plan, so there is no bound on how far it is from the best"
        if answer.objective is None:
            return f"{self.stop} before any plan was proven feasible{self._more_time}"
        if answer.status != "optimal" and answer.stopped_by == "stall":
            return f"feasible, but {self.stop} at a gap of {answer.gap:.2g}{self._more_time}"
        stopped = "interrupted" if self.was_interrupted else "stopped at the time limit"
        status = "optimal" if answer.status == "optimal" else f"{stopped}, best plan so far"
        return f"{status} (gap {answer.gap:.4%}, {answer.solve_s:.3f} s)"

    @property
    def remedy(self) -> str | None:
        if self.mends:
            changes = (f"{mend.parameter} = {mend.value:.12g}" for mend in self.mends)
            return f"The nearest setting that works: {listed(changes)}."
        if self.cause:
            return None
        if self.answer.blocked_by == "capacity":
            return "Add sites or the cloud, or lower site_failures: some demand has nowhere to go."
        if self.was_interrupted:
            return None
        return "No nearby setting was found to work within time_limit_s."

    @cached_property
    def purchases(self) -> list[Purchase]:
        instance, plan = self.instance, self.plan
        owned = np.minimum(plan.vcpus, 0 if instance.owned_vcpus is None else instance.owned_vcpus)
        sells, prices = instance.sells_on_demand, instance.site_on_demand_prices
        quotas = plan.extra_requests(instance) * instance.vcpu_per_request
        return [
            Purchase(
                site=j,
                name=instance.site_names[j],
                vcpus=plan.vcpus[j],
                owned=owned[j],
                capacity=instance.capacity[j],
                price=instance.price[j],
                fixed_cost=instance.fixed_cost[j],
                is_pinned=instance.pinned_open is not None and bool(instance.pinned_open[j]),
                on_demand_price=prices[j] if prices is not None and sells[j] else None,
                quota=quotas[j] if sells[j] else None,
                greatest_burst=self.answer.site_max_on_demand_vcpus[j] if sells[j] else None,
            )
            for j in np.flatnonzero(plan.placed).tolist()
        ]

    @property
    def bursts(self) -> bool:
        """Whether a placed site sells vCPUs on demand."""
        return any(site.quota is not None for site in self.purchases)

    @cached_property
    def bill(self) -> Bill:
        return bill_of(self.instance, self.plan, self.answer.parameters, self.answer.seed)

    @property
    def assumptions(self) -> list[str]:
        """What a proof of robustness takes for granted."""
        if not (self.certificate and self.certificate.robust):
            return []
        sentences = []
        if quota := sum(site.quota or 0.0 for site in self.purchases):
            sentences.append(
                "The guarantee assumes that each site's on-demand quota can be had whenever it is "
                f"needed: {quota:,.4g} vCPUs in all, beyond those reserved. Agree that with the "
                "provider."
            )
        if self.instance.on_demand_price is not None:
            sentences.append("The guarantee assumes that the cloud sells any amount on demand.")
        if self.traits.adds_guarantee:
            sentences += ways_around_guarantee(self.instance, self.answer.method)
        return sentences

    @property
    def site_count(self) -> str:
        instance = self.instance
        text = f"{len(self.purchases)} of {len(instance.site_names):,} sites placed"
        idle = any(x.fixed_cost and not (x.vcpus or x.quota or x.is_pinned) for x in self.purchases)
        if idle and self.answer.status == "optimal" and len(self.purchases) == instance.min_sites:
            text += "; a site without vCPUs is there only to meet min_sites"
        if instance.pinned_closed is not None and instance.pinned_closed.any():
            closed = [instance.site_names[j] for j in np.flatnonzero(instance.pinned_closed)]
            text += f"; {some_of(closed)} pinned closed"
        return text

    @property
    def costs(self) -> list[tuple[str, float, bool]]:
        """Each line's label and $, and whether it is a sum of lines above it."""
        answer = self.answer
        lines = [
            ("placement", answer.placement_cost, False),
            ("storage", answer.storage_cost, False),
            ("edge vCPUs", answer.edge_cost, False),
            ("cloud vCPUs", answer.cloud_cost, False),
            ("payment", answer.payment, True),
        ]
        if answer.objective is not None:
            label = "delay and per-request prices" if self.instance.has_request_prices else "delay"
            label = "routing, with vCPUs on demand" if self.bursts else label
            lines.append((label, max(answer.objective - answer.payment, 0.0), False))
            lines.append(("objective", answer.objective, True))
        return lines

    @property
    def operation(self) -> str:
        answer = self.answer
        text = (
            f"In operation it costs ${amount(answer.mean_cost)} on average, "
            f"${amount(answer.cvar95_cost)} in the costliest 5% of the tests and "
            f"${amount(answer.max_cost)} in the worst"
        )
        if answer.mean_delay_ms is not None:
            text += f", with an average delay of {answer.mean_delay_ms:.1f} ms"
        if answer.max_drop > 1e-9:
            text += f". It drops {share(answer.mean_drop)} of requests"
            text += f", at worst {share(answer.max_drop)}."
        else:
            text += ". It drops no requests."
        if answer.max_on_demand_vcpus:
            text += (
                f" It buys {answer.mean_on_demand_vcpus:,.4g} vCPUs on demand on average, and "
                f"{answer.max_on_demand_vcpus:,.4g} at most."
            )
        elif answer.max_on_demand_vcpus is not None:
            text += " It buys nothing on demand."
        return text

    @cached_property
    def routings(self) -> dict[str, RoutedDemand]:
        """Operation at the forecast and, if it is known, in the worst case."""
        given = self.instance, self.plan, self.answer.parameters
        routings = {"at the forecast": RoutedDemand(*given, self.instance.forecast)}
        if (found := self.certificate) and found.worst_demand is not None:
            routings["in the worst case"] = RoutedDemand(
                *given, found.worst_demand, found.worst_failures
            )
        return routings

    @property
    def robustness(self) -> str:
        certificate, instance = self.certificate, self.instance
        if certificate is None:
            return "Not certified: add --set certify=true to check every demand of the set."
        if certificate.robust is None:
            return f"Not certified: {self.stop} first{self._more_time}."
        bound = " within the delay bound" if instance.max_delay_ms < np.inf else ""
        if not certificate.robust:
            return f"NOT robust: the set holds a demand that it cannot serve{bound}."
        text = f"Robust: it can serve every demand of the set{bound}"
        if instance.site_failures:
            count = instance.site_failures
            text += f", with any {'one site' if count == 1 else f'{count} sites'} down"
        text += "." if instance.drop_prices is None else ", apart from what it drops at drop_price."
        if certificate.worst_case_cost is None:
            if not (certificate.stopped_by or self.answer.certify or self.was_interrupted):
                return f"{text} For its worst-case cost, add --set certify=true."
            return f"{text} Its worst case was not found before {self.stop}."
        if self.is_worst_case_exact:
            return f"{text} Its worst-case cost is ${amount(certificate.worst_case_cost)}."
        found = certificate.worst_demand_cost
        reached = "" if found is None else f", and the worst demand found costs ${amount(found)}"
        return (
            f"{text} Its worst-case cost is proven to be at most "
            f"${amount(certificate.worst_case_cost)}{reached}: {self.stop} before the bound was "
            f"tight{self._more_time}."
        )

    @property
    def is_worst_case_exact(self) -> bool:
        """Whether the proven bound on the worst-case cost is reached, to within the tolerance."""
        bound = self.certificate and self.certificate.worst_case_cost
        found = self.certificate and self.certificate.worst_demand_cost
        slack = self.answer.tolerance + _ROUNDING
        return bound is not None and found is not None and found >= bound * (1 - slack)

    @property
    def worst_case(self) -> str | None:
        """Describe the demand and the failure of the certificate."""
        if (found := self.certificate) is None or found.worst_demand is None:
            return None
        forecast, names = self.instance.forecast, self.instance.access_point_names
        changes = found.worst_demand - forecast
        changes[np.abs(changes) <= 1e-9 * forecast] = 0
        case = "In the worst case" if found.robust else "In the case that breaks it"
        down = found.worst_failures
        failure = f"{some_of(down)} {'are' if down[1:] else 'is'} down and " if down else ""
        total = changes.sum() / (forecast.sum() or 1.0)
        level = (
            f"{abs(total):.0%} {'above' if total > 0 else 'below'}" if abs(total) >= 0.005 else "at"
        )
        sentences = [f"{case}, {failure}total demand is {level} the forecast."]
        for verb, sign in (("rises", 1), ("falls", -1)):
            moved = [i for i in np.argsort(-sign * changes, kind="stable") if sign * changes[i] > 0]
            if moved:
                where = [f"{names[i]} ({self.change_at(i)})" for i in moved]
                sentences.append(f"It {verb} at {some_of(where, most=3)}.")
        if dropped := self.routings["in the worst case"].dropped_share:
            sentences.append(f"Then {share(dropped)} of the requests are dropped.")
        return " ".join(sentences)

    def change_at(self, point: int) -> str:
        """Say how the worst demand differs from the forecast at an access point; else nothing."""
        forecast, worst = self.instance.forecast[point], self.routings["in the worst case"].demand
        change = worst[point] - forecast
        if abs(change) <= 1e-9 * forecast:
            return ""
        return f"{change / forecast:+.0%}".replace("-", "−") if forecast else f"+{change:,.0f}"
