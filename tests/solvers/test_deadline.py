import signal
import subprocess
import sys
import time

from edgero_dist.solvers.deadline import Deadline, interrupted
from tests.support import ROOT

SUSPENDED = """
import os, signal
from edgero_dist.solvers.deadline import Deadline
deadline = Deadline(100)
print(flush=True)
os.kill(os.getpid(), signal.SIGSTOP)
print(100 - deadline.left)
"""


def test_time_spent_suspended_is_not_used_up():
    with subprocess.Popen(
        [sys.executable, "-c", SUSPENDED], stdout=subprocess.PIPE, cwd=ROOT
    ) as child:
        child.stdout.readline()
        time.sleep(2.5)
        while child.poll() is None:
            child.send_signal(signal.SIGCONT)
            time.sleep(0.05)
        assert 0 <= float(child.stdout.read()) < 1.5


def test_time_spent_waiting_is_used_up():
    deadline = Deadline(1.2)
    time.sleep(1.5)
    assert deadline.left == 0


def test_an_interrupt_ends_every_deadline_while_it_lasts():
    deadline = Deadline(100)
    interrupted.set()
    try:
        assert deadline.left == 0
    finally:
        interrupted.clear()
    assert deadline.left > 50
