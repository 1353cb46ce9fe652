"""Start a module of this package as a child process, with a private connection to it."""

import ctypes
import os
import pickle
import select
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import psutil

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_LOG_TAIL = 8000
_LENGTH_BYTES = 4
"""`Connection.send` starts with the length, in so many bytes for any message under 2 GB."""
_SOCKET_BYTES = 2**22


class Child:
    """Its output goes to a log, so nothing that a library prints can reach the user's."""

    def __init__(
        self, module: str, environment: Mapping[str, str], *labels: str, **options: Any
    ) -> None:
        self._log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        ours, theirs = socket.socketpair()
        # The child finds modules exactly where this process does, and nowhere else (-P).
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        with ours, theirs:
            ours.setblocking(True)  # Whatever default time-out the caller has set.
            theirs.setblocking(True)
            with suppress(OSError):  # Fewer wake-ups for a large report, where the system allows.
                theirs.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BYTES)
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", module, str(theirs.fileno()), *labels],
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                pass_fds=[theirs.fileno()],
                env={**environment, "PYTHONPATH": path},
                **options,
            )
            self.connection = Connection(ours.detach())
        self._buffer = bytearray()
        self._poller = select.poll()  # Kept, as Connection.poll builds a new one for each call.
        self._poller.register(self.connection, select.POLLIN)

    def send(self, message: object) -> None:
        with suppress(OSError):  # `receive` finds out that the child is gone.
            self.connection.send_bytes(pickle.dumps(message))

    def receive(self, timeout_s: float) -> Any:
        """Return the next message, or None if none comes. Raise EOFError if the child is gone."""
        try:
            if not self._poller.poll(timeout_s * 1000):
                return None
            return pickle.loads(self._read(int.from_bytes(self._read(_LENGTH_BYTES))))
        except OSError as error:
            raise EOFError from error

    def _read(self, size: int) -> memoryview:
        """Read into one lasting buffer. `Connection.recv` would copy each message thrice."""
        if size > len(self._buffer):
            self._buffer = bytearray(2 * size)
        whole = missing = memoryview(self._buffer)[:size]
        while missing:
            if not (count := os.readv(self.connection.fileno(), [missing])):
                raise EOFError
            missing = missing[count:]
        return whole

    def forget_output(self) -> None:
        self._log.truncate(0)

    def last_output(self) -> str:
        size = os.fstat(self._log.fileno()).st_size
        tail = os.pread(self._log.fileno(), _LOG_TAIL, max(size - _LOG_TAIL, 0))
        return tail.decode(errors="replace").strip()

    def end(self, grace_s: float = 0.0) -> str:
        """Hang up, kill the child unless it exits in time, and return its last output."""
        self.connection.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(grace_s)
        self.process.kill()
        self.process.wait()
        with self._log:
            return self.last_output()


def parent_connection() -> Connection:
    connection = Connection(int(sys.argv[1]))
    os.set_inheritable(connection.fileno(), False)
    return connection


def die_with_parent() -> None:
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def adopt_orphans() -> None:
    """Keep every descendant within reach of `kill_descendants`, even if its parent dies."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def kill_descendants() -> None:
    while descendants := psutil.Process().children(recursive=True):
        for process in descendants:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(descendants, timeout=0.1)


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value), 0, 0, 0)
