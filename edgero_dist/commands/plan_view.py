"""A solved instance as a planner reads it."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from edgero_dist.inputs.notes import Doubt
from edgero_dist.methods.diagnosis import Mend
from edgero_dist.problem.instance import Instance
from edgero_dist.runs.single import Answer
from edgero_dist.wording import printable

_MOST_ROWS = 20


def show_plan(answer: Answer, instance: Instance, mends: list[Mend]) -> None:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    for note in instance.notes:
        if not isinstance(note, Doubt):  # those were shown as warnings
            console.print(_plain(f"Note: {note}"))
    console.print(f"{answer.method}, seed {answer.seed}: {_verdict(answer)}", style="bold")
    if answer.status == "infeasible":
        console.print(_plain(_remedy(answer, mends)))
    if answer.site_placed is None:
        return
    console.print(_purchases(answer, instance))
    console.print(_costs(answer))
    console.print(
        f"In operation: mean cost {_number(answer.mean_cost)}, worst {_number(answer.max_cost)}; "
        f"{answer.mean_drop:.2%} of requests dropped, at worst {answer.max_drop:.2%}"
        + (f"; average delay {answer.mean_delay_ms:.1f} ms." if answer.mean_delay_ms else ".")
    )
    console.print(_plain(_robustness(answer)))
    if answer.worst_demand is not None:
        console.print(_demand(answer, instance))


def _plain(text: str) -> Text:
    """A name from a file must pass for neither markup nor a control sequence."""
    return Text(printable(text))


def _number(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= 100 or value == 0 else f"{value:#.5g}"


def _table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE)
    for position, header in enumerate(headers):
        table.add_column(header, justify="right" if position else "left", overflow="fold")
    return table


def _verdict(answer: Answer) -> str:
    if answer.status == "infeasible":
        return "infeasible" + (f", blocked by {answer.blocked_by}" if answer.blocked_by else "")
    if answer.objective is None:
        return "time ran out before any plan was proven feasible; raise time_limit_s"
    status = "optimal" if answer.status == "optimal" else "stopped at the time limit"
    return f"{status} (gap {answer.gap:.4%}, {answer.solve_s:.3f} s)"


def _remedy(answer: Answer, mends: list[Mend]) -> str:
    if mends:
        changes = " and ".join(f"{mend.parameter} = {mend.value:.12g}" for mend in mends)
        return f"The nearest setting that works: {changes}."
    if answer.blocked_by == "capacity":
        return "Add sites or the cloud, or lower site_failures: some demand has nowhere to go."
    return "No nearby setting was found to work within time_limit_s."


def _purchases(answer: Answer, instance: Instance) -> Table:
    table = _table("Site", "vCPUs", "of", "$ per vCPU", "$ to place and store")
    for j, name in enumerate(answer.site_names):
        if answer.site_placed[j]:
            terms = instance.capacity[j], instance.price[j], instance.fixed_cost[j]
            table.add_row(_plain(name), _number(answer.site_vcpus[j]), *(f"{t:g}" for t in terms))
    if instance.has_cloud:
        table.add_row("cloud", _number(answer.cloud_vcpus), "", f"{instance.cloud_price:g}", "")
    table.caption = f"{answer.sites_placed} of {len(answer.site_names)} sites placed"
    idle = zip(answer.site_placed, answer.site_vcpus, instance.fixed_cost, strict=True)
    if any(placed and not vcpus and cost for placed, vcpus, cost in idle):
        table.caption += "; any without vCPUs only to meet min_sites"
    return table


def _costs(answer: Answer) -> Table:
    table = _table("Cost", "$")
    for label, value in (
        ("  placement", answer.placement_cost),
        ("  storage", answer.storage_cost),
        ("  edge vCPUs", answer.edge_cost),
        ("  cloud vCPUs", answer.cloud_cost),
        ("payment", answer.payment),
        ("delay", max(answer.objective - answer.payment, 0.0)),
        ("objective", answer.objective),
    ):
        table.add_row(label, _number(value))
    return table


def _robustness(answer: Answer) -> str:
    down = f", with {', '.join(answer.worst_failures)} down" if answer.worst_failures else ""
    if answer.robust is None:
        if answer.certify:
            return "Time ran out before the plan could be certified; raise time_limit_s."
        return "Not certified: add --set certify=true to check every demand of the set."
    if not answer.robust:
        return f"NOT robust: it cannot serve this demand within the delay bound{down}."
    proven = "Robust: it serves every demand of the set within the delay bound."
    if answer.worst_case_cost is None:
        return f"{proven} Time ran out before its worst case was found."
    return f"{proven} Worst-case cost {_number(answer.worst_case_cost)}{down}, at this demand:"


def _demand(answer: Answer, instance: Instance) -> Table:
    table = _table("Access point", "Forecast", "Worst-case demand", "Change")
    changes = answer.worst_demand - instance.forecast
    shown = sorted(sorted(range(len(changes)), key=lambda i: -abs(changes[i]))[:_MOST_ROWS])
    for i in shown:
        forecast = instance.forecast[i]
        moved = abs(changes[i]) > 1e-9 * forecast > 0
        table.add_row(
            _plain(answer.access_point_names[i]),
            _number(forecast),
            _number(answer.worst_demand[i]),
            f"{changes[i] / forecast:+.0%}" if moved else "",
        )
    if len(shown) < len(changes):
        table.caption = f"The {len(shown)} greatest changes; --json has all"
    return table
