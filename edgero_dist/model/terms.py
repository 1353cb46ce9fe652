"""The rules of the first stage, each as one `Term`. Numbers in brackets are the paper's.

Commands that solve nothing read this too, so it leaves Pyomo to the stage that a term is given.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import ROUNDING, Flags
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan
from edgero_dist.reading.notes import Doubt, listing
from edgero_dist.wording import counted, named

if TYPE_CHECKING:
    from edgero_dist.model.first_stage import FirstStage


class Term:
    """All that is known of one rule. The defaults are safe for any rule that reads no price."""

    parameter: str
    """The attribute of `Instance` that holds its value."""
    lifted: Any = None
    """The value at which it does not apply."""
    row: str
    """The name of its constraint in the Pyomo model."""
    obstacle: str
    """What `blocked_by` calls it."""
    blame: int | None = 60
    """Terms are imposed in this order, and the first that leaves no plan is blamed. One with None
    is never lifted."""
    is_monotone = False
    """Whether the plans that it allows only grow, or only shrink, as its value rises."""

    def applies(self, instance: Instance) -> bool:
        value = getattr(instance, self.parameter)
        return value is not None and value != self.lifted

    def lift(self, instance: Instance) -> Instance:
        return instance.changed(**{self.parameter: self.lifted})

    def sites_can_hurt(self, instance: Instance) -> bool:
        """Whether placing one more site can break it."""
        return True

    def narrow(self, stage: "FirstStage") -> None:
        """Say what it implies for `stage.ranges`. Unless told, it may ask for any vCPUs."""
        stage.ranges.enough[:], stage.ranges.taken[:] = np.inf, 0.0

    def rule(self, stage: "FirstStage") -> Any:
        """Return its Pyomo constraint, if it needs one."""

    def breaches(self, instance: Instance, plan: Plan) -> Iterable[str]:
        """Yield a sentence for each way in which a plan breaks it."""
        return ()

    def words(self, instance: Instance, parameters: Parameters) -> Iterable[str]:
        """Yield what `edgero check` and an answer's notes say of it. A warning is a `Doubt`."""
        return ()

    def evident_mend(self, instance: Instance) -> Any:
        """Return the nearest possible value, if it takes no solve to see that this one is not."""

    def ample(self, instance: Instance) -> Iterable[Any]:
        """Yield ever looser values. The mend is sought between the first that works and this."""
        return ()

    def explanation(self, instance: Instance, works: Callable[[Instance], bool]) -> str | None:
        """Return a sentence on why it leaves no plan, where no value would say so."""
        return None


class SiteTerm(Term):
    """A rule on which sites are placed, whatever their vCPUs."""

    def narrow(self, stage: "FirstStage") -> None:
        pass


class MinSites(SiteTerm):
    parameter, row, obstacle = "min_sites", "reliability", "minimum sites"
    blame, is_monotone = None, True

    def sites_can_hurt(self, instance: Instance) -> bool:
        return False

    def rule(self, stage: "FirstStage") -> Any:
        """(9): Σ z_j ≥ r."""
        return (stage.instance.min_sites, stage.site_count, None)

    def breaches(self, instance: Instance, plan: Plan) -> Iterator[str]:
        if (count := int(plan.placed.sum())) < (least := instance.min_sites):
            yield f"The plan places {counted(count, 'site')}, and min_sites is {least}."

    def words(self, instance: Instance, parameters: Parameters) -> Iterator[str]:
        if sites := self.evident_mend(instance):
            least = instance.min_sites
            yield Doubt(f"min_sites is {least}, but the number of sites is {sites}. Lower it.")

    def evident_mend(self, instance: Instance) -> int | None:
        return sites if instance.min_sites > (sites := len(instance.site_names)) else None


class Budget(Term):
    """It is blamed last, and its mend is the least payment, so the others are judged at no cost."""

    parameter = row = obstacle = "budget"
    lifted, blame, is_monotone = math.inf, 100, True

    def narrow(self, stage: "FirstStage") -> None:
        if stage.is_scaled:  # what is beyond the budget may be too large to state
            ranges, budget, prices = stage.ranges, stage.instance.budget, stage.purchase_price
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                affordable = budget / stage.money_unit / prices
            affordable[prices == 0] = np.inf
            ranges.most = np.minimum(ranges.most, (ranges.owned + affordable) * (1 + 1e-12))
            ranges.is_ruled_out |= stage.instance.fixed_cost > budget * (1 + 1e-12)

    def rule(self, stage: "FirstStage") -> Any:
        """(8): payment ≤ B. A small limit is the row's unit, or the tolerance would swamp it."""
        limit = stage.instance.budget / stage.money_unit
        if 0 < limit < 0.1:
            return (None, stage.payment_in(limit), 1)
        return (None, stage.payment, limit)

    def breaches(self, instance: Instance, plan: Plan) -> Iterator[str]:
        if (payment := plan.payment(instance).total) > instance.budget * (1 + ROUNDING):
            yield f"The plan costs ${payment:.6g}, above the budget of ${instance.budget:g}."


class Pins(SiteTerm):
    parameter, obstacle, blame = "pinned_closed", "pinned sites", 30

    def applies(self, instance: Instance) -> bool:
        return instance.pinned_open is not None or instance.pinned_closed is not None

    def lift(self, instance: Instance) -> Instance:
        return instance.changed(pinned_open=None, pinned_closed=None)

    def sites_can_hurt(self, instance: Instance) -> bool:
        return instance.pinned_closed is not None

    def rule(self, stage: "FirstStage") -> None:
        """Pins are bounds, so that a user's `fix` against one makes the model infeasible."""
        for j in _pinned(stage.instance.pinned_open):
            stage.placed[j].setlb(1)
        for j in _pinned(stage.instance.pinned_closed):
            stage.placed[j].setub(0)

    def breaches(self, instance: Instance, plan: Plan) -> Iterator[str]:
        for j in _pinned(instance.pinned_open, ~plan.placed):
            yield f"The plan leaves out site '{instance.site_names[j]}', which is pinned open."
        for j in _pinned(instance.pinned_closed, plan.placed):
            yield f"The plan places site '{instance.site_names[j]}', which is pinned closed."

    def words(self, instance: Instance, parameters: Parameters) -> Iterator[str]:
        for which, pins in (("Every", instance.pinned_open), ("No", instance.pinned_closed)):
            if pins is not None:
                yield f"{which} plan places {listing(compress(instance.site_names, pins))}."

    def explanation(self, instance: Instance, works: Callable[[Instance], bool]) -> str:
        """Put the pins back one by one. With later terms lifted, an open one does no harm."""
        closed, kept = instance.pinned_closed, np.zeros(len(instance.site_names), bool)
        assert closed is not None
        for j in np.flatnonzero(closed):
            if works(instance.changed(pinned_closed=(trial := kept | (np.arange(len(kept)) == j)))):
                kept = trial
        names = named("site", compress(instance.site_names, closed & ~kept))
        return f"The sites that are not pinned closed are not enough. Unpin {names}."


def _pinned(pins: Flags | None, among: Flags | bool = True) -> list[int]:
    return [] if pins is None else np.flatnonzero(pins & among).tolist()


class MaxSites(SiteTerm):
    parameter, row, obstacle = "max_sites", "site_count", "maximum sites"
    blame, is_monotone = 50, True

    def rule(self, stage: "FirstStage") -> Any:
        """Σ z_j ≤ max_sites."""
        return (None, stage.site_count, stage.instance.max_sites)

    def breaches(self, instance: Instance, plan: Plan) -> Iterator[str]:
        if (count := int(plan.placed.sum())) > (most := instance.max_sites or 0):
            yield f"The plan places {counted(count, 'site')}, and max_sites is {most}."

    def words(self, instance: Instance, parameters: Parameters) -> Iterator[str]:
        yield f"A plan places at most {counted(most := instance.max_sites or 0, 'site')}."
        if instance.min_sites > most:
            yield Doubt(f"min_sites is {instance.min_sites}, above max_sites ({most}). Lower it.")
        if instance.pinned_open is not None and (count := int(instance.pinned_open.sum())) > most:
            yield Doubt(f"{counted(count, 'site')} pinned open, but max_sites is {most}. Raise it.")

    def ample(self, instance: Instance) -> Iterator[int]:
        yield len(instance.site_names)


class MinSiteVcpus(Term):
    parameter, obstacle = "min_site_vcpus", "minimum site vCPUs"
    lifted, blame, is_monotone = 0.0, 40, True

    def narrow(self, stage: "FirstStage") -> None:
        stage.ranges.required = max(stage.ranges.required, stage.instance.min_site_vcpus)

    def breaches(self, instance: Instance, plan: Plan) -> Iterator[str]:
        least = instance.min_site_vcpus
        is_short = plan.placed & (plan.vcpus < least * (1 - ROUNDING))
        for name in compress(instance.site_names, is_short):
            yield (
                f"The plan has fewer vCPUs at site '{name}' than min_site_vcpus, which is "
                f"{least:g}."
            )

    def words(self, instance: Instance, parameters: Parameters) -> Iterator[str]:
        yield f"A placed site has at least {instance.min_site_vcpus:g} vCPUs."
        if (small := instance.capacity < instance.min_site_vcpus).any():
            names = listing(compress(instance.site_names, small))
            yield Doubt(f"{names} cannot be placed: min_site_vcpus is above capacity.")

    def ample(self, instance: Instance) -> Iterator[float]:
        yield 0.0


class OwnConstraints(Term):
    """Only a solver can hold a plan against these; see `meets_constraints`."""

    parameter = obstacle = "constraints"
    blame = 90

    def narrow(self, stage: "FirstStage") -> None:
        stage.state_own_constraints()

    def words(self, instance: Instance, parameters: Parameters) -> Iterator[str]:
        yield f"Plans that are optimised keep to the constraints of {parameters.constraints}."

    def explanation(self, instance: Instance, works: Callable[[Instance], bool]) -> str:
        return "Every plan that would work breaks your constraints. Loosen them."


TERMS = [MinSites(), Budget(), Pins(), MaxSites(), MinSiteVcpus(), OwnConstraints()]
"""In the order of their rows and sentences."""


def terms_of(instance: Instance) -> list[Term]:
    return [term for term in TERMS if term.applies(instance)]


def broken_terms(instance: Instance, plan: Plan) -> list[str]:
    """Return a sentence for each breach of a term, `constraints` aside."""
    return [breach for term in terms_of(instance) for breach in term.breaches(instance, plan)]
