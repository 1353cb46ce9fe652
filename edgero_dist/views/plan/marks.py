"""The marks that draw one routing on a canvas: flows, pies of demand, sites and labels."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len

from edgero_dist.problem.arrays import Floats
from edgero_dist.runs.plan_tables import RoutedDemand
from edgero_dist.views.plan.account import Account
from edgero_dist.views.plan.canvas import Canvas
from edgero_dist.wording import printable

# Dark enough to carry white text. Grey is kept for the cloud, and red for what is dropped.
_SITE_COLOURS = (
    *("#0b69b7", "#d9730d", "#0f8a6a", "#8a4fbf", "#c2478f"),
    *("#6f8512", "#1295b3", "#8c5a33", "#3f4a9e", "#a8820a"),
)
CLOUD_COLOUR, ON_DEMAND_COLOUR, DROPPED_COLOUR = "#7b8794", "#323f4b", "#e12d39"
_MOST_NAMED_POINTS = 60
_LONGEST_LABEL = 22
_CHARACTER_WIDTH = 7.0
_LABEL_HEIGHT = 18


class Flow(NamedTuple):
    path: str
    width: float
    colour: str


class Pie(NamedTuple):
    x: float
    y: float
    radius: float
    slices: list[tuple[float, float, str]]
    """Each one's start and share of the whole, and its colour."""
    point: int


class SiteMark(NamedTuple):
    x: float
    y: float
    half_side: float
    colour: str | None
    """None for a site that is not placed."""
    is_down: bool
    name: str


class Label(NamedTuple):
    """Positioned by its middle. That of a placed site has a colour, and stands in a box."""

    x: float
    y: float
    width: float
    text: str
    colour: str | None


def route_colours(account: Account, canvas: Canvas | None) -> list[str]:
    """Colour each route. Where colours must repeat, keep the repeats far apart."""
    instance = account.instance
    colours = [""] * len(instance.site_names)
    users: dict[str, list[int]] = {colour: [] for colour in _SITE_COLOURS}

    def distance_to_user(colour: str, site: int) -> float:
        if canvas is None:
            return -len(users[colour])
        distances = (math.dist(canvas.sites[site], canvas.sites[x]) for x in users[colour])
        return min(distances, default=math.inf)

    for site in account.purchases:
        colours[site.site] = max(users, key=lambda colour: distance_to_user(colour, site.site))
        users[colours[site.site]].append(site.site)
    on_demand = [ON_DEMAND_COLOUR] * (instance.on_demand_price is not None)
    return [*colours, *[CLOUD_COLOUR] * instance.has_cloud, *on_demand, DROPPED_COLOUR]


def shortened(name: str) -> str:
    name = printable(name)
    return name if len(name) <= _LONGEST_LABEL else f"{name[:10]}…{name[11 - _LONGEST_LABEL :]}"


def rounded_vcpus(vcpus: float, decimals: int = 2) -> str:
    if 0 < vcpus < 0.1:
        return f"{vcpus:.2g}"
    return f"{vcpus:,.{decimals}f}".rstrip("0").rstrip(".")


class Drawing:
    """All routings of an account share one scale, and their labels stand in the same spots."""

    def __init__(self, account: Account, canvas: Canvas, colours: Sequence[str]) -> None:
        self._account, self._canvas, self._colours = account, canvas, colours
        demands = np.max([routing.demand for routing in account.routings.values()], axis=0)
        self._most_demand = float(demands.max()) or 1.0
        room = math.sqrt(canvas.width * canvas.height / len(demands))
        self._most_radius = min(max(room / 7, 4), 17)
        self._radii = self._radius(demands)
        offsets = canvas.sites[:, None] - canvas.access_points
        self._shares_spot = np.abs(offsets).max(axis=2) < 1
        """Sites × access points. A site's square is drawn around such an access point's pie."""
        self._half_sides = np.maximum((self._shares_spot * self._radii).max(axis=1) + 3.5, 6.5)
        self.labels = list(self._labels())

    def _radius(self, demand: Floats) -> Floats:
        return np.maximum(self._most_radius * np.sqrt(demand / self._most_demand), 2.5)

    def flows(self, routing: RoutedDemand) -> Iterator[Flow]:
        """Bend each flow a little, so that it does not hide the link beneath it."""
        canvas = self._canvas
        to_sites = routing.flows[:, : len(canvas.sites)]
        for i, j in np.argwhere(to_sites * ~self._shares_spot.T):
            (x0, y0), (x1, y1) = canvas.access_points[i], canvas.sites[j]
            bend = (x0 + x1) / 2 + 0.12 * (y1 - y0), (y0 + y1) / 2 - 0.12 * (x1 - x0)
            path = f"M{x0:.1f},{y0:.1f}Q{bend[0]:.1f},{bend[1]:.1f} {x1:.1f},{y1:.1f}"
            width = 0.9 + 0.6 * self._most_radius * to_sites[i, j] / self._most_demand
            yield Flow(path, width, self._colours[j])

    def pies(self, routing: RoutedDemand) -> Iterator[Pie]:
        radii = self._radius(routing.demand)
        for i in np.argsort(-radii, kind="stable").tolist():  # small ones on top
            routes = np.flatnonzero(routing.flows[i]).tolist()
            shares = routing.flows[i, routes] / routing.demand[i]
            colours = [self._colours[route] for route in routes]
            slices = list(zip(shares.cumsum() - shares, shares, colours, strict=True))
            x, y = self._canvas.access_points[i]
            yield Pie(x, y, radii[i], slices, i)

    def sites(self, routing: RoutedDemand) -> Iterator[SiteMark]:
        names, placed = self._account.instance.site_names, self._account.plan.placed
        for j in np.argsort(placed, kind="stable").tolist():
            x, y = self._canvas.sites[j]
            is_alone = not placed[j] and not self._shares_spot[j].any()
            half_side = 3.5 if is_alone else self._half_sides[j]
            yield SiteMark(x, y, half_side, self._colours[j] or None, routing.down[j], names[j])

    def _labels(self) -> Iterator[Label]:
        """Give each label the spot beside its mark that covers least. Only sites' may cover any."""
        canvas, account = self._canvas, self._account
        placed, names = account.plan.placed, account.instance.access_point_names
        clearance = np.maximum(self._radii, (self._shares_spot.T * self._half_sides).max(axis=1))
        boxes = np.vstack(  # x, y, half width and half height; weighted by how much each matters
            [
                np.column_stack([canvas.access_points, clearance, clearance]),
                np.column_stack([canvas.sites, self._half_sides, self._half_sides])[placed],
            ]
        )
        weights = np.concatenate([np.ones(len(names)), np.full(placed.sum(), 5.0)])
        wanted = [
            (site.site, f"{shortened(site.name)} · {rounded_vcpus(site.vcpus, 1)}", True)
            for site in sorted(account.purchases, key=lambda site: -site.vcpus)
        ]
        site_names = {site.name for site in account.purchases}
        if len(names) <= _MOST_NAMED_POINTS:
            order = np.argsort(-self._radii, kind="stable").tolist()
            wanted += [(i, shortened(names[i]), False) for i in order if names[i] not in site_names]
        for index, text, is_site in wanted:
            half = np.array([cell_len(text) * _CHARACTER_WIDTH + 12 * is_site, _LABEL_HEIGHT]) / 2
            centre = (canvas.sites if is_site else canvas.access_points)[index]
            spots = centre + _SIDES * (
                half + (self._half_sides if is_site else clearance)[index] + 3
            )
            overlaps = np.maximum(half + boxes[:, 2:] - np.abs(spots[:, None] - boxes[:, :2]), 0)
            outside = np.maximum(half - np.minimum(spots, [canvas.width, canvas.height] - spots), 0)
            covered = overlaps.prod(axis=2) @ weights + 1000 * outside.sum(axis=1)
            x, y = spots[covered.argmin()]
            if is_site or covered.min() < 20:
                boxes, weights = np.vstack([boxes, [x, y, *half]]), np.append(weights, 20.0)
                yield Label(x, y, 2 * half[0], text, self._colours[index] if is_site else None)


_SIDES = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), *product((0.8, -0.8), (-0.9, 0.9))])
"""Where a label may stand, in order of preference: above, below, right, left, then the corners."""
