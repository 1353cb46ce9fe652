"""`edgero solve`: one instance, shown as a plan or as JSON."""

from typing import Annotated

import typer

from edgero_dist.commands import options


def solve(
    spec: options.SpecFile = None,
    settings: options.Settings = None,
    method: options.MethodName = None,
    seed: options.Seed = None,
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
    overrides = options.read_settings(settings)
    from edgero_dist.runs.placements import check_has_alternatives
    from edgero_dist.views.output import check_files
    from edgero_dist.views.plan import page, terminal
    from edgero_dist.views.plan.watched_solve import solve_and_explain
    from edgero_dist.views.watching import INTERRUPTED_STATUS, output_to_stderr

    with output_to_stderr():
        point = options.read_point_and_warn(spec, method, seed, overrides)
        if alternatives:
            check_has_alternatives(point.method)
        if out is not None:
            check_files(page.paths_in(out), options.input_paths(point, spec))
        account = solve_and_explain(point, alternatives, needs_worst_case=out is not None)
    if as_json:
        terminal.print_json(account, with_alternatives=alternatives > 0)
    else:
        terminal.show_plan(account)
    if out is not None:
        page.write_plan(account, out, point.spec.study.name if spec else "Edge plan")
    if account.was_interrupted:
        raise typer.Exit(INTERRUPTED_STATUS)
