"""Time and peak memory of the analysis commands on a million rows.

    python benchmarks/analysis_scale.py [--quick]

The rows are made up, at full width and with 100 scenario costs each. Each command runs in a
process of its own, start-up included. The baseline is the pandas that a user would write for the
same means and their errors, reading the same columns; it neither pairs seeds nor finds gaps.
A curved corner of the grid is infeasible, for `discover` to find and `sensitivity` to leave out.
`regret` comes last and has nothing left to solve: three placements are stored fixed at every run.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from itertools import islice, product
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from edgero_dist.analysis.cube import METRICS, Cube
from edgero_dist.analysis.regrets import Regrets
from edgero_dist.methods.registry import DEFAULT_METHODS
from edgero_dist.results.files import new_name
from edgero_dist.results.folder import Folder
from edgero_dist.results.schema import RUN_FILE_SCHEMA, to_batch
from edgero_dist.results.specs import stored_specs
from edgero_dist.results.writer import write_results
from edgero_dist.specs.fixed_study import FixedStudy
from edgero_dist.specs.spec import read_spec

AXES = ("forecast_error", "delay_weight")
BLOCK = 8192
TEMPLATE = {
    "status": "optimal",
    "site_names": list("abcde"),
    "site_vcpus": [4.0] * 5,
    "scenario_costs": np.linspace(1, 2, 100).tolist(),
    "lower_bounds": [1.0, 2.0],
    "upper_bounds": [3.0, 2.0],
    "iterations": 2,
    "sites_placed": 4,
    "robust": True,
}
REPORT_TOTAL = "; print(round(float(means['objective'].sum()), 3))"
BASELINE = (
    "import sys, pandas as pd; "
    f"keys, metrics = {[*AXES, 'method']}, {list(METRICS)}; "
    "groups = pd.read_parquet(sys.argv[1] + '/runs', columns=keys + metrics).groupby(keys); "
    "means, errors = groups.mean(), groups.sem()" + REPORT_TOTAL
)
SUMMARIZE = "import sys, edgero_dist; means = edgero_dist.summarize(sys.argv[1])" + REPORT_TOTAL


def make_folder(folder, rows, seeds):
    """Write Parquet directly: a million rows through the writer would take minutes."""
    sizes = (100, rows // (100 * seeds * len(DEFAULT_METHODS)))
    grid = {
        name: {"from": 0, "to": (size - 1) / size, "count": size}
        for name, size in zip(AXES, sizes, strict=True)
    }
    (spec_file := folder.with_suffix(".json")).write_text(
        json.dumps({"seeds": seeds, "grid": grid})
    )
    study = read_spec(spec_file).study
    write_results(folder, study, [])
    (spec,) = stored_specs(Folder.open(folder))
    placed = (
        [site != row % 3 for site in range(5)] for row in range(BLOCK // len(DEFAULT_METHODS))
    )
    template = to_batch([TEMPLATE | {"site_placed": each} for each in placed], RUN_FILE_SCHEMA)
    measures = [name for name in METRICS if name not in TEMPLATE]
    rng, runs = np.random.default_rng(0), study.runs()
    while block := list(islice(runs, BLOCK)):
        for method in DEFAULT_METHODS:
            own = [run for run in block if run.method == method]
            columns = dict(zip(template.schema.names, template[: len(own)].columns, strict=True))
            columns |= {name: [run.point.settings[name] for run in own] for name in AXES}
            columns |= {name: rng.uniform(1, 2, len(own)) for name in measures}
            columns |= {"run_id": [run.run_id for run in own], "seed": [run.seed for run in own]}
            lost = np.prod([columns[name] for name in AXES], axis=0) > 0.7
            columns |= {name: pa.array(columns[name], mask=lost) for name in measures}
            columns["status"] = np.where(lost, "infeasible", "optimal")
            path = folder / "runs" / f"method={method}" / new_name(spec.checksum)
            path.parent.mkdir(parents=True, exist_ok=True)
            pq.write_table(pa.table(columns, RUN_FILE_SCHEMA), path, compression="zstd")


def add_fixed_runs(folder):
    """Store what `regret` would solve, with only the columns that it reads."""
    cube = Cube(folder, ["objective"])
    study = FixedStudy.of(cube.layout.study, Regrets(cube, 10).placements, 10)
    location = cube.results.folder.fixed_runs_location
    write_results(location, study, [])
    (spec,) = stored_specs(Folder.open(location))
    rng, everywhere = np.random.default_rng(0), study.point_numbers()
    for method, seed in product(study.methods, study.seeds):
        for points in np.array_split(everywhere, -(-len(everywhere) // (8 * BLOCK))):
            seeds = np.full(len(points), seed)
            columns = {field.name: pa.nulls(len(points), field.type) for field in RUN_FILE_SCHEMA}
            columns["run_id"] = pa.array(study.ids_at(points, seeds, method)).cast(pa.string())
            columns["fixed_sites"] = study.fixed_sites(points, seeds, method)
            columns |= {"seed": seeds, "status": ["optimal"] * len(points)}
            columns["objective"] = rng.uniform(2, 3, len(points))
            path = Path(location, "runs", f"method={method}", new_name(spec.checksum))
            path.parent.mkdir(parents=True, exist_ok=True)
            pq.write_table(pa.table(columns, RUN_FILE_SCHEMA), path, compression="zstd")


def measure(*arguments):
    """Return the seconds, peak gigabytes and output of a Python process."""
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen([sys.executable, *arguments], stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        output.seek(0)
        text = output.read()
    if status:
        sys.exit(text)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - start, peak / 1e9, text


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="20,000 rows, as a smoke test")
    rows = 20_000 if parser.parse_args().quick else 1_000_000
    print(f"| {rows:,} rows | Work | Time | Against the baseline | Peak memory |")
    print("|---|---|---|---|---|")
    for seeds in (10, 1):
        with tempfile.TemporaryDirectory() as scratch:
            folder, edgero = Path(scratch, "results"), ("-m", "edgero_dist")
            make_folder(folder, rows, seeds)
            works = {
                "pandas `groupby` (baseline)": ("-c", BASELINE, folder),
                "`summarize()`, every metric": ("-c", SUMMARIZE, folder),
                "`edgero summarize --csv`": (
                    *edgero,
                    "summarize",
                    folder,
                    "--csv",
                    folder / "s.csv",
                ),
                "`edgero sensitivity`": (*edgero, "sensitivity", folder),
                "`edgero discover`": (*edgero, "discover", folder),
                "`edgero report`": (*edgero, "report", folder),
                "`edgero export` to Parquet": (*edgero, "export", folder, folder / "x.parquet"),
            }
            results = [measure(*arguments) for arguments in works.values()]
            add_fixed_runs(folder)
            regret = (*edgero, "regret", folder.with_suffix(".json"), "--out", folder, "--serial")
            works["`edgero regret`, with three times as many fixed runs"] = regret
            results.append(measure(*regret))
            if "to do" in results[-1][2] or "least worst regret" not in results[-1][2]:
                sys.exit(f"Regret did not find its runs: {results[-1][2]}")
        if results[0][2] != results[1][2]:
            sys.exit(f"The means differ: {results[0][2]!r} and {results[1][2]!r}")
        shape = f"{rows // seeds // len(DEFAULT_METHODS):,} points, {seeds} seed{'s' * (seeds > 1)}"
        for place, (work, (seconds, peak, _)) in enumerate(zip(works, results, strict=True)):
            ratio = f"{seconds / results[0][0]:.1f}× the time" if place == 1 else ""
            print(f"| {shape} | {work} | {seconds:.1f} s | {ratio} | {peak:.2f} GB |", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        make_folder(Path(scratch, "results"), 10_000 * len(DEFAULT_METHODS), 1)
        seconds, peak, text = measure("-m", "edgero_dist", "discover", Path(scratch, "results"))
    if "forecast_error >= " not in text:
        sys.exit(f"The corner was not found: {text}")
    print(f"| 10,000 points, 1 seed | `edgero discover` | {seconds:.1f} s |  | {peak:.2f} GB |")


if __name__ == "__main__":
    main()
