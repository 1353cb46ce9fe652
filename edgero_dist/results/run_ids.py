"""Run ids by the million: as arrays of bytes, and as a set that is searched in bulk."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from edgero_dist.specs.identity import ID_TYPE, Ids
from edgero_dist.specs.study import Indices

_MIXERS = np.array(
    [0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9, 0xD6E8FEB86659FD93], np.uint64
)
"""Any large odd numbers will do."""


def as_ids(column: pa.Array | pa.ChunkedArray) -> Ids:
    """Turn a column of run ids into an array, with no Python object for each."""
    column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    if not len(column):
        return np.empty(0, ID_TYPE)
    fixed = column.cast(pa.binary(ID_TYPE.itemsize))
    return np.frombuffer(fixed.buffers()[1], ID_TYPE, len(fixed), fixed.offset * ID_TYPE.itemsize)


def fingerprints(ids: Ids) -> NDArray[np.uint64]:
    """Reduce ids to integers, which sort many times sooner. Rarely, two ids get the same."""
    return np.ascontiguousarray(ids).view(np.uint64).reshape(-1, len(_MIXERS)) @ _MIXERS


def matching_pairs(ordered: Ids, sought: Ids) -> tuple[Indices, Indices]:
    """Return the places in `sought` and in `ordered` of every pair of equal ids."""
    first = ordered.searchsorted(sought)
    counts = ordered.searchsorted(sought, side="right") - first
    places = np.repeat(np.arange(len(sought)), counts)
    return places, np.arange(len(places)) + (first - (counts.cumsum() - counts))[places]


class RunIds:
    def __init__(self, ids: Ids) -> None:
        self._ids = ids
        keys = fingerprints(ids)
        self._order = keys.argsort()
        self._keys = keys[self._order]

    @classmethod
    def of_batches(cls, batches: Iterable[pa.RecordBatch]) -> "RunIds":
        return cls.joined(as_ids(batch["run_id"]) for batch in batches)

    @classmethod
    def joined(cls, arrays: Iterable[Ids]) -> "RunIds":
        return cls(np.concatenate([np.empty(0, ID_TYPE), *arrays]))

    def __len__(self) -> int:
        return len(self._ids)

    def places(self, ids: Ids) -> Indices:
        """Return where each of some ids stands among those of the set, or −1."""
        keys = fingerprints(ids)
        places = np.full(len(ids), -1)
        sought = keys.argsort()  # A search in order stays within the processor's cache.
        ranks = self._keys.searchsorted(keys[sought])
        while len(sought):  # A second round is needed only where two fingerprints coincide.
            alike = ranks < len(self._keys)
            alike[alike] = self._keys[ranks[alike]] == keys[sought[alike]]
            sought, ranks = sought[alike], ranks[alike]
            found = self._ids[self._order[ranks]] == ids[sought]
            places[sought[found]] = self._order[ranks[found]]
            sought, ranks = sought[~found], ranks[~found] + 1
        return places

    def mask(self, ids: Ids) -> NDArray[np.bool_]:
        """Tell for each of some ids whether it is in the set."""
        return self.places(ids) >= 0
