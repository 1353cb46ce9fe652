"""One driver at a time on a folder, without file locks, which S3 and some shared disks lack.

A driver writes a claim and then lists the claims; it goes on only when it sees no other. Of two
that start together, at least one therefore sees the other. A claim is dead when its process is
gone or, if that process is on another machine, when it has not been renewed for `LEASE_S`.
"""

import json
import os
import re
import socket
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import psutil

from edgero_dist.errors import InputError
from edgero_dist.results.columns import FORMAT_VERSION
from edgero_dist.results.folder import CLAIMS, Folder, check_format
from edgero_dist.results.ticker import Ticker

LEASE_S = 30.0
RENEWAL_S = 10.0
"""Each renewal is two requests on S3: a listing and a write."""
_held_here: set[str] = set()


@dataclass(frozen=True)
class Holder:
    """What a claim says of its driver."""

    token: str
    host: str = "an unknown host"
    machine: str = ""
    pid: int = 0
    started: float = 0.0
    """Seconds from boot to the process's start, which tells it from a later one with its pid."""
    holds: bool = True
    """False while it is still looking for other claims."""
    renewals: int = 0
    runs_per_s: float | None = None
    format_version: int = FORMAT_VERSION

    def is_alive(self) -> bool | None:
        """Whether the process exists; None if that cannot be seen from here."""
        if self.machine != _machine():
            return None
        if self.pid == os.getpid():
            return self.token in _held_here
        try:
            process = psutil.Process(self.pid)
            same = abs(_started(process) - self.started) < 2
            return same and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False
        except psutil.Error:
            return None


class Claim:
    """The right to change a folder, from construction until `release`."""

    def __init__(self, folder: Folder, say: Callable[[str], None]) -> None:
        self.runs_per_s: float | None = None
        self._folder = folder
        self._me = Holder(
            uuid.uuid4().hex,
            socket.gethostname(),
            _machine(),
            os.getpid(),
            _started(psutil.Process()),
            holds=False,
        )
        _held_here.add(self._me.token)
        try:
            self._wait_until_alone(say)
            self._me = replace(self._me, holds=True)
            self._write()
        except BaseException:
            self._withdraw()
            raise
        self._lost = False
        self._ticker = Ticker(RENEWAL_S, self._renew)

    def confirm(self) -> None:
        """Raise if this driver was given up for dead, as after a long suspension."""
        listed = _listed_claims(self._folder)
        is_there = listed.pop(self._me.token, None) is not None
        others = any(other.holds for other, _ in _claims(self._folder, listed))
        self._lost = self._lost or others or not is_there
        if self._lost:
            raise InputError(
                f"This sweep no longer holds {self._folder.location}: another took it over, or "
                "the folder was removed. Run the same command again once the other has ended."
            )

    def release(self) -> None:
        self._ticker.stop()
        self._withdraw()

    def _wait_until_alone(self, say: Callable[[str], None]) -> None:
        first_seen: dict[str, Holder] = {}
        while True:
            self._write()
            claims = _claims(self._folder, _listed_claims(self._folder))
            # Ages come from the storage's own clock, since machines' clocks can disagree.
            now = max((written for _, written in claims), default=0.0)
            waiting = False
            for other, written in claims:
                if other.token == self._me.token:
                    continue
                alive = other.is_alive()
                if alive is False or (alive is None and now - written > LEASE_S):
                    self._folder.delete(_name(other))
                    continue
                if alive is None and other.token not in first_seen:
                    say(f"Waiting up to {LEASE_S:.0f} s to see if the sweep on {other.host} lives.")
                renewed = other.renewals > first_seen.setdefault(other.token, other).renewals
                if (alive or renewed) and (other.holds or other.token < self._me.token):
                    raise InputError(
                        f"Another sweep is writing to {self._folder.location} (process "
                        f"{other.pid} on {other.host}). Wait for it, stop it, or choose another "
                        "folder."
                    )
                waiting = True
            if not waiting:
                return
            time.sleep(0.5)

    def _write(self) -> None:
        self._me = replace(self._me, renewals=self._me.renewals + 1, runs_per_s=self.runs_per_s)
        self._folder.write(_name(self._me), json.dumps(asdict(self._me)).encode())

    def _renew(self) -> None:
        with suppress(InputError):  # The next attempt to store rows reports it.
            self.confirm()
            self._write()

    def _withdraw(self) -> None:
        _held_here.discard(self._me.token)
        with suppress(InputError):  # A claim left behind is seen to be dead.
            self._folder.delete(_name(self._me))


def active_driver(folder: Folder) -> Holder | None:
    """Return the driver that is at work on a folder, if any. This writes nothing."""
    for holder, written in _claims(folder, _listed_claims(folder)):
        alive = holder.is_alive()
        if holder.holds and (alive or (alive is None and time.time() - written < LEASE_S)):
            return holder
    return None


def _listed_claims(folder: Folder) -> dict[str, float]:
    """Return the token of each claim, with the time at which it was last written."""
    times = {info.base_name: (info.mtime_ns or 0) / 1e9 for info in folder.listing(CLAIMS)}
    named = ((re.fullmatch(r"([0-9a-z]+)\.json", name), written) for name, written in times.items())
    return {match[1]: written for match, written in named if match}


def _claims(folder: Folder, listed: dict[str, float]) -> list[tuple[Holder, float]]:
    """Read the claims that were listed."""
    claims = []
    for token, written in listed.items():
        if data := folder.read(f"{CLAIMS}/{token}.json"):
            try:
                stored = json.loads(data) | {"token": token}
                holder = Holder(**{name: stored[name] for name in Holder.__dataclass_fields__})
            except (ValueError, KeyError, TypeError):
                holder = Holder(token, holds=False)  # Unreadable, so only its age can speak for it.
            check_format(holder.format_version, f"A claim on {folder.location}")
            claims.append((holder, written))
    return claims


def _name(holder: Holder) -> str:
    return f"{CLAIMS}/{holder.token}.json"


def _started(process: psutil.Process) -> float:
    return float(process.create_time() - psutil.boot_time())


def _machine() -> str:
    """Name the space in which a pid means something. Containers can share a host name."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()
