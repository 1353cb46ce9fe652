"""The table of `regret`, and what it comes to, in words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from edgero_dist.analysis.formatting import listed, percent
from edgero_dist.views.console import TextTable, note, say
from edgero_dist.wording import counted, printable

_SHARES = ("best_share", "infeasible_share", "mean_regret", "max_regret")
_MOST_GROUPS = 20


def show_regrets(table: pd.DataFrame) -> None:
    groups = table.groupby(["method", "seed"])
    for number, ((method, seed), rows) in enumerate(groups):
        if number == _MOST_GROUPS:
            note(f"These are {number} of {len(groups):,} methods and seeds; --csv has them all.")
            break
        numbers = {name: list(map(percent, rows[name])) for name in _SHARES}
        say(f"{method}, seed {seed}")
        print(TextTable.of({"placement": list(map(placement_name, rows["placement"]))}, numbers))
        say(" ".join(verdict(rows)), "")
    if len(table):
        note(
            "Regret is the objective with the placement fixed and its vCPUs free, over the "
            "point's best, less 1. It is taken over the points that the placement can serve."
        )


def placement_name(placement: str) -> str:
    return printable(placement) or "no site"


def verdict(rows: pd.DataFrame) -> Iterator[str]:
    """Yield a headline and then the details, for the sorted rows of one method and seed."""
    first: Any = rows.iloc[0]
    name, points = placement_name(first.placement), counted(int(first.points), "point")
    if not first.points:
        yield "No point is proven for every candidate."
    elif first.infeasible_share:
        yield "No candidate can serve every point."
        share = percent(first.infeasible_share)
        yield f"The nearest is {name}, which fails at {share} of {points}."
    else:
        yield f"The least worst regret is with {name}."
        yield (
            f"Over {points} it costs at most {percent(first.max_regret)} more than each one's own "
            f"best placement, and {percent(first.mean_regret)} on average."
        )
    counts = {"unproven": first.unproven_points, "without any plan": first.planless_points}
    if left_out := [f"{counted(int(n), 'point')} {why}" for why, n in counts.items() if n]:
        yield f"Left out: {listed(left_out)}."
