"""Where each place goes in a drawing: on a map, or else in a layout of the network."""

import gzip
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance

_BORDER = 56
"""Pixels on each side, for labels."""
_LEAST_HEIGHT, _MOST_HEIGHT = 0.5, 0.85
"""Of the width."""
_KM_PER_DEGREE = 111.2
_LEAST_COAST_KM = 150
"""On a narrower map, a coast drawn for 1:50 million would put towns in the sea."""
_MOST_SCALED_KM = 8000
"""On a wider map, no one scale holds."""
_MOST_NETWORK_NODES = 500


@dataclass(frozen=True, eq=False)
class Canvas:
    """Positions in pixels, with y downwards."""

    width: float
    height: float
    access_points: Floats
    sites: Floats
    links: str
    """The network's links, as an SVG path; likewise `land`."""
    is_map: bool = False
    land: str = ""
    scale_bar: tuple[float, str] | None = None
    """Its length, and the distance that it stands for."""


class _Frame:
    """Fits a cloud of points, with y upwards, into a drawing of some width."""

    def __init__(self, points: Floats, width: float) -> None:
        low, high = points.min(axis=0), points.max(axis=0)
        spans = np.maximum(high - low, (high - low).max() / 100 or 1.0)
        border = _BORDER
        self.scale = min(
            (width - 2 * border) / spans[0], (_MOST_HEIGHT * width - 2 * border) / spans[1]
        )
        self.width, self.height = (
            width,
            max(spans[1] * self.scale + 2 * border, _LEAST_HEIGHT * width),
        )
        self._centre = (low + high) / 2

    def pixels(self, points: Floats) -> Floats:
        middle = np.array([self.width, self.height]) / 2
        return (points - self._centre) * [self.scale, -self.scale] + middle


def canvas_of(instance: Instance, width: float) -> Canvas | None:
    """Return a map if every place has coordinates, else the network if it is known and not huge."""
    geography = instance.geography
    points, sites = geography.access_point_positions, geography.site_positions
    if points is not None and sites is not None and np.isfinite([*points, *sites]).all():
        return _map(instance, points, sites, width)
    nodes = {end for link in geography.links for end in link}
    if {*instance.access_point_names, *instance.site_names} <= nodes:
        return _network(instance, width) if len(nodes) <= _MOST_NETWORK_NODES else None
    return None


def _map(instance: Instance, points: Floats, sites: Floats, width: float) -> Canvas:
    """Use the equirectangular projection, true to scale at the middle latitude."""
    places = np.vstack([points, sites])
    # Cut the globe in the widest gap between places, so that a map may cross the date line.
    longitudes = np.sort(places[:, 0] % 360)
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    cut = longitudes[gaps.argmax()] + gaps.max() / 2
    squeeze = max(math.cos(math.radians((places[:, 1].min() + places[:, 1].max()) / 2)), 0.1)

    def projected(degrees: Floats) -> Floats:
        return np.column_stack([(degrees[:, 0] - cut) % 360 * squeeze, degrees[:, 1]])

    frame = _Frame(projected(places), width)
    known = instance.geography.node_positions
    ends = frame.pixels(projected(np.array(list(known.values())).reshape(-1, 2)))
    km_per_pixel = _KM_PER_DEGREE / frame.scale
    has_coast = width * km_per_pixel >= _LEAST_COAST_KM
    return Canvas(
        width,
        frame.height,
        frame.pixels(projected(points)),
        frame.pixels(projected(sites)),
        _links(instance, dict(zip(known, ends, strict=True))),
        is_map=True,
        land=_land(frame, cut, squeeze) if has_coast else "",
        scale_bar=_scale_bar(width, km_per_pixel),
    )


def _network(instance: Instance, width: float) -> Canvas:
    import networkx as nx

    graph = nx.Graph(instance.geography.links)
    if nx.is_connected(graph):
        laid_out = nx.kamada_kawai_layout(graph)
    else:
        laid_out = nx.spring_layout(graph, seed=0)
    positions = np.array(list(laid_out.values()))
    positions -= positions.mean(axis=0)
    positions = positions @ np.linalg.svd(positions, full_matrices=False)[2].T  # longest way across
    frame = _Frame(positions, width)
    pixels = dict(zip(laid_out, frame.pixels(positions), strict=True))
    points, sites = (
        np.array([pixels[name] for name in names])
        for names in (instance.access_point_names, instance.site_names)
    )
    return Canvas(width, frame.height, points, sites, _links(instance, pixels))


def _links(instance: Instance, pixels: Mapping[str, Floats]) -> str:
    drawn = (link for link in instance.geography.links if all(end in pixels for end in link))
    return "".join(_path(np.array([pixels[end] for end in link])) for link in drawn)


def _path(pixels: Floats) -> str:
    return "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in pixels.tolist())


def _scale_bar(width: float, km_per_pixel: float) -> tuple[float, str] | None:
    if width * km_per_pixel > _MOST_SCALED_KM:
        return None
    most = width * km_per_pixel / 5
    decade = 10.0 ** math.floor(math.log10(most))
    km = max(step * decade for step in (1, 2, 5) if step * decade <= most)
    return km / km_per_pixel, f"{km:,g} km"


def _land(frame: _Frame, cut: float, squeeze: float) -> str:
    size, paths = np.array([frame.width, frame.height]), []
    for ring in _coasts():
        for turns in (-1, 0, 1, 2):
            pixels = frame.pixels((ring + np.array([360 * turns - cut, 0])) * [squeeze, 1])
            if (pixels.max(axis=0) < 0).any() or (pixels.min(axis=0) > size).any():
                continue
            # Whatever lies outside is pressed onto a frame just out of sight, and then thinned.
            pixels = np.clip(pixels, -3, size + 3)
            outside = (pixels == -3) | (pixels == size + 3)
            cells = np.where(outside.any(axis=1, keepdims=True), outside * pixels, pixels // 1.5)
            starts = (cells != np.roll(cells, 1, axis=0)).any(axis=1)
            kept = pixels[starts | (np.roll(starts, -1) & outside.any(axis=1))]
            if len(kept) > 2:
                paths.append(_path(kept) + "Z")
    return "".join(paths)


def _coasts() -> list[Floats]:
    """Read the shorelines from TopoJSON, as rings of (longitude, latitude) without jumps."""
    world = json.loads(gzip.decompress((files(__package__) / "land-50m.json.gz").read_bytes()))
    scale, shift = world["transform"]["scale"], world["transform"]["translate"]
    arcs = [np.cumsum(steps, axis=0) * scale + shift for steps in world["arcs"]]
    (land,) = world["objects"]["land"]["geometries"]
    rings = [
        np.vstack([arcs[arc] if arc >= 0 else arcs[~arc][::-1] for arc in ring])
        for polygon in land["arcs"]
        for ring in polygon
    ]
    for ring in rings:
        ring[:, 0] = np.unwrap(ring[:, 0], period=360)
    return [ring for ring in rings if ring[:, 1].max() > -60]  # Antarctica's go round the pole
