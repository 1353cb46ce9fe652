"""Small studies, and rows for them with values that can be told from the run."""

from edgero_dist.specs.study import Axis, Study


def study_of(budgets=(1.0, 2.0), seeds=2, **base):
    axis = Axis(("budget",), [(float(budget),) for budget in budgets])
    seeds = tuple(range(seeds) if isinstance(seeds, int) else seeds)
    return Study("made up", ("static", "adaptive"), seeds, base, (axis,))


def rows_for(study, **columns):
    return [
        {
            "run_id": run.run_id,
            "seed": run.seed,
            "method": run.method,
            "objective": run.point.settings["budget"] + run.seed,
            **run.point.settings,
            **columns,
        }
        for run in study.runs()
    ]
