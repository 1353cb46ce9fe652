"""Which runs of a study are still to do, found without expanding the study.

Stored runs are counted by seed and method. Where all or none are stored, the count says enough;
ids are hashed only for the rest, and only when the sweep gets there.
"""

from enum import IntEnum
from functools import cached_property

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from edgero_dist.results.files import StoredFile
from edgero_dist.results.reader import Results
from edgero_dist.results.run_ids import RunIds, as_ids
from edgero_dist.results.unproven import DECIDING_COLUMNS, is_unproven
from edgero_dist.specs.identity import Ids
from edgero_dist.specs.study import Indices


class State(IntEnum):
    NEW = 0
    FAILED = 1
    UNPROVEN = 2
    """It has a row that the time limit cut short, and is to be solved again."""
    DONE = 3


class Backlog:
    def __init__(self, results: Results, retry: bool = False) -> None:
        self._results, self._study = results, results.study
        self.seeds = np.array(self._study.seeds)
        self._seed_order = self.seeds.argsort()
        self._counts = np.zeros((len(State), len(self.seeds), len(self._study.methods)), np.int64)
        unproven: dict[StoredFile, list[Ids]] = {}
        columns = ["seed", "run_id", *DECIDING_COLUMNS] if retry else ["seed"]
        for file, rows in results.runs_by_file(columns):
            if retry and (again := is_unproven(rows)).any():
                unproven.setdefault(file, []).append(as_ids(rows["run_id"])[again])
                self._count(State.UNPROVEN, rows["seed"].filter(again), str(file.method))
                rows = rows.filter(~again)
            self._count(State.DONE, rows["seed"], str(file.method))
        self.unproven = {file: np.concatenate(ids) for file, ids in unproven.items()}

        failures = results.failures(["run_id", "seed", "method"])
        methods = failures["method"].to_numpy()
        for method in self._study.methods:
            self._count(State.FAILED, failures["seed"].filter(pa.array(methods == method)), method)
        self._counts[State.NEW] = self._study.run_counts - self._counts.sum(axis=0)
        self._ids = {
            State.FAILED: RunIds(as_ids(failures["run_id"])),
            State.UNPROVEN: RunIds.joined(self.unproven.values()),
        }

    def count(self, *states: State) -> int:
        return int(self._counts[list(states)].sum())

    def seeds_with(self, *states: State) -> Indices:
        """Return the places of the seeds that have runs in any of some states."""
        return np.flatnonzero(self._counts[list(states)].any(axis=(0, 2)))

    def states(self, points: Indices, seeds: Indices, method: int) -> NDArray[np.intp]:
        """Return the state of some runs. Seeds and the method are given by their places."""
        counts = self._counts[:, seeds, method]
        states = counts.argmax(axis=0)
        if (mixed := counts.max(axis=0) < self._study.run_counts[seeds, method]).any():
            ids = self._study.ids_at(
                points[mixed], self.seeds[seeds[mixed]], self._study.methods[method]
            )
            found = np.where(self._stored_in_mixed.mask(ids), State.DONE, State.NEW)
            for state, known in self._ids.items():
                found[known.mask(ids)] = state
            states[mixed] = found
        return states

    @cached_property
    def _stored_in_mixed(self) -> RunIds:
        """The stored runs of each seed and method that is only partly done."""
        done = self._counts[State.DONE]
        is_mixed = (done > 0) & (done < self._study.run_counts)
        return RunIds.joined(
            as_ids(rows["run_id"])[is_mixed[self._places(rows["seed"]), place]]
            for place, method in enumerate(self._study.methods)
            if is_mixed[:, place].any()
            for _, rows in self._results.runs_by_file(["run_id", "seed"], method)
        )

    def _count(self, state: State, seeds: pa.Array, method: str) -> None:
        counted = np.bincount(self._places(seeds))
        self._counts[state, : len(counted), self._study.methods.index(method)] += counted

    def _places(self, seeds: pa.Array) -> Indices:
        return self._seed_order[self.seeds.searchsorted(seeds.to_numpy(), sorter=self._seed_order)]
