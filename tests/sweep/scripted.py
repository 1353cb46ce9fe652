"""A quick stand-in for `runs.execute` that misbehaves on cue. As a program it is `edgero`.

A point's `cloud_delay_ms` picks the trouble. The folder named by STAGE holds the switches, and a
line for every call.
"""

import ctypes
import os
import resource
import signal
import sys
import time
from functools import partial
from pathlib import Path

import psutil

from edgero_dist.clock import compiling

RAISE, SEGFAULT, HANG, ALLOCATE, SIGKILL, KILL_WORKER, KILL_WORKER_ONCE, WAIT = range(1, 9)
INFEASIBLE_IF_STATIC = 9
NEEDS_TEN_SECONDS = 10
HOARD, HOARD_BYTES = 11, 2**28
COMPILE = 12
PLAIN = 80

SolveMemo = dict


def stage():
    return Path(os.environ["STAGE"])


def note(name, line):
    with open(stage() / name, "a") as file:
        print(line, file=file)


def warm_up():
    if not (stage() / "compiled").exists():
        note("compilations", os.getpid())
        time.sleep(float(os.environ.get("COMPILE_S", 0)))
        (stage() / "compiled").touch()


def allowance_s(parameters, sources):
    return parameters.time_limit_s


def execute(parameters, seed, method, sources, memo, placement=None):
    note("calls", f"{os.getpid()} {parameters.cloud_delay_ms:g} {parameters.budget} {seed}")
    print("A library's chatter", file=sys.stderr)
    if not (stage() / "cured").exists():
        misbehave(parameters.cloud_delay_ms)
    time.sleep(float(os.environ.get("RUN_S", 0)))
    row = parameters.model_dump() | {"solve_s": 0.5, "evaluate_s": 0.5}
    row["versions"] = f"threads={os.environ.get('OPENBLAS_NUM_THREADS')}"
    if parameters.cloud_delay_ms == INFEASIBLE_IF_STATIC and method == "static":
        return row | {"status": "infeasible"}
    if parameters.cloud_delay_ms == NEEDS_TEN_SECONDS and not (stage() / "cured").exists():
        row["solve_s"] = min(parameters.time_limit_s, 10)
    status = "time_limit" if row["solve_s"] == parameters.time_limit_s else "optimal"
    cost = parameters.budget + seed + len(method)
    if parameters.demand:
        from edgero_dist.inputs.building import build_instance

        cost = float(build_instance(parameters, seed, sources).forecast.sum())
    costs = dict.fromkeys(("objective", "payment", "mean_cost", "max_cost"), cost)
    return row | costs | {"status": status, "mean_drop": 0.0, "scenario_costs": [cost] * 3}


def misbehave(trouble):
    if trouble == RAISE:
        raise ZeroDivisionError("[red]on cue\x1b[2J")
    if trouble == SEGFAULT:
        ctypes.string_at(0)
    if trouble == HANG:
        ctypes.PyDLL(None).sleep(3600)  # In C, and holding the interpreter's lock.
    if trouble == COMPILE:
        with compiling():
            time.sleep(2)
    if trouble == ALLOCATE:
        exhaust_memory()
    if trouble == SIGKILL:
        os.kill(os.getpid(), signal.SIGKILL)
    if trouble == KILL_WORKER or (trouble == KILL_WORKER_ONCE and first_time("killed")):
        os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(60)
    if trouble == HOARD:  # A bounded amount, which a test tells the guard is too much.
        wait_for_a_neighbour = time.monotonic() + 60
        while not (stage() / "waiting").exists() and time.monotonic() < wait_for_a_neighbour:
            time.sleep(0.02)
        hoard = b"x" * HOARD_BYTES
        note("hoarding", os.getpid())
        time.sleep(60)
        del hoard
    if trouble == WAIT:
        note("waiting", os.getpid())
        while not (stage() / "cured").exists():
            time.sleep(0.02)


def first_time(name):
    seen = (stage() / name).exists()
    (stage() / name).touch()
    return not seen


def exhaust_memory():
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**27, before[1]))
    hoard = []
    try:
        for _ in range(1000):
            hoard.append(bytearray(2**22))
    finally:
        hoard.clear()
        resource.setrlimit(resource.RLIMIT_AS, before)


if __name__ == "__main__":
    from edgero_dist import cli
    from edgero_dist.sweep import driver

    driver.drive = partial(driver.drive, executor="tests.sweep.scripted")
    cli.main()
