"""The forecast and its uncertainty set: from `demand`, estimated from `history`, or drawn."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edgero_dist.inputs.estimate import Forecast, estimate_forecast, fit_budget
from edgero_dist.inputs.generator import draw_column
from edgero_dist.inputs.layout import Layout, cut_regions
from edgero_dist.inputs.outline import Outline
from edgero_dist.parameters import Parameters, estimates_budget, settings_of
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.problem.budget_set import budget_set
from edgero_dist.problem.history_set import history_set
from edgero_dist.problem.uncertainty import UncertaintySet


@dataclass(frozen=True, eq=False)
class Demand:
    forecast: Forecast
    uncertainty: UncertaintySet
    budget: float | None
    """Γ as set or estimated; None for a set that has none."""
    history: Floats | None = None
    coverage_reached: float | None = None


class _Wishes(NamedTuple):
    """All that demand depends on, apart from files, when there is a history."""

    scale: float
    forecast_error: float
    as_hull: bool
    coverage: float
    budget: float | None
    region_budget: float | None
    region: tuple[int, ...] | None


def make_demand(outline: Outline, layout: Layout, parameters: Parameters, seed: int) -> Demand:
    region = _regions(outline, layout, parameters)
    scale, budget = parameters.demand_scale, parameters.uncertainty_budget
    if outline.history is not None:
        wishes = _Wishes(
            scale=scale,
            forecast_error=parameters.forecast_error,
            as_hull=parameters.uncertainty_set == "history",
            coverage=parameters.coverage,
            budget=None if estimates_budget(settings_of(parameters)) else budget,
            region_budget=parameters.region_budget,
            region=None if region is None else tuple(region.tolist()),
        )
        return _observed_demand(outline, wishes)
    if outline.has("demand", "forecast"):
        forecast = _stated_forecast(outline, parameters.forecast_error)
    else:
        centre = draw_column("forecast", len(layout.points), parameters, seed)
        deviation = centre * parameters.forecast_error
        forecast = Forecast(centre, deviation, deviation)
    forecast = forecast.scaled(scale)
    return Demand(forecast, _around(forecast, budget, region, parameters.region_budget), budget)


def _regions(outline: Outline, layout: Layout, parameters: Parameters) -> Ints | None:
    if parameters.region_budget is None:
        return None
    if outline.files.demand and "region" in outline.files.demand:
        return outline.files.demand["region"].astype(np.int64)
    return cut_regions(layout, parameters.regions)


def _stated_forecast(outline: Outline, forecast_error: float) -> Forecast:
    table = outline.files.demand
    assert table is not None
    centre = table["forecast"]
    if "deviation_up" in table:
        up, down = table["deviation_up"], table["deviation_down"]
    else:
        up = down = table["deviation"] if "deviation" in table else centre * forecast_error
    return Forecast(centre, up, np.minimum(down, centre))


def _around(
    forecast: Forecast, budget: float, region: Ints | None, region_budget: float | None
) -> UncertaintySet:
    return budget_set(forecast.centre, forecast.up, forecast.down, budget, region, region_budget)


@lru_cache(maxsize=8)
def _observed_demand(outline: Outline, wishes: _Wishes) -> Demand:
    assert outline.history is not None
    history = outline.history if wishes.scale == 1 else outline.history * wishes.scale
    if outline.estimates_forecast:
        forecast = estimate_forecast(history, wishes.coverage)
    else:
        forecast = _stated_forecast(outline, wishes.forecast_error).scaled(wishes.scale)
    if wishes.as_hull:
        hull = history_set(history, wishes.coverage)
        return Demand(forecast, hull, None, history, len(hull.centres) / len(history))
    region = None if wishes.region is None else np.array(wishes.region)
    limits = None if region is None else (region, wishes.region_budget or 0.0)
    budget, reached = fit_budget(history, forecast, wishes.coverage, wishes.budget, limits)
    uncertainty = _around(forecast, budget, region, wishes.region_budget)
    return Demand(forecast, uncertainty, budget, history, reached)
