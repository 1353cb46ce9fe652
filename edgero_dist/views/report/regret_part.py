"""The report's sentence and figure on regret, for a folder in which `regret` has run."""

from collections.abc import Iterator
from textwrap import wrap

import numpy as np
import pandas as pd

from edgero_dist.analysis.formatting import percent, some_of
from edgero_dist.views import style
from edgero_dist.views.regret_text import placement_name, verdict
from edgero_dist.views.report.statement import Statement
from edgero_dist.views.report.view import View
from edgero_dist.views.style import Chart
from edgero_dist.wording import counted

_MOST_BARS = 15


def finding(view: View) -> Iterator[Statement]:
    if view.regrets is None:
        return
    table, missing = view.regrets
    if missing:
        detail = f"It lacks {counted(missing, 'run')}. `edgero regret` adds just those."
        yield Statement("The search for the least regret is not finished.", detail, True)
    elif len(table):
        rows, whose = _leading_rows(view, table)
        headline, *details = verdict(rows)
        details.append(f"That is among the {counted(len(rows), 'placement')} {whose}.")
        yield Statement(headline, " ".join(details), rows["infeasible_share"].iloc[0] != 0)


def chart(view: View) -> Iterator[Chart]:
    if view.regrets is None or view.regrets[1] or view.regrets[0]["points"].sum() == 0:
        return
    rows, whose = _leading_rows(view, view.regrets[0])
    drawn, colour = rows.head(_MOST_BARS), style.colour(rows["method"].iloc[0])
    common, rests = _common_and_rests(list(drawn["placement"]))
    labels = [
        "\n".join(map(style.literal, wrap(x, 34, max_lines=4, placeholder=" …"))) for x in rests
    ]
    lines = max(label.count("\n") for label in labels) + 1
    figure, (regret, failing) = style.panels(
        2, height=1.3 + len(drawn) * (0.12 + 0.16 * lines), sharey=True
    )
    y = np.arange(len(drawn))
    worst, mean = (100 * drawn[x].replace(np.inf, np.nan) for x in ("max_regret", "mean_regret"))
    regret.barh(y, worst, 0.6, color=colour, alpha=0.45, label="At worst")
    regret.plot(mean, y, "o", color=style.INK, clip_on=False, label="On average")
    failing.barh(y, 100 * drawn["infeasible_share"], 0.6, color=colour)
    regret.set_yticks(y, labels)
    regret.invert_yaxis()
    regret.set_xlabel("Regret where it can serve (%)")
    failing.set_xlabel("Points that it cannot serve (%)")
    for panel in (regret, failing):
        panel.set_xlim(0, max(panel.get_xlim()[1], 1))
        panel.grid(False, axis="y")
        panel.grid(True, axis="x")
    figure.legend(loc="outside upper center", ncols=2)
    caption = (
        f"The placements {whose}, each solved at {counted(int(rows['points'].iloc[0]), 'point')} "
        "with its vCPUs free. Regret is what it costs beyond a point's own best placement. The "
        f"first is best at {percent(rows['best_share'].iloc[0])} of them."
    )
    if common:
        caption += f" All include {some_of(common, most=20)}."
    if len(drawn) < len(rows):
        caption += f" The first {len(drawn)} of {len(rows):,} are drawn."
    if np.isinf(drawn["max_regret"]).any():
        caption += " A regret is not drawn if it is infinite, as a point's best costs nothing."
    yield Chart("regret", "What committing to one placement costs", caption, figure)


def _common_and_rests(placements: list[str]) -> tuple[list[str], list[str]]:
    """Long placements are told apart sooner without the sites that all of them have."""
    names = [placement_name(each).split(", ") for each in placements]
    common = [name for name in names[0] if all(name in each for each in names)]
    if len(names) < 2 or len(common) < 3:
        return [], list(map(", ".join, names))
    rests = (", ".join(name for name in each if name not in common) for each in names)
    return common, [f"{len(common)} common sites" + f" + {rest}" * bool(rest) for rest in rests]


def _leading_rows(view: View, table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Choose one method and seed, and say which in words that follow "placements"."""
    judged = table[table["points"] > 0] if table["points"].any() else table
    rows = judged[judged["method"] == (method := view.leading_method(judged["method"].unique()))]
    seed = rows["seed"].min()
    under = f" under seed {seed}" * (table["seed"].nunique() > 1)
    return rows[rows["seed"] == seed], f"that {method} chose most often{under}"
