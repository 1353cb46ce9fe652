"""`edgero solve`: one instance, shown as a plan or as JSON."""

import json
import os
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from edgero_dist.commands.options import (
    MethodName,
    Seed,
    Settings,
    SpecFile,
    input_paths,
    load_solver,
    read_point_and_warn,
    read_settings,
)
from edgero_dist.wording import printable

if TYPE_CHECKING:
    from edgero_dist.problem.plan import Solution
    from edgero_dist.runs.point import SoloPoint
    from edgero_dist.views.plan.account import Account

_FILES = ("plan.html", "plan.csv", "routing.csv")


def solve(
    spec: SpecFile = None,
    settings: Settings = None,
    method: MethodName = None,
    seed: Seed = None,
    alternatives: Annotated[
        int, typer.Option(metavar="N", min=0, help="Also find the N next best placements.")
    ] = 0,
    out: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Write plan.html, plan.csv and routing.csv here."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the run's row as JSON.")] = False,
) -> None:
    """Solve one instance and show its plan. Ctrl-C stops early, with the best plan so far."""
    overrides = read_settings(settings)
    from edgero_dist.runs.placements import check_has_alternatives
    from edgero_dist.views.output import check_files
    from edgero_dist.views.plan.terminal import show_plan
    from edgero_dist.views.watching import INTERRUPTED_STATUS, output_to_stderr

    with output_to_stderr():
        point = read_point_and_warn(spec, method, seed, overrides)
        if alternatives:
            check_has_alternatives(point.method)
        if out is not None:
            check_files([os.path.join(out, name) for name in _FILES], input_paths(point, spec))
        account = _solve(point, alternatives, needs_worst_case=out is not None)
    if as_json:
        _print_json(account, with_alternatives=alternatives > 0)
    else:
        show_plan(account)
    if out is not None:
        _write_files(account, out, point.spec.study.name if spec else "Edge plan")
    if account.was_interrupted:
        raise typer.Exit(INTERRUPTED_STATUS)


def _solve(point: "SoloPoint", alternative_count: int, needs_worst_case: bool) -> "Account":
    from edgero_dist.methods.certify import certify_plan
    from edgero_dist.methods.diagnosis import Diagnosis
    from edgero_dist.runs.placements import next_best
    from edgero_dist.runs.single import find_mends, solve_point
    from edgero_dist.views.plan.account import Account, certificate_of
    from edgero_dist.views.watching import showing_bounds, showing_progress, stopping_on_ctrl_c

    load_solver()
    cause, mends = None, []
    alternatives: list[Solution] = []
    with stopping_on_ctrl_c() as pressed:
        with showing_bounds():
            answer = solve_point(point)
        certificate = certificate_of(answer)
        if answer.status == "infeasible":
            with showing_progress(lambda: "looking for the nearest setting that works"):
                diagnosis = Diagnosis(point.method, point.instance, point.parameters, point.seed)
                cause = diagnosis.explanation(answer.blocked_by)
                mends = find_mends(point, answer.method)
        elif answer.site_placed is not None:
            if needs_worst_case and certificate is None:
                with showing_progress(lambda: "finding the plan's worst case"):
                    certificate = certify_plan(point.instance, answer.to_plan(), point.parameters)
            with showing_bounds(lambda: f"alternative {len(alternatives) + 1}: "):
                for solution in next_best(point, answer.to_plan(), alternative_count):
                    alternatives.append(solution)
    return Account(answer, certificate, cause, mends, alternatives, pressed.is_set())


def _print_json(account: "Account", with_alternatives: bool) -> None:
    from edgero_dist.views.plan.alternatives import alternatives_as_json

    row = account.answer.to_dict()
    row["finished_at"] = row["finished_at"].isoformat()
    row["mends"] = {mend.parameter: mend.value for mend in account.mends}
    if with_alternatives:
        row["alternatives"] = alternatives_as_json(account)
    print(json.dumps(row, indent=1, allow_nan=False))


def _write_files(account: "Account", folder: str, title: str) -> None:
    from edgero_dist.views.plan.page import write_plan

    sys.stdout.flush()
    if account.answer.site_placed is None:
        message = f"There is no plan, so nothing was written to {folder}."
        if os.path.exists(os.path.join(folder, _FILES[0])):
            message += " The files there are of an earlier plan."
    else:
        write_plan(account, title, *(os.path.join(folder, name) for name in _FILES))
        message = f"Wrote {os.path.join(folder, _FILES[0])}, with plan.csv and routing.csv."
    print(printable(message), file=sys.stderr)
