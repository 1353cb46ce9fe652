"""An executor that costs next to nothing, so that a sweep measures its own machinery.

It repeats the real row in the file that REPLAY_ROW names, with fresh figures, since equal ones
would compress to nothing. Each run sleeps for REPLAY_RUN_S, and its `host` is its process.
"""

import os
import pickle
import random
import time
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import numpy as np

from edgero_dist.results.columns import COLUMNS

SolveMemo = dict
_NOISE = np.random.default_rng()
_RUN_S = float(os.environ.get("REPLAY_RUN_S", 0))


@cache
def warm_up():
    row = pickle.loads(Path(os.environ["REPLAY_ROW"]).read_bytes())
    measured = [name for name in row if COLUMNS[name].group != "parameter"]
    return row, [name for name in measured if isinstance(row[name], float)]


def allowance_s(parameters, sources):
    return parameters.time_limit_s


def execute(parameters, seed, method, sources, memo, placement=None):
    started = time.perf_counter()
    row, figures = warm_up()
    row = row | vars(parameters) | {name: random.random() for name in figures}
    row["scenario_costs"] = _NOISE.random(parameters.test_scenarios).tolist()
    if _RUN_S:
        time.sleep(_RUN_S)
    row["solve_s"] = time.perf_counter() - started
    return row | {"host": str(os.getpid()), "finished_at": datetime.now(UTC)}
