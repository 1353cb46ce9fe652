"""Real supervisors and runners, on a machine that is said to be full while one run holds 256 MB."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import psutil

from edgero_dist import __version__
from edgero_dist.inputs.sources import Sources
from edgero_dist.sweep.allocation import MemoryGauge
from edgero_dist.sweep.messages import Batch, Pace, Setup
from edgero_dist.sweep.supervisor import Supervisor
from tests.sweep.scripted import HOARD, WAIT
from tests.sweep.stage import SCRIPTED


def test_only_the_run_that_holds_the_most_memory_is_stopped(stage, monkeypatch):
    def is_full():
        return any(psutil.pid_exists(int(pid)) for pid in stage.lines("hoarding"))

    monkeypatch.setattr(MemoryGauge, "share_used", lambda _: 0.99 if is_full() else 0.5)
    setup = Setup(f"token of {stage.path}", __version__, SCRIPTED, pickle.dumps(Sources()))

    def work(trouble):
        supervisor = Supervisor(setup)
        batch = Batch(0, Pace(), {"cloud_delay_ms": trouble}, [], [], [0], ["static"], [0])
        try:
            return list(supervisor.work(batch))[-1]
        finally:
            supervisor.close()

    with ThreadPoolExecutor() as pool:
        neighbour, hoarder = pool.submit(work, WAIT), pool.submit(work, HOARD).result()
        stage.cure()
    assert hoarder.loss.cause == "memory" and "had the most" in hoarder.loss.message
    assert hoarder.lost_next_job
    assert neighbour.result().loss is None and neighbour.result().encoded_rows
