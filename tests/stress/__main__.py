"""Run many trials, list those that failed, and exit with 1 below the floor.

python -m tests.stress [COUNT [FIRST_SEED [PROCESSES]]]
"""

import faulthandler
import os
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from edgero_dist.runs.execute import warm_up
from tests.stress.trial import TIME_LIMIT_S, run_trial

_UNPROVEN_SHARE = 1e-4


def _guarded(seed):
    """A loop in compiled code would never return, so end the process and show where it is."""
    faulthandler.dump_traceback_later(10 * TIME_LIMIT_S, exit=True)
    with warnings.catch_warnings(action="error", category=RuntimeWarning):  # as of a 0 / 0
        verdict = run_trial(seed)
    faulthandler.cancel_dump_traceback_later()
    return verdict


def main(count=20_000, first=0, processes=None):
    warm_up()
    kinds = Counter()
    with ProcessPoolExecutor(processes or os.cpu_count()) as pool:
        for verdict in pool.map(_guarded, range(first, first + count), chunksize=10):
            kinds[verdict.kind] += 1
            if verdict.kind not in ("optimal", "infeasible"):
                print(*verdict, flush=True)
    names = ("optimal", "infeasible", "unproven", "wrong", "error", "hang")
    print(", ".join(f"{kinds[name]:,} {name}" for name in names))
    faults = kinds["wrong"] + kinds["error"] + kinds["hang"]
    return int(faults > 0 or kinds["unproven"] > _UNPROVEN_SHARE * count)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
