"""This checkout against an earlier commit at the paper's sizes, in turns. Prints Markdown.

python -m benchmarks.against_release [COMMIT]
"""

import io
import json
import math
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from benchmarks.measuring import LARGE, duration, print_table, require

LAST_RELEASE = "d93287c"
ROUNDS = 5
ROOT = Path(__file__).parent.parent
WORK = {
    "20×5, 20 seeds": (20, {}),
    "20×5, β0 = 0.1, 20 seeds": (20, {"delay_weight": 0.1}),
    "80×20, Γ = 40, β0 = 0.1, 5 seeds": (5, LARGE),
}
METHODS = ("adaptive", "stochastic", "deterministic", "static")

# Only the public interface is the same in both. It answers one request a line.
_SERVER = """
import json, sys
import edgero_dist
for line in sys.stdin:
    method, seeds, settings = json.loads(line)
    runs = [edgero_dist.solve(method=method, seed=seed, **settings) for seed in range(seeds)]
    print("=", json.dumps([sum(r.solve_s for r in runs), [r.objective for r in runs]]), flush=True)
"""


def ask(server: subprocess.Popen, request: object) -> tuple[float, list[float | None]]:
    print(json.dumps(request), file=server.stdin, flush=True)
    return json.loads(next(line for line in server.stdout if line.startswith("="))[1:])


def comparisons(ours: subprocess.Popen, theirs: subprocess.Popen) -> Iterator[tuple[str, ...]]:
    for name, (seeds, settings) in WORK.items():
        for method in METHODS:
            request = method, seeds, settings
            rounds = [(ask(ours, request), ask(theirs, request)) for _ in range(ROUNDS)]
            for new, old in zip(rounds[0][0][1], rounds[0][1][1], strict=True):
                require(new == old or math.isclose(new, old, rel_tol=2e-4), f"{method}, {name}")
            new, old = (median(pair[side][0] for pair in rounds) / seeds for side in range(2))
            yield f"`{method}`, {name}", duration(new), duration(old), f"{new / old:.2f}"


@contextmanager
def package_at(commit: str) -> Iterator[str]:
    """Yield a folder that holds the package as it was at a commit."""
    archive = subprocess.run(
        ["git", "archive", commit, "edgero_dist"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        sys.exit(f"Commit {commit} is not in this clone; fetch the whole history.")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield folder


if __name__ == "__main__":
    commit = sys.argv[1] if len(sys.argv) > 1 else LAST_RELEASE
    with package_at(commit) as folder:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        # With -c, the current folder comes first on the path.
        start = [sys.executable, "-c", _SERVER]
        with (
            subprocess.Popen(start, cwd=ROOT, **pipes) as ours,
            subprocess.Popen(start, cwd=folder, **pipes) as theirs,
        ):
            header = ("Solve", "Now", f"At {commit}", "Ratio")
            print_table("Against an earlier commit", header, comparisons(ours, theirs))
