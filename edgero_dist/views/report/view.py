"""All that a report reads from a folder, read once."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from edgero_dist.analysis.cube import Cube, RunState
from edgero_dist.analysis.discovery import Discovery
from edgero_dist.analysis.estimates import Estimate, estimate
from edgero_dist.analysis.focus import choose_focus
from edgero_dist.analysis.indices import ESTIMATORS
from edgero_dist.analysis.ranking import INFEASIBILITY, rank_parameters
from edgero_dist.analysis.regrets import Regrets
from edgero_dist.analysis.run_layout import Factor, Indices
from edgero_dist.analysis.site_use import SiteUse
from edgero_dist.methods.registry import METHODS
from edgero_dist.problem.arrays import Floats
from edgero_dist.results.columns import Row
from edgero_dist.results.folder import Location
from edgero_dist.results.run_ids import as_ids
from edgero_dist.results.specs import restore_study, stored_specs
from edgero_dist.views.scales import level_ranks
from edgero_dist.wording import counted

_METRICS = (
    *("objective", "payment", "mean_cost", "max_cost", "cvar95_cost", "mean_drop", "max_drop"),
    *("robust", "worst_case_cost", "mean_on_demand_vcpus", "max_on_demand_vcpus"),
    *("iterations", "gap"),
)
_DETAILS = (
    *("site_names", "site_placed", "site_vcpus", "cloud_vcpus"),
    *("scenario_costs", "lower_bounds", "upper_bounds"),
)
_DETAILED_SEEDS = 100


class View:
    """`metric` is the one that parameters are ranked by, and that heat maps show.

    `focus` is the point at which methods are compared, and through which curves are drawn.
    """

    def __init__(
        self, folder: Location, metric: str, at: Mapping[str, object], all_specs: bool
    ) -> None:
        self.cube = Cube(folder, [metric, *_METRICS], all_specs)
        self.layout = self.cube.layout
        self.methods, self.traits = self.cube.methods, self.layout.traits
        has_objective = any(traits.optimises for traits in self.traits.values())
        self.metric = "mean_cost" if metric == "objective" and not has_objective else metric
        self.focus = choose_focus(self.cube, at)
        self.shared = self.cube.shared[self.focus]
        self.seed_count = int(self.shared.any(axis=0).sum())
        self.compared = [int(index) for index in np.flatnonzero(self.shared.any(axis=1))]
        """The methods that have results at the focus."""
        self.compared_methods = [self.methods[index] for index in self.compared]

    def leading_method(self, methods: Iterable[str]) -> str:
        """Choose the method that a finding is about: an exact one with a guarantee, if one ran."""
        order = list(METHODS.values())

        def preference(method: str) -> tuple[int, ...]:
            traits = self.traits[method]
            rank = order.index(traits) if traits in order else -1
            # Adapting methods are listed best first, and the baselines best last.
            rank = -rank if traits.adapts else rank
            return traits.optimises, traits.exact, traits.adds_guarantee, traits.adapts, rank

        return max(methods, key=preference)

    def total(self, status: RunState) -> int:
        return int(self.cube.runs_with(status).sum())

    def paired(self, differences: Floats) -> Estimate:
        """Average differences by seed over the seeds that are compared at the focus."""
        return estimate(differences, self.shared.any(axis=0))

    def along(self, factor: Factor) -> Indices:
        """Return the points that differ from the focus on one factor alone, in order of value."""
        points = self.layout.through(self.focus, [factor])
        return points[level_ranks(factor)[factor.codes[points]].argsort()]

    def held(self, *free: Factor) -> str:
        """Say in a sentence where the other parameters stand."""
        where = self.layout.describe(self.focus, free)
        return f" Held at {where}." if where else ""

    @staticmethod
    def means_over(seeds: int) -> str:
        if seeds == 1:
            return "One seed, so there are no intervals."
        return f"Means over {seeds:,} seeds, with their 95% intervals."

    @property
    def seeds_compared(self) -> str:
        count = self.seed_count
        if count == len(self.layout.seeds):
            return counted(count, "seed")
        return f"the {count:,} of {len(self.layout.seeds):,} seeds that all these methods solved"

    @cached_property
    def ranking(self) -> pd.DataFrame | None:
        if not self.layout.varying or not self.cube.solved.any():
            return None
        return rank_parameters(self.cube, self.metric, self.focus)

    @cached_property
    def ranked(self) -> pd.DataFrame | None:
        """The rows of `ranking` that have indices, if any has."""
        if self.ranking is None or self.ranking["explanation"].notna().all():
            return None
        return self.ranking[self.ranking["explanation"].isna()]

    @cached_property
    def by_importance(self) -> list[str]:
        """The ranked parameters, by their greatest effect on any method."""
        if self.ranked is None:
            return []
        estimators = [ESTIMATORS[name] for name in self.ranked["estimator"].unique()]
        # Sobol's estimator shares an index with the correlation ratio, but Morris's does not.
        index = min((each.indices for each in estimators), key=len)[0]
        greatest = self.ranked.groupby("parameter", sort=False)[index].max()
        return list(greatest.sort_values(ascending=False, kind="stable").index)

    @cached_property
    def ranked_by_infeasibility(self) -> pd.DataFrame | None:
        if self.ranking is None or INFEASIBILITY not in self.ranking:
            return None
        rows = self.ranking.dropna(subset=INFEASIBILITY)
        return rows.sort_values(INFEASIBILITY, ascending=False, kind="stable")

    @cached_property
    def discovery(self) -> Discovery | None:
        return Discovery(self.cube) if self.layout.parameters else None

    @cached_property
    def regrets(self) -> tuple[pd.DataFrame, int] | None:
        """The latest spec's table of `regret` and the runs that it lacks, if that has run here."""
        folder = self.cube.results.folder
        if (fixed := folder.of_fixed_runs()) is None:
            return None
        cube = self.cube if len(self.layout.studies) == 1 else Cube(folder.location, ["objective"])
        found = Regrets(cube, restore_study(fixed, stored_specs(fixed)[-1]).candidates)
        return found.table(), found.missing

    @cached_property
    def axes(self) -> list[Factor]:
        """The grid's factors that vary through the focus, the most important first."""
        order = {name: index for index, name in enumerate(self.by_importance)}
        factors = [
            factor
            for factor in self.layout.varying
            if not factor.design and len(self.along(factor)) > 1
        ]
        return sorted(factors, key=lambda factor: (order.get(factor.name, 0), -len(factor.levels)))

    @cached_property
    def details(self) -> dict[tuple[int, int], Row]:
        """The list columns of the runs at the focus, by the indices of method and seed."""
        seeds = np.argsort(~self.shared.any(axis=0), kind="stable")[:_DETAILED_SEEDS]
        rows = {}
        for batch, slots in self.cube.scan(_DETAILS, repeated=True):
            point, method, seed = np.unravel_index(slots, self.layout.shape)
            here = np.flatnonzero((point == self.focus) & np.isin(seed, seeds))
            for index, row in zip(here, batch.take(here).to_pylist(), strict=True):
                rows[int(method[index]), int(seed[index])] = row
        return rows

    @cached_property
    def site_use(self) -> SiteUse:
        seed = int(self.shared.any(axis=0).argmax())
        return SiteUse(self.cube, np.concatenate([[self.focus], *map(self.along, self.axes)]), seed)

    @cached_property
    def value_counts(self) -> dict[str, Counter[str]]:
        """How many runs have each value of a few columns of text."""
        value_counts: dict[str, Counter[str]] = {
            x: Counter() for x in ("blocked_by", "stopped_by", "versions", "host")
        }
        for batch, _ in self.cube.scan(list(value_counts)):
            for name, counter in value_counts.items():
                for entry in batch[name].drop_null().value_counts().to_pylist():
                    counter[entry["values"]] += entry["counts"]
        return value_counts

    @cached_property
    def failures(self) -> pd.DataFrame:
        """The runs that failed and still have no result, with their `point`."""
        columns = ["run_id", "seed", "cause", "message", "traceback"]
        table = self.cube.results.failures(columns)
        known, slots = self.cube.locate(as_ids(table["run_id"]))
        points, methods, _ = np.unravel_index(slots, self.layout.shape)
        failures = table.filter(pa.array(known)).to_pandas()
        return failures.assign(point=points, method=np.array(self.methods)[methods])
