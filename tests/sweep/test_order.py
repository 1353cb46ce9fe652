import random
from itertools import groupby, islice

import pytest

from edgero_dist.methods.registry import DEFAULT_METHODS, ignored_parameters, traits_of
from edgero_dist.parameters import make_parameters
from edgero_dist.results.folder import Folder
from edgero_dist.results.reader import Results
from edgero_dist.results.writer import write_results
from edgero_dist.specs.spec import read_spec
from edgero_dist.sweep import order
from edgero_dist.sweep.backlog import Backlog, State
from edgero_dist.sweep.messages import Pace
from tests.specs.test_study import random_study

GRID = {
    "drop_penalty": [10, 40],
    "forecast_error": [0.1, 0.3],
    "train_distribution": ["normal", "in_set"],
    "budget": [50, 100],
    "uncertainty_budget": [1, 2, 3],
}


def solve_of(job):
    parameters = make_parameters(job.settings)
    essentials = parameters.model_dump(
        exclude=set(ignored_parameters(traits_of(job.method, {}), parameters))
    )
    return job.method, job.seed, tuple(essentials.items())


def jobs_of(study, folder, rows=(), failures=(), retry=False):
    write_results(folder, study, rows, failures)
    for runs in order.ordered_runs(study, Backlog(Results(Folder.open(folder)), retry)):
        yield from zip(order.as_batch(study, runs, 0, Pace()).jobs(), runs["state"], strict=True)


@pytest.mark.parametrize("methods", [list(DEFAULT_METHODS), ["adaptive"]])
def test_each_run_comes_once_beside_all_that_share_its_solve_and_its_seed(methods, tmp_path):
    exclude = [{"forecast_error": 0.1, "uncertainty_budget": 2}]
    study = read_spec({"methods": methods, "seeds": [7, 3], "grid": GRID, "exclude": exclude}).study
    jobs = [job for job, _ in jobs_of(study, tmp_path)]
    assert sorted(study.run_id(*job[:3]) for job in jobs) == sorted(r.run_id for r in study.runs())
    assert [seed for seed, _ in groupby(job.seed for job in jobs)] == list(study.seeds)
    groups = [set(map(solve_of, group)) for _, group in groupby(jobs, lambda job: job.solve)]
    assert len(groups) == len(set(map(solve_of, jobs))) == sum(map(len, groups)) < len(jobs)


def test_just_the_runs_that_are_not_done_come_and_earlier_failures_last(tmp_path, monkeypatch):
    monkeypatch.setattr(order, "_CASES_AT_ONCE", 5)
    chance = random.Random(0)
    for number in range(40):
        if not (study := random_study(chance)).point_count:
            continue
        likely = {seed: chance.choices(list(State), k=2) for seed in study.seeds}
        states, stored = {}, {state: [] for state in State}
        for run in study.runs():
            states[run.run_id] = state = chance.choice(likely[run.seed])
            status = "time_limit" if state == State.UNPROVEN else "optimal"
            stored[state].append(run._asdict() | {"status": status})
        rows = stored[State.DONE] + stored[State.UNPROVEN]

        jobs = list(jobs_of(study, tmp_path / str(number), rows, stored[State.FAILED], retry=True))

        expected = sorted(item for item in states.items() if item[1] != State.DONE)
        assert sorted((study.run_id(*job[:3]), state) for job, state in jobs) == expected
        assert sorted(jobs, key=lambda job: job[1] == State.FAILED) == jobs


def test_a_huge_grid_is_expanded_only_as_far_as_it_is_read(tmp_path):
    axis = {"from": 0.001, "to": 1, "count": 1000}
    study = read_spec({"seeds": 10, "grid": {"forecast_error": axis, "delay_weight": axis}}).study
    assert study.run_count == 40_000_000
    jobs = islice(jobs_of(study, tmp_path), 5000)
    assert len({study.run_id(*job[:3]) for job, _ in jobs}) == 5000
