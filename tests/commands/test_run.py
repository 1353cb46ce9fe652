import os
import pty
import re
from contextlib import suppress

import pytest
import typer

from edgero_dist.cli import app
from tests.analysis.folders import command
from tests.support import edgero
from tests.sweep.scripted import INFEASIBLE_IF_STATIC, PLAIN, RAISE
from tests.sweep.stage import spec_of, stage

__all__ = ["stage"]


def test_a_sweep_ends_with_a_fair_table_and_its_place_and_shows_a_bar_on_a_terminal(stage):
    spec = spec_of([PLAIN, INFEASIBLE_IF_STATIC], 2, ["static", "adaptive"], name="[bold]mine")
    screen, terminal = pty.openpty()
    sweep = stage.start(spec, "--serial", stderr=terminal, TERM="xterm", TTY_INTERACTIVE="1")
    os.close(terminal)
    shown = b""
    with open(screen, "rb", 0) as reader, suppress(OSError):
        while chunk := reader.read(4096):
            shown += chunk
    assert sweep.wait(120) == 0
    assert b"[bold]mine" in shown and "━" in shown.decode() and b"8 of 8 runs done" in shown
    table = [line.split() for line in stage.lines("stdout")]
    assert table[0][:2] == ["method", "objective"] and table[0][-1] == "infeasible"
    assert [row[:2] + row[-1:] for row in table[1:3]] == [
        ["static", "7.500", "2"],
        ["adaptive", "9.500", "0"],
    ]
    assert stage.lines("stdout")[-1] == f"8 of 8 runs done (8 new). Results are in {stage.out}"


def test_failures_give_status_1_and_are_listed_by_the_status_command(stage):
    assert stage.finish(spec_of([PLAIN, RAISE], budgets=3), "--serial") == 1
    assert "3 failed" in stage.text("stdout")
    stage.here(spec_of([RAISE], budgets=40))
    status = command("status", stage.out).stdout
    assert re.search(r"all +0 +23 +17\n", status) and "Time left: not yet known" in status
    assert "error: static, seed 0, cloud_delay_ms=1.0, budget=23.0: ZeroDivisionError" in status
    assert "\x1b" not in status
    stage.cure()
    stage.here(spec_of([RAISE], budgets=40))
    assert command("status", stage.out).stdout.endswith("Finished.\n")


def test_a_bad_spec_or_folder_gives_status_2_and_touches_nothing(stage):
    assert stage.finish({"grid": {"gamma": [1]}}) == 2
    assert not stage.out.exists()
    done = edgero("status", stage.path)
    assert done.returncode == 2 and "not a results folder" in done.stderr


@pytest.mark.parametrize("name", typer.main.get_command(app).commands)
def test_help_shows_no_python_types(name):
    assert not re.search(r"[{<]\w+[}>]", command(name, "--help").stdout)
