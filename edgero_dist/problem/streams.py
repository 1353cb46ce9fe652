"""Named random streams, so that no draw depends on which others were made."""

import zlib

import numpy as np


def stream(seed: int, name: str, index: int = 0) -> np.random.Generator:
    """Return the generator for one purpose. A shorter draw is a prefix of a longer one."""
    key = (zlib.crc32(name.encode()), index)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
