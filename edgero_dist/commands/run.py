"""The commands that run sweeps."""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from edgero_dist.commands.analyses import CsvFile

SweepSpec = Annotated[str, typer.Argument(metavar="SPEC", help="The sweep's YAML or JSON file.")]
Out = Annotated[
    str, typer.Option(metavar="DIR", help="Folder for the results, or s3://BUCKET/FOLDER.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="CPUs to use; by default, all that are allowed.")
]
Address = Annotated[
    str | None, typer.Option(metavar="ADDR", help="A running Ray cluster: auto or HOST:PORT.")
]
Serial = Annotated[bool, typer.Option("--serial", help="Run in this process, without Ray.")]
Retry = Annotated[
    bool, typer.Option("--retry", help="Also solve again the runs that hit the time limit.")
]


def run(
    spec: SweepSpec,
    out: Out,
    workers: Workers = None,
    address: Address = None,
    serial: Serial = False,
    retry: Retry = False,
) -> None:
    """Run a sweep, or resume it: only what the folder lacks is done."""
    _stop_as_on_ctrl_c()
    from edgero_dist.specs.review import first_warnings
    from edgero_dist.specs.spec import read_spec
    from edgero_dist.sweep import driver
    from edgero_dist.views.folder_text import show_comparison
    from edgero_dist.wording import printable

    read = read_spec(spec)
    for warning in first_warnings(read):
        print(f"warning: {printable(warning)}", file=sys.stderr)
    suspects: list[str] = []
    result = driver.drive(
        read,
        out,
        workers=workers,
        address=address,
        serial=serial,
        retry=retry,
        warn=suspects.append,
    )
    if result.done:
        show_comparison(out, read.study.methods)
    carried = f", {result.carried_over:,} carried over" if result.carried_over else ""
    print(f"{result.done:,} of {result.total:,} runs done ({result.new:,} new{carried}).", end=" ")
    print(f"Results are in {printable(result.out)}")
    for warning in suspects:
        sys.stdout.flush()
        print(f"warning: {warning}", file=sys.stderr)
    if result.done < result.total:
        print(
            f"{result.failed:,} failed and {result.remaining:,} remain. `edgero status` lists "
            "failures, and the same command tries them again."
        )
        raise typer.Exit(1)


def regret(
    spec: SweepSpec,
    out: Out,
    candidates: Annotated[
        int, typer.Option(metavar="N", help="Try the N placements that are most often best.")
    ] = 10,
    csv: CsvFile = None,
    workers: Workers = None,
    address: Address = None,
    serial: Serial = False,
    retry: Retry = False,
) -> None:
    """Run a sweep, then find which one placement loses least across all of its points."""
    _stop_as_on_ctrl_c()
    from edgero_dist.regret_sweep import sweep_regret
    from edgero_dist.specs.spec import read_spec
    from edgero_dist.views.console import note
    from edgero_dist.views.output import check_files
    from edgero_dist.views.regret_text import show_regrets
    from edgero_dist.views.spreadsheet import write_frame

    def warn(text: str) -> None:
        note(*f"warning: {text}".splitlines())

    read = read_spec(spec)
    check_files([] if csv is None else [csv], read.input_paths(Path(spec)))
    options = {"workers": workers, "address": address, "serial": serial, "retry": retry}
    result = sweep_regret(read, out, candidates, warn, **options)
    if csv is not None:
        write_frame(csv, result.table)
    show_regrets(result.table)
    if result.unfinished:
        raise typer.Exit(1)


def _stop_as_on_ctrl_c() -> None:
    """Make every stopping signal end the command with status 130."""
    from edgero_dist.sweep.signals import STOPPING

    for number in STOPPING:
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
