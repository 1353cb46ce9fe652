from itertools import groupby, islice

import pytest

from edgero_dist.methods.registry import METHODS, ignored_parameters
from edgero_dist.parameters import make_parameters
from edgero_dist.results.run_ids import RunIds
from edgero_dist.specs.spec import read_spec
from edgero_dist.sweep.order import ordered_jobs

NONE = RunIds([])
GRID = {
    "drop_penalty": [10, 40],
    "forecast_error": [0.1, 0.3],
    "train_distribution": ["normal", "in_set"],
    "budget": [50, 100],
    "uncertainty_budget": [1, 2, 3],
}


def solve_of(job):
    parameters = make_parameters(job.settings)
    essentials = parameters.model_dump(exclude=set(ignored_parameters(job.method, parameters)))
    return job.method, job.seed, tuple(essentials.items())


@pytest.mark.parametrize("methods", [list(METHODS), ["adaptive"]])
def test_each_run_comes_once_beside_all_that_share_its_solve_and_its_seed(methods):
    exclude = [{"forecast_error": 0.1, "uncertainty_budget": 2}]
    study = read_spec({"methods": methods, "seeds": [7, 3], "grid": GRID, "exclude": exclude}).study
    jobs = list(ordered_jobs(study, NONE, NONE))
    assert sorted(job.run_id for job in jobs) == sorted(run.run_id for run in study.runs())
    assert all(job.run_id == study.run_id(job.settings, job.seed, job.method) for job in jobs)
    assert [seed for seed, _ in groupby(job.seed for job in jobs)] == list(study.seeds)
    groups = [set(map(solve_of, group)) for _, group in groupby(jobs, lambda job: job.solve)]
    assert len(groups) == len(set(map(solve_of, jobs))) == sum(map(len, groups)) < len(jobs)


def test_done_runs_are_left_out_and_earlier_failures_come_last():
    study = read_spec({"grid": {"budget": [1, 2]}}).study
    ids = [job.run_id for job in ordered_jobs(study, NONE, NONE)]
    jobs = list(ordered_jobs(study, RunIds(ids[2:4]), RunIds(ids[:1])))
    assert [job.run_id for job in jobs] == [ids[1], *ids[4:], ids[0]]
    assert [job.failed_before for job in jobs] == [False] * 5 + [True]


def test_a_huge_grid_is_expanded_only_as_far_as_it_is_read():
    axis = {"from": 0.001, "to": 1, "count": 1000}
    study = read_spec({"seeds": 10, "grid": {"forecast_error": axis, "delay_weight": axis}}).study
    assert study.run_count == 40_000_000
    assert len({job.run_id for job in islice(ordered_jobs(study, NONE, NONE), 5000)}) == 5000
