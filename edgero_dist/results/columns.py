"""The one declaration of result columns. The schema and the reference derive from it.

Released columns keep their names and types. Missing is null, never NaN.
"""

import json
from dataclasses import dataclass
from typing import Any

from edgero_dist.parameters import DECLARATIONS, METRIC_PREFIX

FORMAT_VERSION = 1

COUNTED_STATUSES = ("optimal", "supplied")
"""The rows that count in every mean. A plan found at the time limit is not its method's answer."""

Row = dict[str, Any]
"""One run: plain Python values by column name. A column left out is null."""


@dataclass(frozen=True)
class Column:
    name: str
    kind: str
    """`bool`, `int`, `float`, `str` or `time`; a list of them ends in `[]`."""
    group: str
    unit: str
    description: str


_GROUPS = {
    "identity": [
        ("run_id", "str", "", "Hash of the method, seed, parameters and file contents."),
        ("seed", "int", "", "Seed of the network and of all random numbers."),
        ("method", "str", "", "The method. It is stored as the folder's name."),
        ("input_digest", "str", "", "Hash of the input files' contents; null without files."),
        ("method_version", "str", "", "The version of your own method; null for a built-in one."),
        ("constraints_version", "str", "", "The version of your `constraints` function, if any."),
        ("arguments", "str", "", "The keyword arguments of your own functions, as JSON."),
        ("fixed_sites", "str", "", "Null, except in the runs that `regret` keeps apart."),
    ],
    "parameter": [
        (item.name, item.kind.__name__, item.unit, item.description)
        for item in DECLARATIONS.values()
    ],
    "outcome": [
        (
            "status",
            "str",
            "",
            "`optimal`, `time_limit`, `infeasible` or, for your own plan or method, `supplied` "
            "or `no_plan`.",
        ),
        (
            "stopped_by",
            "str",
            "",
            "Why solving or `certify` ended without a proof: `time_limit`, `interrupt` (Ctrl-C), "
            "or `stall` if rounding kept its bounds apart, which more time cannot mend.",
        ),
        ("objective", "float", "$", "Payment + delay cost, as the method counts it."),
        ("lower_bound", "float", "$", "Proven bound on the method's best objective."),
        ("gap", "float", "", "(objective − lower_bound) / objective."),
        (
            "iterations",
            "int",
            "",
            "Exact checks of a plan for `adaptive` and `stochastic`, master problems for "
            "`adaptive_ccg` and `adaptive_published`, and 1 for a single MILP.",
        ),
        ("lower_bounds", "float[]", "$", "Proven lower bound after each iteration."),
        ("upper_bounds", "float[]", "$", "Proven upper bound after each; null until there is one."),
        ("blocked_by", "str", "", "What makes an infeasible run so."),
        ("metric_names", "str[]", "", "The metrics that your own method returned."),
        ("metric_values", "float[]", "", "Their values."),
    ],
    "plan": [
        ("payment", "float", "$", "The sum of the next four."),
        ("placement_cost", "float", "$", "Installing the service at the placed sites."),
        ("storage_cost", "float", "$", "Storing it there."),
        ("edge_cost", "float", "$", "vCPUs at edge sites."),
        ("cloud_cost", "float", "$", "vCPUs at the cloud."),
        ("sites_placed", "int", "sites", "Number of placed sites."),
        ("edge_vcpus", "float", "vCPU", "Bought at all edge sites together."),
        ("cloud_vcpus", "float", "vCPU", "Bought at the cloud."),
        ("site_names", "str[]", "", "Every candidate site."),
        ("site_placed", "bool[]", "", "Whether each holds the service."),
        ("site_vcpus", "float[]", "vCPU", "Bought at each."),
    ],
    "operation": [
        ("mean_cost", "float", "$", "Mean of payment + delay cost + drop penalty over tests."),
        ("max_cost", "float", "$", "Greatest such cost."),
        ("p95_cost", "float", "$", "Its 95th percentile, interpolated linearly."),
        ("cvar95_cost", "float", "$", "Mean of its worst 5%."),
        ("mean_drop", "float", "share", "Mean share of requests dropped."),
        ("max_drop", "float", "share", "Greatest share dropped."),
        ("mean_on_demand_vcpus", "float", "vCPU", "Mean at sites and cloud; null if not on offer."),
        ("max_on_demand_vcpus", "float", "vCPU", "Most bought on demand in one scenario."),
        ("site_mean_on_demand_vcpus", "float[]", "vCPU", "Each site's mean; null unless on offer."),
        ("site_max_on_demand_vcpus", "float[]", "vCPU", "Each site's most, which is no guarantee."),
        ("mean_delay_ms", "float", "ms", "Mean over scenarios of served requests' average delay."),
        ("scenario_costs", "float[]", "$", "Cost in each scenario; null above 10,000 scenarios."),
    ],
    "certificate": [
        ("robust", "bool", "", "Whether every demand of the set is served within the delay bound."),
        ("worst_case_cost", "float", "$", "Proven worst cost over the set; null unless robust."),
        (
            "worst_demand_cost",
            "float",
            "$",
            "Cost at `worst_demand`. Only if time ran out is it below `worst_case_cost` by more "
            "than the tolerance.",
        ),
        ("worst_demand", "float[]", "requests", "The costliest demand, or one that breaks a plan."),
        ("worst_failures", "str[]", "", "The sites that are down together with that demand."),
        ("access_point_names", "str[]", "", "The order of `worst_demand` and of the estimates."),
    ],
    "estimate": [
        ("estimated_forecast", "float[]", "requests", "Forecast, when estimated from `history`."),
        ("estimated_up", "float[]", "requests", "Upward deviation, likewise."),
        ("estimated_down", "float[]", "requests", "Downward deviation, likewise."),
        ("coverage_reached", "float", "share", "Periods of `history` that the set covers."),
    ],
    "provenance": [
        ("solve_s", "float", "s", "Building and solving; rows that share a solve all show it."),
        ("evaluate_s", "float", "s", "Sampling, routing and `certify`."),
        ("host", "str", "", "The machine that ran it."),
        ("finished_at", "time", "UTC", "When it ended."),
        ("versions", "str", "", "Versions of edgero, Python and the numerical libraries."),
        ("format_version", "int", "", "Version of this table's format."),
    ],
}

COLUMNS = {
    name: Column(name, kind, group, unit, description)
    for group, columns in _GROUPS.items()
    for name, kind, unit, description in columns
}
STORED_COLUMNS = tuple(name for name in COLUMNS if name != "method")
"""The method is the folder's name; pandas refuses a key that is also inside the file."""


def own_values(row: Row) -> Row:
    """Return one run's columns `NAME.ARGUMENT` and `metric.NAME`."""
    names = (METRIC_PREFIX + name for name in row.get("metric_names") or ())
    metrics = dict(zip(names, row.get("metric_values") or (), strict=True))
    return json.loads(row.get("arguments") or "{}") | metrics
