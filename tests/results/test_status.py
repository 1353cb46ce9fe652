from edgero_dist.results.writer import write_results
from tests.analysis.folders import command
from tests.results.made_up import rows_for, study_of


def test_the_time_left_counts_a_shared_solve_once(tmp_path, no_timers):
    study = study_of(range(10), seeds=2)
    first_seed = [row for row in rows_for(study, solve_s=10.0, evaluate_s=1.0) if row["seed"] == 0]
    write_results(tmp_path, study, first_seed)

    printed = command("status", tmp_path).stdout

    assert "20 of 40 runs done" in printed and "Time left: about 40 s on one CPU" in printed
