"""An executor that costs next to nothing, so that a sweep measures its own machinery.

It repeats the real row in the file that REPLAY_ROW names, with fresh scenario costs, since equal
ones would compress to nothing.
"""

import os
import pickle
from functools import cache
from pathlib import Path

import numpy as np

SolveMemo = dict
_NOISE = np.random.default_rng()


@cache
def warm_up():
    return pickle.loads(Path(os.environ["REPLAY_ROW"]).read_bytes())


def allowance_s(parameters, sources):
    return parameters.time_limit_s


def execute(parameters, seed, method, sources, memo):
    costs = _NOISE.random(parameters.test_scenarios).tolist()
    return warm_up() | vars(parameters) | {"scenario_costs": costs}
