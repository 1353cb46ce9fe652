"""The runs behind `regret`: each point of a study again, with each of some placements fixed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from edgero_dist.specs import identity
from edgero_dist.specs.study import Axis, Indices, Study

Placements = Mapping[str, Mapping[str, Sequence[str]]]
"""By method and then by seed, as text: each placement as `identity.sites_text` writes it."""


@dataclass(frozen=True)
class FixedStudy(Study):
    """Its last axis sets no parameter. It counts through each method and seed's own placements."""

    @classmethod
    def of(cls, study: Study, placements: Placements, candidates: int) -> "FixedStudy":
        most = max(len(each) for by_seed in placements.values() for each in by_seed.values())
        parts = {each.name: getattr(study, each.name) for each in fields(study)}
        parts |= {"methods": tuple(placements), "axes": (*study.axes, Axis((), [()] * most))}
        parts |= {"name": f"{study.name}, placements fixed"}
        parts |= {"placements": placements, "candidates": candidates}
        return cls(**parts)

    @cached_property
    def distinct(self) -> tuple[Sequence[int], ...]:
        *axes, last = self.axes
        return (*(axis.first_positions(self.digests) for axis in axes), range(len(last.values)))

    @cached_property
    def run_counts(self) -> NDArray[np.int64]:
        points = [self.points_run_by(method) // self.shape[-1] for method in self.methods]
        placements = [[len(self._at(m, seed)) for m in self.methods] for seed in self.seeds]
        return np.array(placements, np.int64).reshape(-1, len(points)) * points

    def are_runs(self, points: Indices, seeds: Indices, method: str) -> NDArray[np.bool_]:
        is_listed = self.fixed_sites(points, seeds, method).astype(np.bool_)
        return super().are_runs(points, seeds, method) & is_listed

    def fixed_sites(self, points: Indices, seeds: Indices, method: str) -> NDArray[np.object_]:
        texts, places = self._texts(points, seeds, method)
        return np.array(texts, object)[places]

    def ids_at(
        self, points: Indices, seeds: Indices, method: str, without: str | None = None
    ) -> identity.Ids:
        free = super().ids_at(points, seeds, method, without)
        texts, places = self._texts(points, seeds, method)
        return identity.toggle_fixing(free, [text or "" for text in texts], places)

    def _texts(
        self, points: Indices, seeds: Indices, method: str
    ) -> tuple[list[str | None], Indices]:
        used, places = np.unique(seeds, return_inverse=True)
        most = self.shape[-1]
        texts = [text for seed in used for text in [*self._at(method, seed), *[None] * most][:most]]
        return texts, places * most + points % most

    def _at(self, method: str, seed: int) -> Sequence[str]:
        return self.placements[method].get(str(seed), ())
