"""The order of a study's runs: seed by seed, with those that can share a solve side by side."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, groupby, islice

from edgero_dist.methods.registry import ignored_parameters
from edgero_dist.parameters import Parameters
from edgero_dist.results.run_ids import RunIds
from edgero_dist.specs.study import Run, Study
from edgero_dist.sweep.messages import Job

_STRETCH = 4096
_DEFAULTS = Parameters()


def ordered_jobs(study: Study, done: RunIds, failed: RunIds) -> Iterator[Job]:
    """Yield what is not done, lazily. Earlier failures come last, so they hold up nothing new."""
    numbers = count()
    retries = []
    for group in _groups(study, done):
        solve = next(numbers)
        for run in group:
            job = Job(run.run_id, run.point.settings, run.seed, run.method, solve)
            if run.run_id in failed:
                retries.append(job._replace(failed_before=True))
            else:
                yield job
    yield from retries


def _groups(study: Study, done: RunIds) -> Iterator[list[Run]]:
    base = _DEFAULTS.model_copy(update=study.base)
    votes = Counter(name for each in study.methods for name in ignored_parameters(each, base))
    swept = [name for axis in study.axes for name in axis.names]
    can_share = not votes.keys().isdisjoint(swept)

    def essentials(run: Run) -> tuple[object, ...]:
        settings = run.point.settings
        ignored = ignored_parameters(run.method, _DEFAULTS.model_copy(update=settings))
        return tuple((name, settings[name]) for name in swept if name not in ignored)

    for seed in study.seeds:
        runs = replace(study, seeds=(seed,)).runs()
        missing = (run for run in runs if run.run_id not in done)
        if not can_share:
            yield from ([run] for run in missing)
            continue
        # No one order of the axes suits every method, so each method's stretch is regrouped.
        for _, same_method in groupby(missing, lambda run: run.method):
            while stretch := list(islice(same_method, _STRETCH)):
                groups: dict[tuple[object, ...], list[Run]] = {}
                for run in stretch:
                    groups.setdefault(essentials(run), []).append(run)
                yield from groups.values()
