"""The only process that talks to Ray: it turns batches into tasks and passes their reports back.

Ray reads its environment on import, replaces signal handlers and hooks, and can start only once
in a process, so it is kept out of the caller's. When the driver hangs up or dies, the relay ends
everything that it started.
"""

import asyncio
import os
import pickle
import queue
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from edgero_dist.sweep import children
from edgero_dist.sweep.messages import Failure, PoolSize, Report, Setup

_OBJECT_STORE_BYTES = 200 * 2**20
_PARTING_S = 2.0


def _solve_batch(token: str, setup: list[Any], batch: bytes) -> Iterator[Any]:
    import ray

    from edgero_dist.sweep.supervisor import run_batch

    # Inside a list, the input files are fetched once by each worker rather than for each task.
    yield from run_batch(token, lambda: ray.get(setup[0]), batch)


class Relay:
    def __init__(self, driver: Connection) -> None:
        self._driver = driver
        self._inbox: queue.SimpleQueue[tuple[int, bytes]] = queue.SimpleQueue()
        self._address, self._cpus, self._scratch = driver.recv()
        self._setup: Setup = driver.recv()

    def serve(self) -> None:
        listener = threading.Thread(target=self._listen)
        listener.start()
        try:
            self._connect()
            asyncio.run(self._relay())
        except BaseException as error:
            with suppress(OSError):
                self._driver.send(f"{type(error).__name__}: {error}")
        listener.join()

    def _listen(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                self._inbox.put(self._driver.recv())
        if self._address:
            parting = threading.Thread(target=_leave_cluster, daemon=True)
            parting.start()
            parting.join(_PARTING_S)
        children.kill_descendants()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)
        os.killpg(0, signal.SIGKILL)

    def _connect(self) -> None:
        # By default a task on a host that fell silent is given up only after seven minutes.
        # Ray's servers drop a client that pings more often than once a minute.
        os.environ.setdefault("RAY_grpc_client_keepalive_time_ms", "65000")
        os.environ.setdefault("RAY_grpc_client_keepalive_timeout_ms", "25000")
        # By default a worker is handed back after each task and asked for anew. Those requests
        # pile up at a silent host, and every other worker then idles until it is given up.
        os.environ.setdefault("RAY_worker_lease_timeout_milliseconds", "600000")
        import ray

        if self._address:
            ray.init(self._address, log_to_driver=False)
        else:
            ray.init(
                "local",
                num_cpus=self._cpus,
                num_gpus=0,
                include_dashboard=False,
                log_to_driver=False,
                object_store_memory=_OBJECT_STORE_BYTES,
                _temp_dir=self._scratch,
            )
        # Schedulers signal every process of a job. The driver alone decides when to stop.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)

    async def _relay(self) -> None:
        import ray

        # The driver retries, as only it knows which runs of a batch are already stored.
        options: Any = {"num_cpus": 1, "max_retries": 0, "enable_task_events": False}
        task = ray.remote(**options)(_solve_batch)
        setup = [ray.put(self._setup)]
        async with asyncio.TaskGroup() as group:
            group.create_task(self._report_capacity())
            while True:
                for number, batch in await asyncio.to_thread(self._next_batches):
                    reports = task.remote(self._setup.token, setup, batch)
                    group.create_task(self._follow(number, reports))

    def _next_batches(self) -> list[tuple[int, bytes]]:
        batches = []
        with suppress(queue.Empty):
            batches.append(self._inbox.get(timeout=0.5))
            while True:
                batches.append(self._inbox.get_nowait())
        return batches

    async def _follow(self, number: int, reports: Any) -> None:
        import ray

        try:
            async for reference in reports:
                self._driver.send_bytes(await reference)
        except ray.exceptions.RayError as error:
            ray.cancel(reports, force=True)
            self._driver.send_bytes(pickle.dumps(Report(number, ended=True, loss=_loss(error))))

    async def _report_capacity(self) -> None:
        import ray

        while True:
            resources = await asyncio.to_thread(ray.cluster_resources)
            self._driver.send(PoolSize(int(resources.get("CPU", 0))))
            await asyncio.sleep(2)


def _loss(error: Exception) -> Failure:
    from ray import exceptions

    if isinstance(error, exceptions.OutOfMemoryError):
        cause, message = "memory", "Ray killed the worker, as its node was short of memory."
    elif isinstance(error, exceptions.RayTaskError):
        cause, message = "error", f"The worker could not start the batch: {error.cause!r}."
    else:
        cause, message = "lost", f"The worker or its node was lost ({type(error).__name__})."
    return Failure(cause, message, str(error), host=None)


def _leave_cluster() -> None:
    import ray

    ray.shutdown()


if __name__ == "__main__":
    children.adopt_orphans()
    Relay(children.parent_connection()).serve()
