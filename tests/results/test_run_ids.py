import numpy as np
import pytest

from edgero_dist.results import repeats, run_ids
from edgero_dist.results.reader import load
from edgero_dist.results.writer import write_results
from tests.results.made_up import rows_for, study_of


@pytest.fixture(autouse=True)
def coinciding_fingerprints(monkeypatch):
    true = run_ids.fingerprints
    for module in (run_ids, repeats):
        monkeypatch.setattr(module, "fingerprints", lambda ids: true(ids) % 3)


def test_ids_with_one_fingerprint_are_told_apart():
    ids = study_of(range(10)).run_ids()
    assert run_ids.RunIds(ids[:25]).places(ids).tolist() == [*range(25), *[-1] * 15]
    assert not run_ids.RunIds(np.empty(0, ids.dtype)).mask(ids).any()


def test_only_true_repeats_are_left_out_even_within_one_file(tmp_path, no_timers):
    rows = rows_for(study := study_of(range(10)))
    write_results(tmp_path, study, rows + rows[:3])
    write_results(tmp_path, study, rows[30:])
    assert sorted(load(tmp_path)["run_id"]) == sorted(row["run_id"] for row in rows)
