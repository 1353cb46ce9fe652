"""Findings about the plans themselves: the sites that are chosen, and how the user's own fares."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from edgero_dist.analysis.formatting import listed, money, percent, some_of
from edgero_dist.analysis.run_layout import Indices
from edgero_dist.views.report.statement import TIE, Statement, interval_of
from edgero_dist.views.report.view import View
from edgero_dist.wording import counted, printable


def chosen_sites(view: View) -> Iterator[Statement]:
    choosing = [x for x in view.compared_methods if not view.traits[x].is_given]
    if not choosing:
        return
    method, use = view.leading_method(choosing), view.site_use
    index = view.methods.index(method)
    times, plans = use.times_placed[index].most_common(), int(use.distinct_plans[index])
    if plans < 2 or not times:
        return
    always = sorted(printable(site) for site, count in times if count == plans)
    never = sorted(printable(site) for site, count in times if not count)
    sometimes = [f"{printable(x)} in {count:,}" for x, count in times if 0 < count < plans]
    headline = f"{some_of(always) if always else 'No site'} {'are' if always[1:] else 'is'}"
    under = "" if use.seed is None else f" for seed {use.seed}"
    detail = f"That is among all {plans:,} of {method}'s plans{under}."
    detail += f" It places {some_of(sometimes)}." if sometimes else ""
    detail += f" It never places {some_of(never)}." if never else ""
    yield Statement(f"{headline} chosen everywhere.", detail)


def given_plan(view: View) -> Iterator[Statement]:
    for index, method in enumerate(view.methods):
        if view.traits[method].is_given:
            yield from _what_breaks_it(view, index)
            yield from _what_the_best_plan_saves(view, index)


def _what_breaks_it(view: View, given: int) -> Iterator[Statement]:
    robust = view.cube.values["robust"][:, given]
    broken, holds = (robust == 0).any(axis=1), (robust == 1).all(axis=1)
    if not broken.any():
        if holds.any():
            where = f"all {holds.size:,}" if holds.all() else f"{holds.sum():,} of {holds.size:,}"
            detail = "It is proven to serve every demand of the uncertainty set"
            detail += f", at {where} points." if holds.size > 1 else "."
            yield Statement("Nothing was found to break the given plan.", detail)
        return
    sentences = []
    if broken[view.focus]:
        where = f" at {view.layout.describe(view.focus)}" if view.layout.varying else ""
        down = _failures_at(view, given, np.array([view.focus]))
        sentences.append(f"It breaks already{where}{down}.")
    else:
        for factor in view.axes:
            points = view.along(factor)
            if len(breaking := points[broken[points]]):
                values = some_of([factor.label(code) for code in factor.codes[breaking]], "or")
                down = _failures_at(view, given, breaking)
                sentences.append(f"It breaks where {factor.name} is {values}{down}.")
        if holds[view.focus]:
            sentences.insert(0, f"It holds at {view.layout.describe(view.focus)}.")
    if broken.size > 1:
        sentences.append(f"In all, it breaks at {broken.sum():,} of {broken.size:,} points.")
    choice = ", and --set each swept parameter" if broken.size > 1 else ""
    sentences.append(
        f"To see the demand that does it, use edgero solve SPEC --method given{choice}."
    )
    yield Statement("The given plan can be broken.", " ".join(sentences), True)


def _failures_at(view: View, given: int, points: Indices) -> str:
    """Name the failure that most often comes with the demand that breaks the plan."""
    failures: Counter[tuple[str, ...]] = Counter()
    for batch, slots in view.cube.scan(["worst_failures"], repeated=True):
        point, method, _ = np.unravel_index(slots, view.layout.shape)
        breaks = view.cube.values["robust"].take(slots) == 0
        found = batch["worst_failures"].filter(breaks & (method == given) & np.isin(point, points))
        failures.update(tuple(sites) for sites in found.to_pylist() if sites)
    if not failures:
        return ""
    sites = max(sorted(failures), key=lambda each: (failures[each], -len(each)))
    return f", for example with {listed(map(printable, sites))} down"


def _what_the_best_plan_saves(view: View, given: int) -> Iterator[Statement]:
    rivals = [x for x in view.compared_methods if view.traits[x].optimises]
    if given not in view.compared or not rivals:
        return
    best = view.leading_method(rivals)
    (mean, share), (payment, _), (worst, _) = (
        view.cube.difference(metric, best, view.methods[given], view.focus)
        for metric in ("mean_cost", "payment", "worst_case_cost")
    )
    if abs(share) <= TIE or mean.mean == 0:
        headline = f"{best}'s plan would cost the same as the given one."
    elif mean.mean < 0:
        headline = f"{best}'s plan would save {percent(-float(share))} on the given one."
    else:
        headline = f"{best}'s plan would cost {money(mean.mean)} more than the given one."
    size = mean._replace(mean=abs(mean.mean))
    detail = (
        f"In operation it costs {_more_or_less(mean.mean)} on average{interval_of(size)}, and its "
        f"payment is {_more_or_less(payment.mean)}."
    )
    if not np.isnan(worst.mean):
        detail += f" Its proven worst case costs {_more_or_less(worst.mean)}."
    robust = view.cube.mean("robust", view.focus).mean
    if robust[given] < 1 and robust[view.methods.index(best)] == 1:
        detail += " Unlike the given plan, it is robust."
    if mean.seeds != view.seed_count:
        detail += f" This is over the {counted(mean.seeds, 'seed')} that {best} solved."
    yield Statement(headline, detail)


def _more_or_less(difference: float) -> str:
    if difference == 0:
        return "the same"
    return f"{money(abs(difference))} {'more' if difference > 0 else 'less'}"
