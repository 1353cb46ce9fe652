"""A set of run ids at 32 bytes each, a quarter of what a set of strings takes."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

_ID = np.dtype("S32")


class RunIds:
    def __init__(self, ids: Iterable[str]) -> None:
        self._sorted = np.fromiter(ids, _ID)
        self._sorted.sort()

    @classmethod
    def of_batches(cls, batches: Iterable[pa.RecordBatch]) -> "RunIds":
        return cls(run_id for batch in batches for run_id in batch["run_id"].to_pylist())

    def __len__(self) -> int:
        return len(self._sorted)

    def __contains__(self, run_id: str) -> bool:
        if not len(self._sorted):
            return False
        key = run_id.encode()
        place = self._sorted.searchsorted(key)
        return bool(place < len(self._sorted) and self._sorted[place] == key)

    def mask(self, ids: pa.Array) -> NDArray[np.bool_]:
        """Tell for each of many ids whether it is in the set."""
        if not len(self._sorted):
            return np.zeros(len(ids), dtype=np.bool_)
        keys = np.array(ids.to_pylist(), _ID)
        return self._sorted.take(self._sorted.searchsorted(keys), mode="clip") == keys
