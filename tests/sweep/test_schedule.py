import random
from collections import Counter

import pytest

from edgero_dist.sweep.messages import Failure, Job, Report
from edgero_dist.sweep.schedule import ATTEMPTS, MAX_BATCH, Schedule

LOST = Failure("lost", "Gone.")


def schedule_of(count, sharing=1):
    jobs = (Job(str(n), {}, 0, "static", n // sharing) for n in range(count))
    return Schedule(jobs, count)


def batches_when_each_run_takes(schedule, seconds, slots=4):
    batches = []
    while not schedule.is_finished:
        for number, jobs in list(schedule.batches(slots)):
            schedule.settle(Report(number, [({}, seconds)] * len(jobs), ended=True))
            batches.append(jobs)
    return batches


@pytest.mark.parametrize(("seconds", "size"), [(1e-6, MAX_BATCH), (0.03, 34), (5, 1)])
def test_short_runs_are_batched_and_the_first_and_last_batches_are_small(seconds, size):
    sizes = list(map(len, batches_when_each_run_takes(schedule_of(5000), seconds)))
    assert (sizes[0], sizes[4], sizes[-1]) == (1, size, 1)


def test_runs_that_share_a_solve_stay_in_one_batch():
    batches = batches_when_each_run_takes(schedule_of(700, sharing=7), 0.1)
    assert {len(batch) for batch in batches} == {7, 14}


def test_work_in_flight_is_bounded():
    schedule = schedule_of(10**12)
    assert len(list(schedule.batches(6))) == 6
    assert list(schedule.batches(6)) == []


@pytest.mark.parametrize("seed", range(20))
def test_each_job_gets_one_outcome_through_losses_handbacks_and_late_reports(seed):
    chance = random.Random(seed)
    schedule, poison = schedule_of(300, sharing=3), {"17", "200"}
    flying, outcomes, deaths = {}, [], Counter()
    while not schedule.is_finished:
        flying.update(schedule.batches(chance.randint(1, 5)))
        number = chance.choice(list(flying))
        jobs, report = flying[number], Report(number, ended=chance.random() < 0.2)
        for _ in range(chance.randint(1, len(jobs))):
            if jobs[0].run_id in poison:
                deaths[jobs[0].run_id] += 1
                report.loss = LOST
                break
            report.outcomes.append(({"of": jobs.pop(0).run_id}, 0.02))
        report.ended = report.ended or bool(report.loss) or not jobs
        outcomes += schedule.settle(report)
        if report.ended:
            del flying[number]
            assert schedule.settle(Report(number, [({}, 0.0)], ended=True)) == []

    assert sorted(int(job.run_id) for job, _ in outcomes) == list(range(300))
    for job, outcome in outcomes:
        assert isinstance(outcome, Failure) if job.run_id in poison else outcome["of"] == job.run_id
    assert all(ATTEMPTS - 1 <= deaths[name] <= ATTEMPTS for name in poison)
