"""Users' code and tables reach workers that have none of their files."""

import shutil

import pandas as pd
import pytest

from tests.cluster.hosts import wait_for
from tests.cluster.recipes import documented
from tests.support import ROOT

pytestmark = pytest.mark.cluster

NOTEBOOK = """
import numpy as np
import pandas as pd
import edgero_dist
from greedy import serve_peaks

def first(count):
    return lambda instance, *_: serve_peaks(instance, np.arange(len(instance.price)) < count)[1]

base = {"topology": "polska", "sites": pd.read_csv("sites.csv")}
for more, methods in (
    ({}, ["greedy.py:greedy", {"first_three": first(3)}]),
    ({"constraints": "rules.py:one_site_per_operator"}, ["adaptive"]),
):
    spec = {"methods": methods, "seeds": 3, "base": base | more}
    result = edgero_dist.run(spec, OUT, progress=False, **WHERE)
    assert result.done == result.total, result
"""


def test_files_callables_and_frames_give_the_rows_of_a_serial_run(hosts):
    laptop, head = hosts["laptop"], hosts["head"]
    (commands,) = documented("Start a cluster")
    laptop.run(commands, "~/edgero")
    wait_for(lambda: head.succeeds("ray status | grep '/2.0 CPU'"), "both workers to join")
    study = shutil.copytree(ROOT / "sweeps" / "examples" / "own-code", head.home / "study")
    rows = {}
    for out, where in (("cluster", {"address": "auto"}), ("serial", {"serial": True})):
        (study / "cells").write_text(f"OUT, WHERE = {out!r}, {where!r}\n{NOTEBOOK}")
        head.run("python - < cells", "~/study")  # Like a notebook's, this code has no file.
        rows[out] = pd.read_parquet(study / out / "runs").set_index("run_id").sort_index()

    assert set(rows["cluster"].method) == {"greedy", "first_three", "adaptive"}
    assert set(rows["cluster"].host) <= {"worker1", "worker2"}
    answers = ["seed", "status", "payment", "mean_cost", "site_placed"]
    pd.testing.assert_frame_equal(rows["cluster"][answers], rows["serial"][answers])
    for name in ("worker1", "worker2"):
        assert not hosts[name].succeeds("find / -xdev -name greedy.py | grep .")
