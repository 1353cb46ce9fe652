"""The next best placements, in words and as JSON."""

from typing import Any, NamedTuple

from edgero_dist.analysis.formatting import listed
from edgero_dist.problem.plan import Solution
from edgero_dist.runs.placements import placement_of
from edgero_dist.views.plan.account import Account, amount


class Alternative(NamedTuple):
    rank: int
    change: str
    objective: str
    extra_cost: str


def alternatives_of(account: Account) -> list[Alternative]:
    best, rows = placement_of(account.instance, account.plan), []
    for rank, solution in enumerate(account.alternatives, start=2):
        if solution.plan is None or solution.objective is None:
            continue
        vcpus = dict(zip(account.instance.site_names, solution.plan.vcpus, strict=True))
        placed = placement_of(account.instance, solution.plan)
        added = [x if vcpus[x] else f"{x} (no vCPUs)" for x in vcpus if x in placed - best]
        removed = [x for x in vcpus if x in best - placed]
        if added and removed:
            change = f"{listed(added)} in place of {listed(removed)}"
        else:
            change = f"add {listed(added)}" if added else f"without {listed(removed)}"
        rows.append(
            Alternative(rank, change, amount(solution.objective), _extra(account, solution))
        )
    return rows


def _extra(account: Account, solution: Solution) -> str:
    best = account.answer
    extra = solution.objective - best.objective
    if not _is_proven(account, solution):
        return f"{extra:+.4g}, not proven"
    if extra <= best.tolerance * best.objective:
        return "a tie"
    return f"+{extra:,.4g}" + (f" ({extra / best.objective:.2%})" if best.objective else "")


def _is_proven(account: Account, solution: Solution) -> bool:
    return account.answer.status == solution.status == "optimal"


def alternatives_note(account: Account) -> str:
    """Say what is proven of the ranking, and why it ends."""
    found = [each for each in account.alternatives if each.plan is not None]
    last = account.alternatives[-1]
    sentences = []
    if found and all(_is_proven(account, each) for each in found):
        sentences.append(
            "Each has its own best vCPUs. It is proven, to within the tolerance, that no placement "
            "left out is cheaper than the last."
        )
    elif found:
        bound = max(each.lower_bound or 0.0 for each in account.alternatives)
        sentences.append(
            f"The order is not proven, because {account.stop}. No placement left out costs less "
            f"than {amount(bound)}."
        )
    if last.status == "infeasible":
        sentences.append("No other placement is feasible.")
    elif last.plan is None:
        sentences.append(f"No other was found before {account.stop}.")
    return " ".join(sentences)


def alternatives_as_json(account: Account) -> list[dict[str, Any]]:
    """An entry without a plan comes last, and its status says why there are no more."""
    return [
        {
            "status": each.status,
            "objective": each.objective,
            "lower_bound": each.lower_bound,
            "extra_cost": each.plan and each.objective - account.answer.objective,
            "site_placed": each.plan and each.plan.placed.tolist(),
            "site_vcpus": each.plan and each.plan.vcpus.tolist(),
            "cloud_vcpus": each.plan and each.plan.cloud_vcpus,
        }
        for each in account.alternatives
    ]
