import re
import shutil
from dataclasses import replace

from edgero_dist.results.columns import COLUMNS
from edgero_dist.results.reader import load, read_study
from edgero_dist.results.writer import write_results
from tests.results.made_up import rows_for
from tests.results.test_format_1 import RELEASED
from tests.support import ROOT


def test_duckdb_and_polars_read_old_and_new_files_whatever_lies_around_them(tmp_path):
    folder = shutil.copytree(RELEASED / "results", tmp_path / "seed=3" / "method=x" / "sweep [1]")
    study = replace(read_study(folder), seeds=(0, 1))
    write_results(folder, study, rows_for(replace(study, seeds=(1,)), max_sites=4))
    for stray in (".DS_Store", "method=static/.DS_Store", "method=static/._2026.parquet"):
        (folder / "runs" / stray).write_text("stray")
    page = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    (recipe,) = re.findall(r"## Other tools.*?```python\n(.*?)```", page, re.DOTALL)

    exec(recipe.replace("results/quickstart", str(folder)), names := {})

    def essence(frame):
        return sorted(frame[["run_id", "seed", "method", "max_sites"]].fillna(-1).values.tolist())

    for frame in (names["in_duckdb"].arrow().read_all(), names["in_polars"].collect().to_arrow()):
        assert set(frame.schema.names) == set(COLUMNS) and len(frame) == 8
        assert essence(frame.to_pandas()) == essence(load(folder))
