"""An answer in the terminal."""

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from edgero_dist.reading.notes import Doubt
from edgero_dist.views.plan.account import Account, amount
from edgero_dist.views.plan.alternatives import alternatives_note, alternatives_of
from edgero_dist.views.plan.dropping import cheap_dropping
from edgero_dist.wording import printable

_MOST_ROWS = 20


def show_plan(account: Account) -> None:
    answer = account.answer
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)

    def say(text: str | None, style: str = "") -> None:
        if text:
            console.print(_literal(text), style=style)

    for note in account.instance.notes:
        if not isinstance(note, Doubt):  # those were shown as warnings
            say(f"Note: {note}")
    say(f"{answer.method}, seed {answer.seed}: {account.verdict}", "bold")
    if answer.status == "infeasible":
        say(account.cause)
        say(account.remedy)
    if answer.site_placed is None:
        return
    console.print(_purchases(account))
    console.print(_costs(account))
    say(account.operation)
    say(cheap_dropping(account), "bold")
    say(account.robustness)
    if account.worst_case:
        say(account.worst_case)
        console.print(_worst_demand(account))
    if account.alternatives:
        if rows := alternatives_of(account):
            table = _table("Next best placements", "Objective", "Costs more by")
            for row in rows:
                table.add_row(_literal(f"{row.rank}. {row.change}"), row.objective, row.extra_cost)
            console.print(table)
        say(alternatives_note(account))


def _literal(text: str) -> Text:
    """A name from a file must pass for neither markup nor a control sequence."""
    return Text(printable(text))


def _table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE)
    for position, header in enumerate(headers):
        table.add_column(header, justify="right" if position else "left", overflow="fold")
    return table


def _purchases(account: Account) -> Table:
    instance = account.instance
    owns = any(site.owned for site in account.purchases)
    blank = [""] * owns
    amounts = ["vCPUs", *["Owned"] * owns, "Capacity"]
    table = _table("Site", *amounts, "$ per vCPU", "$ to place and store")
    for site in account.purchases:
        terms = [*[site.owned] * owns, site.capacity, site.price, site.fixed_cost]
        name = _literal(site.name + " (pinned)" * site.is_pinned)
        table.add_row(name, amount(site.vcpus), *(f"{term:g}" for term in terms))
    if instance.has_cloud:
        vcpus = amount(account.plan.cloud_vcpus)
        table.add_row("cloud", vcpus, *blank, "", f"{instance.cloud_price:g}")
    if instance.on_demand_price is not None:
        table.add_row("on demand", "as needed", *blank, "", f"{instance.on_demand_price:g}")
    table.caption = _literal(account.site_count)
    return table


def _costs(account: Account) -> Table:
    table = _table("Cost", "$")
    for label, value, is_sum in account.costs:
        table.add_row(label if is_sum else f"  {label}", amount(value))
    return table


def _worst_demand(account: Account) -> Table:
    instance, worst = account.instance, account.routings["in the worst case"].demand
    table = _table("Access point", "Forecast", "Worst-case demand", "Change")
    greatest = np.argsort(-np.abs(worst - instance.forecast), kind="stable")[:_MOST_ROWS]
    for i in sorted(greatest):
        name = _literal(instance.access_point_names[i])
        table.add_row(name, amount(instance.forecast[i]), amount(worst[i]), account.change_at(i))
    if len(greatest) < len(worst):
        table.caption = f"The {len(greatest)} greatest changes; --json has all"
    return table
