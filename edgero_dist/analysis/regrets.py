"""What it costs to commit to one placement, against the best placement of each point."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from edgero_dist.analysis.cube import Cube, RunState
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.results.files import list_files, read_files
from edgero_dist.results.folder import RUNS
from edgero_dist.results.run_ids import as_ids
from edgero_dist.results.schema import SCHEMA, select
from edgero_dist.results.unproven import flags
from edgero_dist.specs.fixed_study import Placements
from edgero_dist.specs.identity import sites_text, toggle_fixing
from edgero_dist.specs.study import Indices

_UNPROVEN = -1.0
"""In place of an objective. An infeasible run has inf, and one without a row NaN."""
_BETWEEN_NAMES = "\0"


class RegretRow(NamedTuple):
    """A row of `regret`'s table."""

    method: str
    seed: int
    placement: str
    best_share: float
    infeasible_share: float
    mean_regret: float
    max_regret: float
    points: int
    unproven_points: int
    planless_points: int


class Regrets:
    """The best placement of each run of the latest spec, and those that are best most often."""

    def __init__(self, cube: Cube, candidates: int) -> None:
        """`cube` has the objectives."""
        self._cube, self._study = cube, cube.layout.study
        self._codes: dict[str, int] = {}
        """A number for each placement, by its `sites_text`."""
        self._labels: list[str] = []
        self._best = self._read_best_placements()
        texts = list(self._codes)
        self._chosen: dict[int, list[list[int]]] = {}
        """By the places of method and seed: the codes of the candidates."""
        for place, method in enumerate(cube.methods):
            if cube.layout.traits[method].exact:
                by_seed = self._best[:, place].T
                self._chosen[place] = [_commonest(each, texts)[:candidates] for each in by_seed]
        self.placements: Placements = {
            cube.methods[place]: {
                str(seed): [texts[code] for code in codes]
                for seed, codes in zip(self._study.seeds, by_seed, strict=True)
            }
            for place, by_seed in self._chosen.items()
            if any(by_seed)
        }
        self.missing = 0
        """The runs with a placement fixed that `table` needed, and did not find."""

    def table(self) -> pd.DataFrame:
        """Read the runs with those placements fixed, and judge each placement by them."""
        self.missing = 0
        rows = [row for place in self._chosen for row in self._candidates_of(place)]
        table = pd.DataFrame(rows, columns=RegretRow._fields).astype(RegretRow.__annotations__)
        order = ["infeasible_share", "max_regret", "mean_regret"]
        return table.sort_values(order, kind="stable", ignore_index=True)

    def _read_best_placements(self) -> Indices:
        """Return the code of each optimal run's placement, and −1 elsewhere."""
        cube = self._cube
        best = np.full(cube.layout.shape, -1)
        for rows, slots in cube.scan(["site_names", "site_placed"]):
            is_optimal = cube.status.take(slots) == RunState.OPTIMAL
            rows = rows.filter(is_optimal)
            placed = flags(rows["site_placed"].flatten())
            owners = pc.list_parent_indices(rows["site_placed"]).to_numpy()[placed]
            offsets = np.append(0, np.bincount(owners, minlength=len(rows)).cumsum())
            names = pa.ListArray.from_arrays(offsets, rows["site_names"].flatten().filter(placed))
            joined = pc.binary_join(names, _BETWEEN_NAMES).dictionary_encode()
            codes = np.array(list(map(self._code_of, joined.dictionary.to_pylist())), np.intp)
            best.put(slots[is_optimal], codes[joined.indices.to_numpy()])
        return best

    def _code_of(self, joined: str) -> int:
        names = joined.split(_BETWEEN_NAMES) if joined else []
        if (text := sites_text(names)) not in self._codes:
            self._codes[text] = len(self._labels)
            self._labels.append(", ".join(names))
        return self._codes[text]

    def _candidates_of(self, method: int) -> Iterator[RegretRow]:
        cube, name = self._cube, self._cube.methods[method]
        if name not in self.placements:
            return
        fixed = self._read_fixed_objectives(method)
        for place, (seed, codes) in enumerate(
            zip(self._study.seeds, self._chosen[method], strict=True)
        ):
            at = np.s_[:, method, place]
            costs, is_optimal = fixed[:, place, : len(codes)], self._best[at] >= 0
            self.missing += int(np.isnan(costs[is_optimal]).sum())
            # All candidates are judged on the same points, or their figures could not be compared.
            used = is_optimal & (costs >= 0).all(axis=1)
            planless = int((cube.is_distinct[at] & cube.planless[at]).sum())
            counts = int(used.sum()), int((cube.is_distinct[at] & ~used).sum()) - planless, planless
            # Two solves may differ within their tolerance, so the cheaper one counts.
            free, is_best = cube.values["objective"][at][used], self._best[at][used, None] == codes
            costs = np.where(is_best, np.minimum(costs[used], free[:, None]), costs[used])
            least = np.minimum(free, costs.min(axis=1, initial=np.inf))
            for rank, code in enumerate(codes):
                figures = _figures(costs[:, rank], least, is_best[:, rank])
                yield RegretRow(name, seed, self._labels[code], *figures, *counts)

    def _read_fixed_objectives(self, method: int) -> Floats:
        """Return them by point, seed and candidate."""
        cube, chosen = self._cube, self._chosen[method]
        width, known = max(map(len, chosen)), len(self._codes)
        objectives = np.full((cube.layout.point_count, len(chosen), width), np.nan)
        ranks = pd.Series(
            {
                seed * known + code: rank
                for seed, codes in enumerate(chosen)
                for rank, code in enumerate(codes)
            }
        )
        folder = cube.results.folder.of_fixed_runs()
        files = list_files(folder, RUNS) if folder else []
        own = [file for file in files if file.method == cube.methods[method]]
        schema = select(SCHEMA, ["run_id", "fixed_sites", "status", "objective"])
        for _, rows, _, _ in read_files(own, schema):
            sites = rows["fixed_sites"].dictionary_encode()
            texts, places = sites.dictionary.to_pylist(), sites.indices.to_numpy()
            in_spec, slots = cube.locate(toggle_fixing(as_ids(rows["run_id"]), texts, places))
            point, _, seed = np.unravel_index(slots, cube.layout.shape)
            codes = np.array([self._codes.get(text, -1) for text in texts], int)[places[in_spec]]
            found = ranks.index.get_indexer(np.where(codes < 0, -1, seed * known + codes))
            costs = np.select(
                [flags(pc.equal(rows["status"], each)) for each in ("optimal", "infeasible")],
                [rows["objective"].to_numpy(zero_copy_only=False), np.inf],
                _UNPROVEN,
            )[in_spec]
            is_chosen = found >= 0
            cells = point[is_chosen], seed[is_chosen], ranks.to_numpy()[found[is_chosen]]
            # Of two rows of one run, a proven one counts.
            np.fmax.at(objectives, cells, costs[is_chosen])
        return objectives


def _commonest(codes: Indices, texts: list[str]) -> list[int]:
    """Ties go by name, so that the order of the files has no say."""
    found, counts = (each.tolist() for each in np.unique(codes[codes >= 0], return_counts=True))
    ranked = sorted(zip(counts, found, strict=True), key=lambda each: (-each[0], texts[each[1]]))
    return [code for _, code in ranked]


def _figures(costs: Floats, least: Floats, is_best: Flags) -> tuple[float, float, float, float]:
    if not len(costs):
        return np.nan, np.nan, np.nan, np.nan
    serves = costs < np.inf
    with np.errstate(divide="ignore", invalid="ignore"):
        regrets = np.where(costs == least, 0.0, costs / least - 1)[serves]
    mean, worst = (regrets.mean(), regrets.max()) if len(regrets) else (np.nan, np.nan)
    return is_best.mean(), (~serves).mean(), mean, worst
