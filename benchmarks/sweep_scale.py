"""How a sweep scales: start-up, the driver's cost and memory, two workers, and file counts.

    python benchmarks/sweep_scale.py [--quick]

Each sweep is a real `edgero run` in a process of its own, on local Ray. Needs two idle cores.
"""

import argparse
import itertools
import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from edgero_dist import load
from edgero_dist.methods.registry import METHODS
from edgero_dist.results.writer import LONGEST_WAIT_S, wait_before_publishing
from edgero_dist.specs.spec import read_spec
from edgero_dist.sweep.supervisor import REPORT_S

REPLAY = """
from functools import partial
from edgero_dist import cli
from edgero_dist.sweep import driver, schedule
driver.drive = partial(driver.drive, executor="replay_executor")
schedule.MAX_BATCH = {batch} or schedule.MAX_BATCH
cli.main()
"""


@dataclass
class Measured:
    out: Path
    wall_s: float = 0.0
    first_file_s: float = 0.0
    cpu_s: float = 0.0
    """Of the driver and its relay together, as is `peak_bytes`."""
    peak_bytes: int = 0


class Bench:
    def __init__(self, folder):
        from edgero_dist.inputs.sources import Sources
        from edgero_dist.parameters import Parameters
        from edgero_dist.runs.execute import execute, warm_up

        warm_up()
        self.folder = folder
        self.names = itertools.count()
        (folder / "row").write_bytes(pickle.dumps(execute(Parameters(), 0, "adaptive", Sources())))
        self.environment = os.environ | {
            "REPLAY_ROW": str(folder / "row"),
            "PYTHONPATH": str(Path(__file__).resolve().parent),
        }

    def sweep(self, spec, *options, replay=False, batch=0, out=None, until_first_file=False):
        result = Measured(out or self.folder / str(next(self.names)))
        (self.folder / "spec.json").write_text(json.dumps(spec))
        program = ["-c", REPLAY.format(batch=batch)] if replay else ["-m", "edgero_dist"]
        arguments = ["run", self.folder / "spec.json", "--out", result.out, *options]
        start = time.perf_counter()
        driver = psutil.Popen(
            [sys.executable, *program, *arguments], env=self.environment, stdout=subprocess.DEVNULL
        )
        watched, cpu, peak = [driver], {}, {}
        while driver.poll() is None:
            with suppress(psutil.Error):
                if len(watched) == 1 and "--serial" not in options:
                    watched += driver.children()
                for process in watched:
                    cpu[process.pid] = sum(process.cpu_times()[:2])
                    peak[process.pid] = max(peak.get(process.pid, 0), process.memory_info().rss)
            if not result.first_file_s and any(result.out.glob("runs/*/*")):
                result.first_file_s = time.perf_counter() - start
                if until_first_file:
                    driver.send_signal(signal.SIGTERM)
            time.sleep(0.05)
        result.wall_s = time.perf_counter() - start
        result.cpu_s, result.peak_bytes = sum(cpu.values()), sum(peak.values())
        if driver.returncode != (130 if until_first_file else 0):
            sys.exit(f"A sweep ended with status {driver.returncode}.")
        return result


def grid(rows, columns, **more):
    axes = {
        "forecast_error": {"from": 0.1, "to": 0.6, "count": rows},
        "delay_weight": {"from": 0.005, "to": 0.1, "count": columns},
    }
    return {"grid": axes, **more}


def start_up(bench):
    spec = grid(1000, 1000)
    start = time.perf_counter()
    points = read_spec(spec).study.point_count
    yield f"Validating and counting {points:,} points", f"{time.perf_counter() - start:.2f} s", ""
    huge, small = (
        bench.sweep(each, "--workers", "2", until_first_file=True).first_file_s
        for each in (spec, grid(30, 30))
    )
    figure = f"{huge:.1f} s ({small:.1f} s for 900 points)"
    yield "From the command to the first visible rows", figure, "seconds"


def driver_cost(bench, quick, run_s):
    few, many, tasks = (1000, 10_000, 500) if quick else (10_000, 1_000_000, 5000)

    def replay(runs, **options):
        spec = grid(runs // 100, 25)
        return bench.sweep(spec, "--workers", "2", replay=True, **options)

    small, large = replay(few), replay(many)
    ids = load(large.out, columns=["run_id"])["run_id"]
    if not len(ids) == ids.nunique() == many:
        sys.exit("The large sweep lost or repeated a run.")
    more = many - few
    row_s = (large.cpu_s - small.cpu_s) / more
    rate = many / large.wall_s
    yield (
        f"Rows stored per second, {many:,} replayed runs, start to exit",
        f"{rate:,.0f}",
        "≥ 2,000",
    )
    yield "CPU time of driver and relay per row", f"{row_s * 1e6:.0f} µs", "≤ 500 µs"
    for label, sweep in (("a new sweep", large), ("a resume", resume(bench, large, many))):
        growth = (sweep.peak_bytes - small.peak_bytes) / more
        sizes = f"{small.peak_bytes / 1e6:.0f} to {sweep.peak_bytes / 1e6:.0f} MB"
        label = f"Their peak memory's growth per run, {few:,} to {many:,}, {label}"
        yield label, f"{growth:.0f} B ({sizes})", "< 200 B"
    files = sum(1 for _ in large.out.glob("runs/*/*"))
    yield "Files from that sweep", f"{files} in {large.wall_s:.0f} s", ""

    task_s = (replay(tasks, batch=1).cpu_s - replay(200, batch=1).cpu_s) / (tasks - 200)
    yield "CPU time of driver and relay per Ray task", f"{task_s * 1e6:,.0f} µs", ""
    for seconds in (run_s, 1.0):
        # Each report from a worker is charged as a whole task, which overstates it.
        load_per_core = row_s / seconds + task_s / max(seconds, REPORT_S)
        label = f"Cores that one driver core can feed with {seconds * 1000:,.0f} ms runs (derived)"
        yield label, f"{1 / load_per_core:,.0f}", ""


def resume(bench, sweep, runs):
    """Remove one file, so that the resume has work to do and starts Ray."""
    min(sweep.out.glob("runs/*/*")).rename(bench.folder / "removed")
    spec = grid(runs // 100, 25)
    return bench.sweep(spec, "--workers", "2", replay=True, out=sweep.out)


def two_workers(bench, target_s):
    """Return the table's rows, and the mean seconds of a real run."""
    finished = load(bench.sweep(grid(3, 3, seeds=4), "--serial").out)["finished_at"]
    seed_s = (finished.max() - finished.min()).total_seconds() / 4
    spec = grid(3, 3, seeds=max(round(target_s / seed_s), 2))
    one, two = bench.sweep(spec, "--serial"), bench.sweep(spec, "--workers", "2")
    alone, shared = (load(each.out).set_index("run_id").sort_index() for each in (one, two))
    if not alone["objective"].equals(shared["objective"]):
        sys.exit("One process and two workers disagree.")
    label = f"Two workers against one process, {len(alone):,} real runs, start to exit"
    figure = f"{one.wall_s / two.wall_s:.2f}× ({two.wall_s:.0f} s against {one.wall_s:.0f} s)"
    spans = [times.max() - times.min() for times in (alone["finished_at"], shared["finished_at"])]
    steady = "The same, from the first finished run to the last", f"{spans[0] / spans[1]:.2f}×", ""
    return [(label, figure, "≥ 1.7×"), steady], spans[0].total_seconds() / len(alone)


def ten_hours():
    clock, rounds = 0.0, 0
    while clock < 36_000:
        clock, rounds = clock + wait_before_publishing(clock), rounds + 1
    label = f"Most files after ten hours with {len(METHODS)} methods (from the writer's schedule)"
    yield label, f"{rounds * len(METHODS):,}", "thousands"
    wait_s = LONGEST_WAIT_S + 3 * REPORT_S
    yield "Longest that a finished run waits to be written (likewise)", f"{wait_s:.0f} s", "≤ 60 s"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small sizes, to check the script")
    quick = parser.parse_args().quick
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        speed_up, run_s = two_workers(bench, 2 if quick else 100)
        rows = [*start_up(bench), *driver_cost(bench, quick, run_s), *speed_up, *ten_hours()]
    print("| Measure | Result | Aim |\n|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
