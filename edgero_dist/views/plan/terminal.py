"""An answer in the terminal."""

import json

import numpy as np
from rich.table import Table
from rich.text import Text

from edgero_dist.reading.notes import Doubt
from edgero_dist.views.console import folding_table, plain_console
from edgero_dist.views.plan.account import BURST_NOTE, Account, amount
from edgero_dist.views.plan.alternatives import (
    alternatives_as_json,
    alternatives_note,
    alternatives_of,
)
from edgero_dist.views.plan.dropping import cheap_dropping
from edgero_dist.wording import printable

_MOST_ROWS = 20


def show_plan(account: Account) -> None:
    answer = account.answer
    console = plain_console()

    def say(text: str | None, style: str = "") -> None:
        if text:
            console.print(printable(text), style=style)

    for note in account.instance.notes:
        if not isinstance(note, Doubt):  # those were shown as warnings
            say(f"Note: {note}")
    say(f"{answer.method}, seed {answer.seed}: {account.verdict}", "bold")
    for name, value in answer.metrics.items():
        say(f"metric.{name}: {'null' if value is None else format(value, '.6g')}")
    if answer.status == "infeasible":
        say(account.cause)
        say(account.remedy)
    if answer.site_placed is None:
        return
    console.print(_purchases(account))
    if account.bursts:
        console.print(_on_demand(account))
        say(BURST_NOTE)
    console.print(_costs(account))
    console.print(_bill(account))
    say(account.operation)
    say(cheap_dropping(account), "bold")
    say(account.robustness)
    say(" ".join(account.assumptions), "bold")
    if account.worst_case:
        say(account.worst_case)
        console.print(_worst_demand(account))
    if account.alternatives:
        if rows := alternatives_of(account):
            table = folding_table("Next best placements", "Objective", "Costs more by")
            for row in rows:
                table.add_row(printable(f"{row.rank}. {row.change}"), row.objective, row.extra_cost)
            console.print(table)
        say(alternatives_note(account))


def print_json(account: Account, with_alternatives: bool) -> None:
    row = account.answer.to_dict()
    row["finished_at"] = row["finished_at"].isoformat()
    row["mends"] = {mend.parameter: mend.value for mend in account.mends}
    if with_alternatives:
        row["alternatives"] = alternatives_as_json(account)
    print(json.dumps(row, indent=1, allow_nan=False))


def _purchases(account: Account) -> Table:
    instance = account.instance
    owns = any(site.owned for site in account.purchases)
    blank = [""] * owns
    amounts = ["Reserve" if account.bursts else "vCPUs", *["Owned"] * owns, "Capacity"]
    table = folding_table("Site", *amounts, "$ per vCPU", "$ to place and store")
    for site in account.purchases:
        terms = [*[site.owned] * owns, site.capacity, site.price, site.fixed_cost]
        name = printable(site.name + " (pinned)" * site.is_pinned)
        table.add_row(name, amount(site.vcpus), *(f"{term:g}" for term in terms))
    if instance.has_cloud:
        vcpus = amount(account.plan.cloud_vcpus)
        table.add_row("cloud", vcpus, *blank, "", f"{instance.cloud_price:g}")
    if instance.on_demand_price is not None:
        table.add_row("on demand", "as needed", *blank, "", f"{instance.on_demand_price:g}")
    table.caption = Text(printable(account.site_count))
    return table


def _on_demand(account: Account) -> Table:
    table = folding_table("On demand at", "Quota", "Greatest burst", "$ per vCPU")
    for site in account.purchases:
        if site.quota is not None:
            vcpus = amount(site.quota), amount(site.greatest_burst or 0.0)
            table.add_row(printable(site.name), *vcpus, f"{site.on_demand_price:.4g}")
    return table


def _bill(account: Account) -> Table:
    table = folding_table("Bill in testing", "$ on average", "$ in a bad period")
    *parts, total = account.bill.lines
    for label, mean, tail in (*(x._replace(label=f"  {x.label}") for x in parts), total):
        table.add_row(label, amount(mean), amount(tail))
    table.caption = account.bill.caption
    return table


def _costs(account: Account) -> Table:
    table = folding_table("Cost", "$")
    for label, value, is_sum in account.costs:
        table.add_row(label if is_sum else f"  {label}", amount(value))
    return table


def _worst_demand(account: Account) -> Table:
    instance, worst = account.instance, account.routings["in the worst case"].demand
    table = folding_table("Access point", "Forecast", "Worst-case demand", "Change")
    greatest = np.argsort(-np.abs(worst - instance.forecast), kind="stable")[:_MOST_ROWS]
    for i in sorted(greatest):
        name = printable(instance.access_point_names[i])
        table.add_row(name, amount(instance.forecast[i]), amount(worst[i]), account.change_at(i))
    if len(greatest) < len(worst):
        table.caption = f"The {len(greatest)} greatest changes; --json has all"
    return table
