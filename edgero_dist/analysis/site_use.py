"""Which sites the plans of a sweep place."""

from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from edgero_dist.analysis.cube import Cube
from edgero_dist.analysis.run_layout import Indices
from edgero_dist.results.long_tables import LONG_TABLES

_NAMING_SITES = ("sites", "delays", "topology")


class SiteUse:
    """Counts over the plans that count in means, overall and at each of some `points`.

    Generated sites are other places under each seed, whatever their names. So unless a file names
    the sites, only the seed at `seed_index` is counted.
    """

    def __init__(self, cube: Cube, points: Indices, seed_index: int) -> None:
        named = any(name in cube.layout.study.digests for name in _NAMING_SITES)
        self.seed = None if named else cube.layout.seeds[seed_index]
        counted = cube.solved.copy()
        if not named:
            counted &= np.arange(counted.shape[2]) == seed_index
        self.plans: Indices = counted.sum(axis=2)
        """How many plans are counted, by point and method."""
        self.distinct_plans: Indices = (counted & cube.is_distinct).sum(axis=(0, 2))
        """How many there are in the whole sweep, by method."""
        self.times_placed: list[Counter[str]] = [Counter() for _ in cube.methods]
        """For each method, by candidate site: in how many plans of the whole sweep it is placed."""
        parts = []
        sites = LONG_TABLES["sites"]
        for batch, slots in cube.scan(list(sites.lists.values()), repeated=True):
            point, method, _ = np.unravel_index(slots, cube.layout.shape)
            batch = batch.append_column("point", pa.array(point))
            batch = batch.append_column("is_distinct", pa.array(cube.is_distinct.take(slots)))
            batch = batch.append_column("method", pa.array(method)).filter(counted.take(slots))
            rows = pa.table(sites.unroll(batch, ["point", "method", "is_distinct"]))
            totals = (
                rows.filter(rows["is_distinct"])
                .group_by(["method", "site"])
                .aggregate([("placed", "sum")])
            )
            for total in totals.to_pylist():
                self.times_placed[total["method"]][total["site"]] += total["placed_sum"]
            wanted = pc.and_(rows["placed"], pc.is_in(rows["point"], pa.array(points)))
            parts.append(rows.filter(wanted))
        columns = ["point", "method", "site", "vcpus"]
        placed = pa.concat_tables(parts).to_pandas() if parts else pd.DataFrame(columns=columns)
        self.at_points = (
            placed.groupby(columns[:3])["vcpus"].agg(plans="size", vcpus="mean").reset_index()
        )
        """A row for each `point`, `method` and placed `site`: in how many `plans`, and its mean
        `vcpus` in those."""
