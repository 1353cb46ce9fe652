"""Start real `edgero run` processes with the scripted executor, and watch them."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from edgero_dist.results.reader import load
from edgero_dist.specs.spec import read_spec
from edgero_dist.sweep.driver import drive
from tests.offline import offline
from tests.support import ROOT

SCRIPTED = "tests.sweep.scripted"


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


def spec_of(troubles, budgets=1, methods=("static",), **more):
    grid = {"cloud_delay_ms": list(troubles), "budget": list(range(1, budgets + 1))}
    return {"methods": list(methods), "grid": grid, **more}


def rows_of(folder, **options):
    """Return the rows in a set order, without the columns that differ from run to run."""
    varying = ["solve_s", "evaluate_s", "host", "finished_at", "versions"]
    rows = load(folder, **options).drop(columns=varying)
    return rows.sort_values("run_id", ignore_index=True)


class Stage:
    def __init__(self, path):
        self.path = path
        self.out = path / "out"
        self._started = []

    def start(self, spec, *options, stderr=None, **environment):
        (self.path / "spec.json").write_text(json.dumps(spec))
        command = [sys.executable, "-m", SCRIPTED, "run", "spec.json", "--out", str(self.out)]
        with open(self.path / "stdout", "w") as out, open(self.path / "stderr", "w") as errors:
            process = subprocess.Popen(
                offline([*command, *options]),
                cwd=self.path,
                env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
                stdout=out,
                stderr=stderr or errors,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        self._started.append(process)
        return process

    def finish(self, spec, *options, **environment):
        return self.start(spec, *options, **environment).wait(240)

    def here(self, spec, out=None, **options):
        """Run in this process, which is far cheaper."""
        return drive(read_spec(spec), out or self.out, serial=True, executor=SCRIPTED, **options)

    def lines(self, name):
        path = self.path / name
        return path.read_text().splitlines() if path.exists() else []

    def text(self, name):
        return "\n".join(self.lines(name))

    def cure(self):
        (self.path / "cured").touch()

    def visible(self):
        return len(load(self.out, columns=["run_id"])) if (self.out / "runs").exists() else 0

    def survivors(self):
        """Every live process that descends from a sweep on this stage, orphans included."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                ours = process.environ().get("STAGE") == str(self.path)
                if ours and process.pid != os.getpid():
                    found.append(process)
        return found

    def clear(self):
        for process in self._started:
            process.kill()
            process.wait()


@pytest.fixture
def stage(tmp_path, monkeypatch):
    monkeypatch.setenv("STAGE", str(tmp_path))
    monkeypatch.setenv("SPT_NOENV", "1")  # Else Ray's process titles overwrite the environment.
    made = Stage(tmp_path)
    yield made
    made.clear()
