"""What a sweep shows, in plain words. Every comparison is paired by seed, at a stated point."""

from collections.abc import Iterator

import numpy as np

from edgero_dist.analysis.cube import RunState
from edgero_dist.analysis.formatting import listed, money, number, percent, title, unit_of
from edgero_dist.analysis.indices import ESTIMATORS, INDEX_WORDS
from edgero_dist.analysis.ranking import INFEASIBILITY, leading_index, omissions, where_confined
from edgero_dist.analysis.summary import differences_among
from edgero_dist.views.report import regret_part
from edgero_dist.views.report.findings_plans import chosen_sites, given_plan
from edgero_dist.views.report.statement import TIE, Statement, interval_of
from edgero_dist.views.report.view import View
from edgero_dist.wording import STALL_MEND, counted, printable

_NO_DROP = 1e-7


def findings(view: View) -> list[Statement]:
    found = [*_incomplete_sweep(view), *given_plan(view), *regret_part.finding(view)]
    if len(view.compared) > 1:
        found += _cheapest(view)
        found += _differences(view)
    elif view.compared:
        found.append(_single_method(view))
    for find in (_drops, _on_demand, chosen_sites, _most_important, _robustness, _unsolved):
        found += find(view)
    return [*found, *_drives_infeasibility(view), *_where_plans_fail(view)]


def _incomplete_sweep(view: View) -> Iterator[Statement]:
    planned = int(view.cube.is_distinct.sum())
    if failed := len(view.failures):
        causes = view.failures["cause"].value_counts().items()
        detail = (
            f"Cause: {listed(f'{cause} ({count:,})' for cause, count in causes)}. "
            "They are listed below, and running the sweep again retries them."
        )
        yield Statement(f"{counted(failed, 'run')} failed.", detail, True)
    if (waiting := view.total(RunState.MISSING) - failed) == planned:
        detail = f"None of its {counted(planned, 'run')} has a result. Report again once some do."
        yield Statement("The sweep has no results yet.", detail, True)
    elif waiting:
        detail = f"{waiting:,} of {planned:,} runs are still to come, so what follows may change."
        yield Statement("The sweep is not finished.", detail, True)


def _cheapest(view: View) -> Iterator[Statement]:
    for metric, when in (("mean_cost", "on average"), ("max_cost", "in the worst test scenario")):
        everywhere = view.cube.mean(metric).mean
        means = everywhere[view.focus]
        if np.isnan(means[view.compared]).any():
            continue
        order = sorted(view.compared, key=lambda index: means[index])
        best = [index for index in order if means[index] <= means[order[0]] * (1 + TIE)]
        names = [view.methods[index] for index in best]
        if len(best) == len(order):
            headline = f"The methods cost the same {when}."
            detail = f"{money(means[order[0]])} each."
        else:
            rival = order[len(best)]
            values = view.cube.values[metric][view.focus]
            lead = view.paired(values[rival] - values[order[0]])
            verb = "is" if len(best) == 1 else "are"
            beaten = everywhere < everywhere[:, [order[0]]] / (1 + TIE)
            headline = f"{listed(names)} {verb} cheapest {when}{' here' if beaten.any() else ''}"
            headline += ", but not clearly." if lead.low <= 0 else "."
            others = listed(f"{money(means[x])} for {view.methods[x]}" for x in order[len(best) :])
            detail = (
                f"{money(means[order[0]])} in operation, against {others}. The lead over "
                f"{view.methods[rival]} is {money(lead.mean)}{interval_of(lead)}."
            )
        yield Statement(headline, detail + _leads_across_points(view, everywhere))


def _leads_across_points(view: View, means: np.ndarray) -> str:
    contested = means[np.count_nonzero(~np.isnan(means), axis=1) > 1]
    if len(contested) < 2:
        return ""
    wins = (contested <= np.nanmin(contested, axis=1, keepdims=True) * (1 + TIE)).sum(axis=0)
    if wins.sum() == np.count_nonzero(~np.isnan(contested)):
        return f" They tie at all {len(contested):,} points compared."
    order = [index for index in np.argsort(-wins, kind="stable") if wins[index]]
    leader, *others = order
    some = "all" if wins[leader] == len(contested) else f"{wins[leader]:,} of the"
    rest = "".join(f", {view.methods[index]} at {wins[index]:,}" for index in others)
    ties = " (ties count for each)" if wins.sum() > len(contested) else ""
    lead = f"{view.methods[leader]} leads at {some} {len(contested):,} points compared"
    return f" Across the sweep, {lead}{rest}{ties}."


def _differences(view: View) -> Iterator[Statement]:
    for difference in differences_among({x: view.traits[x] for x in view.compared_methods}):
        if not (robust := [x for x in difference.methods if view.traits[x].serves_set]):
            continue
        method, baseline = view.leading_method(robust), difference.baseline
        differences, shares = difference.of(view.cube, method)
        here, share = differences.at(view.focus), shares[view.focus]
        if np.isnan(share):
            continue
        if abs(share) <= TIE:
            headline = f"{method} and {baseline} plan for the same cost here."
            detail = f"They differ by {percent(abs(share))}"
        elif view.traits[baseline].trains:
            headline = f"The guarantee adds {percent(share)} to the planned cost."
            detail = f"{method} plans for {money(here.mean)} more than {baseline}, which has none"
        elif difference.sign > 0:
            headline = f"Robustness adds {percent(share)} to the planned cost."
            detail = f"{method} plans for {money(here.mean)} more than {baseline}"
        else:
            headline = f"Adapting the routing saves {percent(share)}."
            detail = f"{method} plans for {money(here.mean)} less than {baseline}"
        detail += interval_of(here) if abs(share) > TIE else ""
        if here.seeds != view.seed_count:
            detail += f", over the {counted(here.seeds, 'seed')} that both solved"
        detail += "."
        if np.count_nonzero(~np.isnan(shares)) > 1 and np.nanmax(shares) - np.nanmin(shares) > TIE:
            detail += (
                f" Across the sweep this runs from {percent(np.nanmin(shares))} to "
                f"{percent(np.nanmax(shares))}, the most at "
                f"{view.layout.describe(int(np.nanargmax(shares)))}."
            )
        if view.traits[baseline].trains:
            costs = (_in_operation(view, each) for each in (method, baseline))
            detail += f" In operation{' here' * bool(view.layout.varying)}, {' '.join(costs)}"
        yield Statement(headline, detail)


def _in_operation(view: View, method: str) -> str:
    mean, tail, drop = (
        view.cube.mean(metric, view.focus).at(view.methods.index(method)).mean
        for metric in ("mean_cost", "cvar95_cost", "max_drop")
    )
    drops = f"up to {percent(drop)} of the requests" if drop > _NO_DROP else "nothing"
    return (
        f"{method} costs {money(mean)} on average and {money(tail)} in the costliest 5%, and "
        f"drops {drops}."
    )


def _single_method(view: View) -> Statement:
    (index,) = view.compared
    planned, mean, tail, worst = (
        view.cube.mean(metric, view.focus).at(index)
        for metric in ("objective", "mean_cost", "cvar95_cost", "max_cost")
    )
    planning = "Its" if np.isnan(planned.mean) else f"It plans for {money(planned.mean)}, and its"
    return Statement(
        f"{view.methods[index]} costs {money(mean.mean)} in operation.",
        f"That is the mean{interval_of(mean)}. {planning} worst "
        f"test scenario costs {money(worst.mean)}. The costliest 5% average {money(tail.mean)}.",
    )


def _drops(view: View) -> Iterator[Statement]:
    mean, worst = (view.cube.mean(name, view.focus).mean for name in ("mean_drop", "max_drop"))
    dropping = [index for index in view.compared if worst[index] > _NO_DROP]
    serving = [view.methods[index] for index in view.compared if worst[index] <= _NO_DROP]
    losing = view.cube.solved & (view.cube.values["max_drop"] > _NO_DROP)
    elsewhere = [method for method in serving if losing[:, view.methods.index(method)].any()]
    where = " here" if elsewhere else ""
    others = f" Other runs of {listed(elsewhere)} do lose some." if elsewhere else ""
    if dropping:
        detail = " ".join(
            f"{view.methods[index]} drops {percent(mean[index])} on average and "
            f"{percent(worst[index])} in its worst test scenario."
            for index in dropping
        )
        detail += f" Under {listed(serving)} nothing is lost{where}.{others}" if serving else ""
        names = listed(view.methods[index] for index in dropping)
        yield Statement(f"Requests are lost under {names}.", detail)
    elif serving:
        detail = f"Every plan compared serves every test scenario in full.{others}"
        yield Statement(f"No requests are lost{where}.", detail)


def _on_demand(view: View) -> Iterator[Statement]:
    mean, most = (view.cube.mean(f"{x}_on_demand_vcpus", view.focus).mean for x in ("mean", "max"))
    if buying := [index for index in view.compared if most[index] > 0]:
        detail = " ".join(
            f"{view.methods[index]} buys {number(mean[index])} vCPUs on average and "
            f"{number(most[index])} in its busiest test scenario."
            for index in buying
        )
        detail += " A guarantee assumes that vCPUs on demand can be had, even beyond those figures."
        yield Statement("vCPUs are bought on demand.", detail)


def _most_important(view: View) -> Iterator[Statement]:
    if view.ranked is None:
        return
    method = view.leading_method(view.ranked["method"].unique())
    rows = view.ranked[view.ranked["method"] == method]
    index = ESTIMATORS[rows["estimator"].iloc[0]].indices[0]
    first, *others = rows.dropna(subset=index).to_dict("records")
    unit = unit_of(view.metric)

    def size(row: dict) -> str:
        if index in ("total", "first_order"):
            return percent(max(row[index], 0))
        return money(row[index]) if unit == "$" else f"{number(row[index])} {unit}".strip()

    subject = f"{method}'s {title(view.metric).lower()}"
    if index == "main_effect":
        detail = (
            f"Taking {first['parameter']} from {first['lowest_at']} to {first['highest_at']} "
            f"raises {subject} by {size(first)}"
            f"{', averaged over the other swept values' if others else ''}."
        )
    elif index == "mu_star":
        detail = f"Over its range {first['parameter']} moves {subject} by about {size(first)}."
    else:
        how = "with its interactions" if index == "total" else "alone"
        detail = f"{first['parameter']} explains {size(first)} of the variance of {subject}, {how}."
    headline = f"{first['parameter']} matters{' most' if others else ''}."
    if others:
        following = listed(f"{row['parameter']} ({size(row)})" for row in others[:3])
        detail += f" Next: {following}."
        second = others[0]
        is_close = first[f"{index}_low"] <= second[index] or second[f"{index}_high"] >= first[index]
        if is_close and second[index] > 0:
            headline = f"{first['parameter']} and {second['parameter']} matter most."
    if first[index] > 0:
        yield Statement(headline, " ".join([detail, *omissions(rows)]))


def _drives_infeasibility(view: View) -> Iterator[Statement]:
    if (table := view.ranked_by_infeasibility) is None:
        return
    method, index = view.leading_method(table["method"].unique()), leading_index(view.layout)
    rows = table[(table["method"] == method) & (table[INFEASIBILITY] > 0)].head(4)
    if len(rows):
        pairs = zip(rows["parameter"], rows[INFEASIBILITY], strict=True)
        effects = listed(f"{number(effect, 2)} for {name}" for name, effect in pairs)
        detail = (
            f"The {INDEX_WORDS[index]} on {method}'s share of runs without a plan is {effects}."
        )
        yield Statement(
            f"{rows['parameter'].iloc[0]} does most to decide if a plan exists.", detail
        )


def _where_plans_fail(view: View) -> Iterator[Statement]:
    if not (view.discovery and (rules := view.discovery.boxed_rules)):
        return
    method = view.leading_method(rule.method for rule in rules)
    best = next(rule for rule in rules if rule.method == method)
    detail = (
        f"Of {counted(best.held_out, 'run')} there that had no part in choosing this rule, "
        f"{percent(best.precision)} {view.discovery.condition}. The rule takes in "
        f"{percent(best.recall)} of such runs."
    )
    if len(rules) > 1:
        detail += f" The figure “Where plans fail” has all {len(rules)} rules."
    if best.precision > 0:
        verb = "fails" if best.precision >= 0.9 else "can fail"
        yield Statement(f"{method} {verb} where {best.rule}.", detail)


def _robustness(view: View) -> Iterator[Statement]:
    robust = np.where(view.cube.solved & view.cube.is_distinct, view.cube.values["robust"], np.nan)
    failed, checked = (robust == 0).sum(axis=(0, 2)), (~np.isnan(robust)).sum(axis=(0, 2))
    failed *= [not view.traits[x].is_given for x in view.methods]  # it has a finding of its own
    if failed.any():
        counts = listed(
            f"{failed[index]:,} of {view.methods[index]}'s {counted(checked[index], 'plan')}"
            for index in np.flatnonzero(failed)
        )
        detail = f"Over the whole sweep, some demand in the uncertainty set breaks {counts}."
        yield Statement("Some plans are not robust.", detail, True)
    for index in view.compared:
        if not view.traits[method := view.methods[index]].exact and not checked[index]:
            detail = "Nothing proves that they meet the delay bound. Set certify: true to find out."
            yield Statement(f"{method}'s plans are unchecked.", detail, True)


def _unsolved(view: View) -> Iterator[Statement]:
    everywhere = np.arange(view.layout.point_count)
    for status, state in (
        (RunState.INFEASIBLE, "found that no plan exists"),
        (RunState.NO_PLAN, "found no plan, though one may exist"),
        (RunState.TIME_LIMIT, "stopped at the time limit"),
    ):
        counts = view.cube.count(status)
        if not counts.any():
            continue
        totals = zip(view.methods, view.cube.runs_with(status), strict=True)
        by_method = listed(f"{count:,} of {method}" for method, count in totals if count)
        where = where_confined(view.layout, np.flatnonzero(counts.any(axis=1)), everywhere)
        detail = f"{by_method}{where}."
        if status == RunState.INFEASIBLE and (
            causes := view.value_counts["blocked_by"].most_common(4)
        ):
            detail += f" Blocked by {listed(f'{printable(why)} ({n:,})' for why, n in causes)}."
        gaps = view.cube.values["gap"][view.cube.status == status]
        if status == RunState.TIME_LIMIT:
            detail += " Their plans are not proven optimal, so no mean here includes them."
            if stalled := view.value_counts["stopped_by"]["stall"]:
                detail += f" In {counted(stalled, 'run')} it was rounding, not time; {STALL_MEND}."
            if not np.isnan(gaps).all():
                detail += f" The widest gap left is {percent(np.nanmax(gaps))}."
        yield Statement(f"{counted(view.total(status), 'run')} {state}.", detail, True)
