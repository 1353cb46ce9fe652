"""How a sweep scales: start-up, the driver's cost, many workers, large folders and file counts.

    python benchmarks/sweep_scale.py [--quick] [PART ...]

Each sweep is a real `edgero run` in a process of its own, on local Ray. Needs two idle cores
and 8 GB of memory.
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

import numpy as np
import psutil
import pyarrow as pa

from edgero_dist import load
from edgero_dist.methods.registry import DEFAULT_METHODS
from edgero_dist.results.schema import RUN_FILE_SCHEMA, to_batch
from edgero_dist.results.writer import LONGEST_WAIT_S, Writer, wait_before_publishing
from edgero_dist.specs.spec import read_spec
from edgero_dist.sweep.messages import Pace

ORDINARY_RUN_S = 0.018

REPLAY = """
from functools import partial
from edgero_dist import cli
from edgero_dist.sweep import driver, schedule
driver.drive = partial(driver.drive, executor="replay_executor")
driver.allocated_cpus = lambda: 32  # Sleeping runs need no CPU.
schedule.MAX_BATCH = {batch} or schedule.MAX_BATCH
cli.main()
"""


@dataclass
class Measured:
    out: Path
    started_at: float = 0.0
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
        self.row = execute(Parameters(), 0, "adaptive", Sources())
        (folder / "row").write_bytes(pickle.dumps(self.row))
        self.environment = os.environ | {
            "REPLAY_ROW": str(folder / "row"),
            "PYTHONPATH": str(Path(__file__).resolve().parent),
        }

    def sweep(
        self, spec, *options, replay=False, batch=0, run_s=0, out=None, until_first_file=False
    ):
        result = Measured(out or self.folder / str(next(self.names)))
        (self.folder / "spec.json").write_text(json.dumps(spec))
        program = ["-c", REPLAY.format(batch=batch)] if replay else ["-m", "edgero_dist"]
        arguments = ["run", self.folder / "spec.json", "--out", result.out, *options]
        files = len(list(result.out.glob("runs/*/*")))
        start, result.started_at = time.perf_counter(), time.time()
        driver = psutil.Popen(
            [sys.executable, *program, *arguments],
            env=self.environment | {"REPLAY_RUN_S": str(run_s)},
            stdout=subprocess.DEVNULL,
        )
        watched, cpu, peak = [driver], {}, {}
        while driver.poll() is None:
            with suppress(psutil.Error):
                if len(watched) == 1 and "--serial" not in options:
                    watched += driver.children()
                for process in watched:
                    cpu[process.pid] = sum(process.cpu_times()[:2])
                    peak[process.pid] = max(peak.get(process.pid, 0), process.memory_info().rss)
            if not result.first_file_s and len(list(result.out.glob("runs/*/*"))) > files:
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


def start_up(bench, quick):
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


def driver_cost(bench, quick):
    few, many, tasks = (2000, 50_000, 1000) if quick else (10_000, 500_000, 3000)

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
    yield "CPU time of driver and relay per row", f"{row_s * 1e6:.1f} µs", "≤ 15 µs"
    for label, sweep in (("a new sweep", large), ("a resume", resume(bench, large, many))):
        growth = (sweep.peak_bytes - small.peak_bytes) / more
        sizes = f"{small.peak_bytes / 1e6:.0f} to {sweep.peak_bytes / 1e6:.0f} MB"
        label = f"Their peak memory's growth per run, {few:,} to {many:,}, {label}"
        yield label, f"{growth:.0f} B ({sizes})", "< 200 B"
    files = sum(1 for _ in large.out.glob("runs/*/*"))
    yield "Files from that sweep", f"{files} in {large.wall_s:.0f} s", ""

    task_s = (replay(tasks, batch=1).cpu_s - replay(200, batch=1).cpu_s) / (tasks - 200)
    yield "CPU time of driver and relay per Ray task", f"{task_s * 1e6:,.0f} µs", ""
    for run_s, aim in ((ORDINARY_RUN_S, "≥ 1,000"), (1.0, "")):
        label = f"Cores that one driver core can feed with {run_s * 1000:,.0f} ms runs (derived)"
        yield label, f"{cores_fed(run_s, row_s, task_s):,}", aim


def cores_fed(run_s, row_s, task_s):
    """Return the size up to which the driver keeps up with a cluster, at the pace for its size."""
    for cores in itertools.count(1):
        # Each report from a worker is charged as a whole task, which overstates it.
        reports_per_s = 1 / max(run_s, Pace.for_cpus(cores).report_s)
        if cores * (row_s / run_s + task_s * reports_per_s) > 1:
            return cores - 1


def resume(bench, sweep, runs):
    """Remove one file, so that the resume has work to do and starts Ray."""
    min(sweep.out.glob("runs/*/*")).rename(bench.folder / "removed")
    spec = grid(runs // 100, 25)
    return bench.sweep(spec, "--workers", "2", replay=True, out=sweep.out)


def many_workers(bench, quick):
    workers, seconds = (6, 10) if quick else (32, 70)
    for run_s in (0.1,) if quick else (0.1, ORDINARY_RUN_S):
        spec = grid(round(workers * seconds / run_s / 16), 4)
        sweep = bench.sweep(spec, "--workers", str(workers), replay=True, run_s=run_s)
        rows = load(sweep.out, columns=["host", "solve_s", "finished_at"])
        if rows["host"].nunique() != workers:
            sys.exit(f"Only {rows['host'].nunique()} of {workers} workers took part.")
        # Starting so many processes on two cores takes long, so count from when all have begun.
        ends = rows["finished_at"]
        all_began = ends.groupby(rows["host"]).min().max()
        span_s = (ends.max() - all_began).total_seconds()
        since_s = (ends - all_began).dt.total_seconds().clip(lower=0)
        busy = np.minimum(rows["solve_s"], since_s).sum() / (workers * span_s)
        label = f"{workers} Ray workers, runs that sleep {run_s * 1000:,.0f} ms: share of time busy"
        yield label, f"{busy:.1%} over {span_s:.0f} s", "≥ 95%"


def large_folder(bench, quick):
    """Store one seed of a large grid, and then add a second."""
    spec = grid(*((300, 100) if quick else (3000, 1000)), methods=["adaptive"])
    study, out = read_spec(spec).study, bench.folder / "large"
    ids, noise = study.run_ids(), np.random.default_rng(0)
    template = to_batch([bench.row | {"scenario_costs": None}] * 4000, RUN_FILE_SCHEMA)
    with Writer(out, study) as writer:
        for start in range(0, len(ids), len(template)):
            own = ids[start : start + len(template)]
            columns = dict(zip(template.schema.names, template[: len(own)].columns, strict=True))
            columns["run_id"] = pa.array(own).cast(pa.string())
            columns |= {name: noise.random(len(own)) for name in ("solve_s", "evaluate_s")}
            writer.add_rows("adaptive", pa.RecordBatch.from_pydict(columns, RUN_FILE_SCHEMA))

    resumed = bench.sweep(
        spec | {"seeds": 2}, "--serial", replay=True, out=out, until_first_file=True
    )
    rows = load(out, columns=["seed", "finished_at"])
    first_run_s = rows["finished_at"][rows["seed"] == 1].min().timestamp() - resumed.started_at
    where = f"at {study.point_count:,} stored points after adding a seed"
    yield f"From the command to a resume's first run, {where}", f"{first_run_s:.1f} s", "≤ 5 s"
    start = time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, "-m", "edgero_dist", "status", out], text=True
    )
    yield f"`edgero status` {where}", f"{time.perf_counter() - start:.1f} s", "≤ 5 s"
    if f"{len(rows):,} of {2 * len(ids):,} runs done" not in printed:
        sys.exit(f"The status is wrong: {printed}")


def two_workers(bench, quick):
    target_s = 2 if quick else 100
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
    yield label, figure, "≥ 1.7×"
    yield "The same, from the first finished run to the last", f"{spans[0] / spans[1]:.2f}×", ""


def ten_hours(bench, quick):
    clock, rounds = 0.0, 0
    while clock < 36_000:
        clock, rounds = clock + wait_before_publishing(clock), rounds + 1
    label = f"Most files after ten hours with {len(DEFAULT_METHODS)} methods (derived)"
    yield label, f"{rounds * len(DEFAULT_METHODS):,}", "thousands"
    wait_s = LONGEST_WAIT_S + 0.5  # A worker and the writer each look four times a second.
    yield "Longest that a finished run waits to be written (likewise)", f"{wait_s:.0f} s", "≤ 60 s"


PARTS = {
    part.__name__: part
    for part in (start_up, driver_cost, many_workers, large_folder, two_workers, ten_hours)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="small sizes, to check the script")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(PARTS)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {min(unknown)!r}")
    print("| Measure | Result | Aim |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        for name in arguments.parts or PARTS:
            for row in PARTS[name](bench, arguments.quick):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
