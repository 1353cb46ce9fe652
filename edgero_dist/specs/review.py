"""What a valid spec will run, what was understood from its files, and what looks mistaken."""

import re
from collections.abc import Iterator
from itertools import islice

from edgero_dist.parameters import Settings, make_parameters
from edgero_dist.specs.axis_values import preview, show, show_settings
from edgero_dist.specs.checks import Projection
from edgero_dist.specs.describe import Description, describe
from edgero_dist.specs.identity import FILE_PARAMETERS
from edgero_dist.specs.spec import Spec
from edgero_dist.specs.study import Study
from edgero_dist.wording import counted

MAX_DESCRIBED = 50
_FIGURES = re.compile(r"\d[\d,.e+-]*( to \d[\d,.e+-]*)?|s\b")
"""A number, a span of numbers, or the plural that goes with either."""


def review(spec: Spec) -> Iterator[str]:
    """Yield the lines of `edgero check`."""
    study = spec.study
    product = study.point_count * len(study.seeds) * len(study.methods)
    yield (
        f"{study.name}: {counted(study.point_count, 'point')} x "
        f"{counted(len(study.seeds), 'seed')} x {counted(len(study.methods), 'method')}"
        + f", less {product - study.run_count:,} at unused arguments" * (study.run_count < product)
        + f" = {counted(study.run_count, 'run')}"
    )
    rows = list(_outline(study))
    width = max(len(label) for label, _ in rows)
    yield from (f"  {label:{width}}  {text}" for label, text in rows)

    warnings = dict.fromkeys(spec.warnings, "")
    understood: set[str] = set()

    def describe_at(settings: Settings) -> Description:
        return describe(make_parameters(settings), spec.sources, study.seeds[0], study.methods)

    swept_files = [name for name in study.swept if name in FILE_PARAMETERS]
    described = list(islice(Projection(study, FILE_PARAMETERS).points(), MAX_DESCRIBED + 1))
    for settings in described[:MAX_DESCRIBED]:
        description = describe_at(settings)
        files = show_settings({name: settings[name] for name in swept_files})
        if news := [line for line in description.understood if line not in understood]:
            understood.update(news)
            yield from ("", f"Inputs with {files}" if files else "Inputs")
            yield from (f"  {line}" for line in news)
        for warning in description.warnings:
            warnings.setdefault(warning, files)
    if len(described) > MAX_DESCRIBED:
        yield f"Only the first {MAX_DESCRIBED} combinations of files are shown; all were checked."
    kinds = {_FIGURES.sub("", line) for line in (*understood, *warnings)}
    # A wrong unit shows first at an end of a swept number.
    for name, settings in ((n, end) for n in study.swept for end in Projection(study, [n]).ends()):
        description = describe_at(settings)
        where = f"{name}: {show(settings[name])}"
        if news := _of_new_kinds(description.understood, kinds):
            yield from ("", f"Inputs with {where}", *(f"  {line}" for line in news))
        warnings |= dict.fromkeys(_of_new_kinds(description.warnings, kinds), where)

    if warnings:
        yield ""
    for warning, where in warnings.items():
        yield f"warning: With {where}: {warning}" if where else f"warning: {warning}"


def _of_new_kinds(lines: list[str], kinds: set[str]) -> list[str]:
    """Keep the lines that differ from all before them in more than their figures."""
    news = {kind: line for line in lines if (kind := _FIGURES.sub("", line)) not in kinds}
    kinds.update(news)
    return list(news.values())


def first_warnings(spec: Spec) -> list[str]:
    """Return the warnings worth showing unasked: the spec's own, and its first point's files'."""
    study, warnings = spec.study, list(spec.warnings)
    if not FILE_PARAMETERS.isdisjoint(study.digests):
        parameters = make_parameters(next(study.points()).settings)
        warnings += describe(parameters, spec.sources, study.seeds[0]).warnings
    return warnings


def _outline(study: Study) -> Iterator[tuple[str, str]]:
    own = study.digests.get("methods", {})
    yield "methods", ", ".join(name + " (your own)" * (name in own) for name in study.methods)
    yield "seeds", preview(study.seeds)
    yield from ((name, show(value)) for name, value in study.base.items())
    for number, axis in enumerate(study.axes):
        if (design := study.design) and design.axis == number:
            distinct = len(study.distinct[number])
            yield "sample", f"{design.kind}: {len(axis.values):,} positions, {distinct:,} distinct"
            for name, (low, high) in design.ranges.items():
                scale = ", log scale" if name in design.logarithmic else ""
                yield f"  {name}", f"{show(low)} to {show(high)}{scale}"
        elif len(axis.names) == 1:
            values = preview(axis.column(axis.names[0]))
            yield axis.names[0], f"{counted(len(axis.values), 'value')}: {values}"
        else:
            yield "zip", f"{counted(len(axis.values), 'value')}, moving together"
            yield from ((f"  {name}", preview(axis.column(name))) for name in axis.names)
    if excluded := study.grid_size - study.point_count:
        yield "excluded", f"{excluded:,} of {study.grid_size:,} points"
