"""The forecast and its uncertainty set: from `demand`, estimated from `history`, or drawn."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edgero_dist.inputs.estimate import Forecast, estimate_forecast, fit_budget
from edgero_dist.inputs.generator import draw_column
from edgero_dist.inputs.join import Inputs
from edgero_dist.parameters import Parameters, estimates_budget, settings_of
from edgero_dist.problem.arrays import Flags, Floats, Ints
from edgero_dist.problem.budget_set import budget_set
from edgero_dist.problem.history_set import history_set
from edgero_dist.problem.uncertainty import DemandLimits, UncertaintySet
from edgero_dist.reading.notes import quoted


class Demand(NamedTuple):
    forecast: Forecast
    uncertainty: UncertaintySet
    gamma: float | None
    """Γ as set or estimated; None for a set that has none."""
    history: Floats | None = None
    coverage_reached: float | None = None


def make_demand(inputs: Inputs, region: Ints | None, parameters: Parameters, seed: int) -> Demand:
    scale, error = parameters.demand_scale, parameters.forecast_error
    gamma, region_budget = parameters.uncertainty_budget, parameters.region_budget
    if inputs.history is not None:
        return _observed(
            inputs,
            scale,
            error,
            parameters.uncertainty_set == "history",
            parameters.coverage,
            None if estimates_budget(settings_of(parameters)) else gamma,
            None if region is None else (tuple(region.tolist()), region_budget),
        )
    if "forecast" in inputs.demand:
        forecast, name = _stated(inputs, error).scaled(scale), "the forecast"
    else:
        centre = draw_column("forecast", inputs.size(parameters)[0], parameters, seed)
        forecast = Forecast(centre, centre * error, centre * error).scaled(scale)
        name = f"the forecast that seed {seed} draws"
    uncertainty = budget_set(*forecast, gamma, region, region_budget)
    if limits := _limits(inputs, scale, {name: forecast.centre}):
        uncertainty = replace(uncertainty, limits=limits)
    return Demand(forecast, uncertainty, gamma)


def _stated(inputs: Inputs, forecast_error: float) -> Forecast:
    table = inputs.demand
    centre = table["forecast"]
    if "deviation_up" in table:
        up, down = table["deviation_up"], table["deviation_down"]
    else:
        up = down = table["deviation"] if "deviation" in table else centre * forecast_error
    return Forecast(centre, up, np.minimum(down, centre))


@lru_cache(maxsize=8)
def _observed(
    inputs: Inputs,
    scale: float,
    forecast_error: float,
    as_hull: bool,
    coverage: float,
    gamma: float | None,
    regions: tuple[tuple[int, ...], float | None] | None,
) -> Demand:
    """Fitting a long history is slow, so this takes only what it depends on, and is cached."""
    assert inputs.history is not None
    history = inputs.history if scale == 1 else inputs.history * scale
    if inputs.estimates_forecast:
        forecast = estimate_forecast(history, coverage)
    else:
        forecast = _stated(inputs, forecast_error).scaled(scale)
    required = {"the forecast": forecast.centre}
    if as_hull:
        uncertainty, gamma = history_set(history, coverage), None
        # The forecast may lie outside the hull, and then would not keep the set from being empty.
        required["the mean of the periods kept"] = uncertainty.centres.mean(axis=0)
        limits = _limits(inputs, scale, required)
        reached = _meets(limits, uncertainty.centres).all(axis=1).sum().item() / len(history)
    else:
        limits = _limits(inputs, scale, required)
        region, region_budget = (np.array(regions[0]), regions[1]) if regions else (None, None)
        allowed = np.asarray(_meets(limits, history).all(axis=1))
        gamma, reached = fit_budget(
            history, forecast, coverage, gamma, region, region_budget, allowed
        )
        uncertainty = budget_set(*forecast, gamma, region, region_budget)
    return Demand(forecast, replace(uncertainty, limits=limits), gamma, history, reached)


def _limits(inputs: Inputs, scale: float, required: dict[str, Floats]) -> DemandLimits | None:
    """Scale the limits with all other demand, and see that the `required` demands meet them."""
    if inputs.terms.limits is None or inputs.files.demand_limits is None:
        return None
    limits = replace(inputs.terms.limits, at_most=inputs.terms.limits.at_most * scale)
    for name, demand in required.items():
        for row in np.flatnonzero(~_meets(limits, demand[None])[0]):
            raise inputs.files.demand_limits.names.fault(
                int(row),
                f"{name} breaks the limit {quoted(limits.names[row])}: its sum is "
                f"{limits.factors[row] @ demand / scale:,.10g}, and at_most is "
                f"{inputs.terms.limits.at_most[row]:,.10g}. Raise at_most, or correct the row.",
            )
    return limits


def _meets(limits: DemandLimits | None, demands: Floats) -> Flags:
    """Return demands × limits: whether each is met, up to rounding."""
    if limits is None:
        return np.ones((len(demands), 0), dtype=bool)
    rounding = 1e-12 * demands @ np.abs(limits.factors).T
    return demands @ limits.factors.T <= limits.at_most + rounding
