"""`regret`: a sweep, then a second one with the placements that the first found most often."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from edgero_dist.analysis.cube import Cube
from edgero_dist.analysis.formatting import listed
from edgero_dist.analysis.regrets import Regrets
from edgero_dist.errors import InputError, InputWarning
from edgero_dist.inputs.building import site_names
from edgero_dist.parameters import make_parameters
from edgero_dist.results.folder import Location
from edgero_dist.specs.axis_values import show_settings
from edgero_dist.specs.checks import Projection
from edgero_dist.specs.fixed_study import FixedStudy
from edgero_dist.specs.identity import FILE_PARAMETERS
from edgero_dist.specs.review import first_warnings
from edgero_dist.specs.spec import Spec, read_spec
from edgero_dist.sweep import driver
from edgero_dist.wording import counted


@dataclass(frozen=True)
class RegretResult:
    table: pd.DataFrame
    unfinished: int
    """The runs of either sweep that failed, or were never tried."""


def regret(
    spec: str | Path | Mapping,
    out: Location,
    candidates: int = 10,
    *,
    workers: int | None = None,
    address: str | None = None,
    serial: bool = False,
    progress: bool = True,
    retry: bool = False,
) -> pd.DataFrame:
    """Find what it costs to commit to one placement when the swept values are unknown.

    It runs or resumes the sweep as `run` does, takes for each method and seed the `candidates`
    placements that are most often best, and solves every point with each of them fixed and its
    vCPUs free. *Regret* is that objective over the point's best, less 1.

    Returns:
        A row for each `method`, `seed` and `placement`, by `infeasible_share` and then
        `max_regret`. These, `best_share` and `mean_regret` are over so many `points`; regrets are
        over those that the placement can serve. `unproven_points` and `planless_points` count the
        points that are left out.

    Raises:
        InputError: No method proves its objective, or an axis changes the candidate sites.

    Warns:
        InputWarning: A method is skipped, or runs are unfinished.
    """
    doubts: list[str] = []
    options = {"workers": workers, "address": address, "serial": serial, "retry": retry}
    result = sweep_regret(
        read_spec(spec), out, candidates, doubts.append, progress=progress, **options
    )
    for doubt in doubts:
        warnings.warn(doubt, InputWarning, stacklevel=2)
    return result.table


def sweep_regret(
    spec: Spec, out: Location, candidates: int, warn: Callable[[str], None], **options: Any
) -> RegretResult:
    """`regret` for a spec already read. `options` are those of `driver.drive`."""
    if type(candidates) is not int or candidates < 1:
        raise InputError(f"candidates is {candidates!r}; it must be a whole number, at least 1.")
    methods = spec.study.methods
    skipped = [method for method in methods if not spec.study.traits[method].exact]
    if len(skipped) == len(methods):
        raise InputError(
            f"Regret needs a proven objective, which {listed(skipped)} cannot give. Add a method "
            "such as adaptive."
        )
    _check_same_sites(spec)
    for warning in first_warnings(spec):
        warn(warning)
    if skipped:
        warn(f"Regret skips {listed(skipped)}, for want of a proven objective.")

    sweeps = [driver.drive(spec, out, warn=warn, **options)]
    cube = Cube(out, ["objective"])
    regrets = Regrets(cube, candidates)
    # After an early stop the candidates are not yet known, and the workers may be gone.
    if regrets.placements and not sweeps[0].remaining:
        # The stored study has the numbers as the folder has them, and so as its ids do.
        fixed = FixedStudy.of(cube.layout.study, regrets.placements, candidates)
        location = cube.results.folder.fixed_runs_location
        sweeps.append(driver.drive(replace(spec, study=fixed), location, warn=warn, **options))
    if empty := [x for x in methods if x not in skipped and x not in regrets.placements]:
        warn(f"No point has a proven plan under {listed(empty)}, so there is no candidate.")
    if unfinished := sum(each.total - each.done for each in sweeps):
        warn(
            f"{counted(unfinished, 'run')} failed or never ran, and their points count as "
            "unproven. `edgero status` lists failures, and the same command tries them again."
        )
    return RegretResult(regrets.table(), unfinished)


def _check_same_sites(spec: Spec) -> None:
    study = spec.study
    deciding = [name for name in study.swept if name in {*FILE_PARAMETERS, "edge_nodes"}]
    first, *others = Projection(study, deciding).points()
    for settings in others:
        pair = [make_parameters(each) for each in (first, settings)]
        for seed in study.seeds:
            if len({frozenset(site_names(each, seed, spec.sources)) for each in pair}) > 1:
                names = [name for name in deciding if first[name] != settings[name]]
                one, other = (
                    show_settings({x: each[x] for x in names}) for each in (first, settings)
                )
                raise InputError(
                    f"The candidate sites at {{{one}}} are not those at {{{other}}}, so no one "
                    f"placement fits every point. Give {listed(names)} one value under base."
                )
