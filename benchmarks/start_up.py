"""`edgero solve` from start to exit, on one core, against an earlier commit. Prints Markdown.

python -m benchmarks.start_up [COMMIT]
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from statistics import median

from benchmarks.against_release import LAST_RELEASE, ROOT, ROUNDS, package_at
from benchmarks.measuring import duration, print_table


def solve_seconds(folder: str) -> float:
    """Run the package in a folder, which also keeps its machine code."""
    command = [sys.executable, "-m", "edgero_dist", "solve"]
    env = {**os.environ, "NUMBA_CACHE_DIR": folder}
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, env=env, capture_output=True, check=True)
    return time.perf_counter() - start


def comparisons(*folders: str) -> Iterator[tuple[str, ...]]:
    for folder in folders:
        compileall.compile_dir(folder, quiet=1)  # as installing does
    for name, rounds in (("The first after installing", 1), ("A later one", ROUNDS)):
        seconds = [[solve_seconds(folder) for folder in folders] for _ in range(rounds)]
        new, old = map(median, zip(*seconds, strict=True))
        yield name, duration(new), duration(old), f"{new / old:.2f}"


if __name__ == "__main__":
    commit = sys.argv[1] if len(sys.argv) > 1 else LAST_RELEASE
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as ours, package_at(commit) as theirs:
        caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "edgero_dist", f"{ours}/edgero_dist", ignore=caches)
        header = ("`edgero solve`", "Now", f"At {commit}", "Ratio")
        print_table("Start-up", header, comparisons(ours, theirs))
