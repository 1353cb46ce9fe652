"""Which stored runs had a cost far above their usual one, judged without building each instance."""

from collections import defaultdict
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from edgero_dist.inputs.building import build_instance, check_inputs
from edgero_dist.inputs.conflicts import overridden
from edgero_dist.parameters import Settings, make_parameters
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.specs.identity import FILE_PARAMETERS
from edgero_dist.specs.spec import Spec

DEAR = 1000
"""Times the usual cost of a request. Release 0.2 was sound up to it, but not at ten times."""
_DOMINANT = 100
"""A cost that must be paid is usual, until it is so many times all the others."""
_SLOW = 1e4
"""Times the delay bound. On the base case, that is the delay at which its cost is dear."""

_RANGES = [
    f"{name}_{end}"
    for name in ("edge_price", "placement_cost", "storage_cost")
    for end in ("min", "max")
]
_ADDED_TO_FILES = (
    *_RANGES,
    *("cloud_price", "cloud_delay_ms", "edge_transfer_price", "cloud_transfer_price", "drop_price"),
)
_NUMBERS = (
    *_ADDED_TO_FILES,
    *("access_points", "forecast_min", "forecast_max", "demand_scale", "vcpu_per_request"),
    *("link_delay_min_ms", "link_delay_max_ms", "delay_weight", "edge_price_scale", "min_sites"),
    *("max_delay_ms", "max_request_delay_ms", "on_demand_price", "cloud"),
)
COST_COLUMNS = (*_NUMBERS, "input_digest", "seed")


class DearCosts:
    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._read: dict[tuple[str, int], dict[str, Floats]] = {}

    def __call__(self, rows: pa.RecordBatch) -> Flags:
        """Each quantity is a least and a greatest: the parameters' part plus the files'."""
        row = {
            name: rows[name].cast(pa.float64()).fill_null(0.0).to_numpy()  # Null beside a file.
            for name in _NUMBERS
        }
        filed = self._from_files(rows)

        def span(name: str, unit: str = "") -> Floats:
            return np.array([row[f"{name}_min{unit}"], row[f"{name}_max{unit}"]])

        forecast = span("forecast").mean(axis=0) + filed["forecast"][0]
        requests = forecast * row["access_points"] * row["demand_scale"]
        per_request = 1 / np.where(requests > 0, requests, np.inf)
        vcpus, has_cloud = row["vcpu_per_request"], row["cloud"] > 0

        def at_nodes(edge: Floats, cloud: Floats) -> Floats:
            cloud = np.where(has_cloud, cloud, edge)
            return np.array([np.minimum(edge[0], cloud[0]), np.maximum(edge[1], cloud[1])])

        edge_price = (span("edge_price") + filed["price"]) * row["edge_price_scale"]
        price = at_nodes(edge_price, row["cloud_price"] + filed["cloud_price"]) * vcpus
        fixed = (span("placement_cost") + span("storage_cost") + filed["fixed"]) * per_request
        edge_delay = 2 * span("link_delay", "_ms") + filed["delay"]  # A path has a few links.
        delay = at_nodes(edge_delay, row["cloud_delay_ms"] + filed["cloud_delay"])
        delay = np.minimum(delay, rows["max_request_delay_ms"].fill_null(np.inf).to_numpy())
        delay_cost = delay * row["delay_weight"] * per_request
        transfer = at_nodes(
            row["edge_transfer_price"] + filed["transfer"],
            row["cloud_transfer_price"] + filed["cloud_transfer"],
        )
        least = np.array([price[0], fixed[0] * row["min_sites"], delay_cost[0], transfer[0]])
        others = np.sort(least, axis=0)[:-1].sum(axis=0)
        usual = np.minimum(least.sum(axis=0), np.where(others > 0, _DOMINANT * others, np.inf))
        instead = row["on_demand_price"] * vcpus, row["drop_price"], filed["drop"][1]
        greatest = np.array([price[1], fixed[1], delay_cost[1], transfer[1], *instead])
        lowest = greatest.min(axis=0, where=greatest > 0, initial=np.inf)  # If the least is free.
        usual = 2 * np.maximum(usual, lowest)  # Not every request gets the least.
        is_slow = (delay[1] >= _SLOW * row["max_delay_ms"]) & (row["max_delay_ms"] > 0)
        return (greatest.max(axis=0) > DEAR * usual) | is_slow

    def _from_files(self, rows: pa.RecordBatch) -> dict[str, Floats]:
        spans: dict[str, Floats] = defaultdict(lambda: np.zeros((2, len(rows))))
        for digest in rows["input_digest"].drop_null().unique().to_pylist():
            if (settings := self._points.get(digest)) is None:
                continue
            places = np.flatnonzero(pc.equal(rows["input_digest"], digest).fill_null(False))
            # Only from a topology does the seed draw the places.
            seeds = rows["seed"].to_numpy()[places]
            seeds = seeds if settings.get("topology") else np.full_like(seeds, seeds.min())
            for seed in np.unique(seeds).tolist():
                if (digest, seed) not in self._read:
                    self._read[digest, seed] = self._read_files(settings, seed)
                for name, span in self._read[digest, seed].items():
                    spans[name][:, places[seeds == seed]] = span[:, None]
        return spans

    @cached_property
    def _points(self) -> dict[str | None, Settings]:
        """One point of the spec for each choice of files."""
        study = self._spec.study
        points = study.point_numbers()
        choice = np.zeros_like(points)
        for axis, size, index in zip(
            study.axes, study.shape, study.indices_of(points), strict=True
        ):
            if FILE_PARAMETERS.intersection(axis.names):
                choice = choice * size + index
        firsts = points[np.unique(choice, return_index=True)[1]]
        return {study.input_digest(each): each for each in map(study.settings_of, firsts)}

    def _read_files(self, settings: Settings, seed: int) -> dict[str, Floats]:
        """Build an instance whose costs are all the files'."""
        sources = self._spec.sources
        meaningless = overridden(check_inputs(make_parameters(settings), sources, (seed,)))
        zeros = {name: 0.0 for name in _ADDED_TO_FILES if name not in meaningless}
        scale = settings.get("demand_scale") or 1.0
        neutral = {"cloud": True, "edge_price_scale": 1.0, "demand_scale": scale}
        parameters = make_parameters({**settings, **zeros, **neutral})
        instance = build_instance(parameters, seed, sources)
        values = {
            "price": instance.price,
            "cloud_price": instance.cloud_price,
            "fixed": instance.fixed_cost,
            "cloud_delay": instance.cloud_delays,
            "drop": instance.drop_prices,
        }
        if "link_delay_max_ms" in meaningless:
            values["delay"] = instance.delays
        if "forecast_max" in meaningless:
            values["forecast"] = instance.forecast.mean() / parameters.demand_scale
        if (costs := instance.transfer_costs) is not None:
            values |= {"transfer": costs[:, :-1], "cloud_transfer": costs[:, -1]}
        return {name: _span(each) for name, each in values.items()}


def _span(values: object) -> Floats:
    """Return the least and the greatest among the options that are open."""
    numbers = np.asarray(values, float)
    numbers = numbers[numbers < np.inf]
    return np.array([numbers.min(), numbers.max()] if numbers.size else [0.0, 0.0])
