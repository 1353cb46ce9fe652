"""An answer as files: its plan, its routing, and one self-contained page."""

import os
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from edgero_dist.analysis.formatting import money, number, shown
from edgero_dist.parameters import settings_of
from edgero_dist.runs.plan_tables import RoutedDemand
from edgero_dist.views.console import note
from edgero_dist.views.output import writing
from edgero_dist.views.pages import render_page
from edgero_dist.views.plan.account import BURST_NOTE, Account, share
from edgero_dist.views.plan.alternatives import alternatives_note, alternatives_of
from edgero_dist.views.plan.canvas import canvas_of
from edgero_dist.views.plan.dropping import cheap_dropping
from edgero_dist.views.plan.marks import Drawing, rounded_vcpus, route_colours, shortened
from edgero_dist.views.plan.timeline import timeline_of
from edgero_dist.views.spreadsheet import write_frame

_MOST_POINTS_ABREAST = 40
"""With more access points, each drawing takes the page's whole width."""
_HALF_WIDTH, _FULL_WIDTH = 580, 1180
_FILTERS: Any = {
    "share": share,
    "money": money,
    "number": number,
    "vcpus": rounded_vcpus,
    "short": shortened,
    "px": lambda value: round(float(value), 1),
    "ms": lambda delay: "–" if np.isnan(delay) else f"{number(delay, 2 if delay < 10 else 3)} ms",
    "select_at": lambda items, indices: [items[index] for index in indices],
}


class Service(NamedTuple):
    """How one access point is served under one demand."""

    requests: float
    routes: list[tuple[int, float]]
    """Each route that it uses and its share of the requests, the greatest first."""
    delay_ms: float


def paths_in(folder: str) -> list[str]:
    return [os.path.join(folder, name) for name in ("plan.html", "plan.csv", "routing.csv")]


def write_plan(account: Account, folder: str, title: str) -> None:
    page, plan, routing = paths_in(folder)
    sys.stdout.flush()
    if account.answer.site_placed is None:
        earlier = " The files there are of an earlier plan." * os.path.exists(page)
        note(f"There is no plan, so nothing was written to {folder}.{earlier}")
        return
    text = _page(account, title)
    write_frame(plan, account.answer.plan_table())
    write_frame(routing, account.answer.routing_table())
    with writing(page) as draft:
        draft.write_bytes(text.encode())
    note(f"Wrote {page}, with plan.csv and routing.csv.")


def _page(account: Account, title: str) -> str:
    is_small = len(account.instance.forecast) <= _MOST_POINTS_ABREAST
    canvas = canvas_of(account.instance, _HALF_WIDTH if is_small else _FULL_WIDTH)
    colours = route_colours(account, canvas)
    routings = list(account.routings.values())
    services = [_services(routing) for routing in routings]
    used = np.any([routing.flows.any(axis=0) for routing in routings], axis=0)
    used[: len(account.plan.placed)] |= account.plan.placed
    settings = settings_of(account.answer.parameters)
    return render_page(
        __package__,
        "plan.html.j2",
        _FILTERS,
        title=title,
        account=account,
        cheap_dropping=cheap_dropping(account),
        burst_note=BURST_NOTE,
        timeline=timeline_of(account.instance, account.plan),
        canvas=canvas,
        drawing=canvas and Drawing(account, canvas, colours),
        is_robust_optimum=account.traits.adapts and account.traits.exact,
        decimals=max(len(number(account.costs[-1][1], 4).partition(".")[2]), 2),
        is_small=is_small,
        colours=colours,
        routings=routings,
        services=services,
        used_routes=np.flatnonzero(used).tolist() or [len(used) - 1],
        matrix_rows=_by_main_route(services[0]),
        alternatives=alternatives_of(account),
        alternatives_note=account.alternatives and alternatives_note(account),
        settings={name: shown(value) for name, value in settings.items()},
    )


def _services(routing: RoutedDemand) -> list[Service]:
    services = []
    for flows, requests, delay in zip(
        routing.flows, routing.demand, routing.mean_delay_ms(axis=1), strict=True
    ):
        routes = sorted(np.flatnonzero(flows).tolist(), key=lambda route: -flows[route])
        services.append(Service(requests, [(x, flows[x] / requests) for x in routes], delay))
    return services


def _by_main_route(services: Sequence[Service]) -> list[int]:
    """Order the access points so that those of one site stand together, the nearest first."""

    def key(point: int) -> tuple[float, float]:
        _, routes, delay = services[point]
        return (routes[0][0], np.nan_to_num(delay)) if routes else (np.inf, 0.0)

    return sorted(range(len(services)), key=key)
