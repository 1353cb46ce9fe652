"""The surroundings in which a private Ray stays on loopback and finds no other cluster."""

import json
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from edgero_dist.errors import InputError
from edgero_dist.sweep.memory_guard import RAYS_PERIOD

RESTORED = "EDGERO_RUNNER_ENVIRONMENT"
"""Names the variable that holds, as JSON, what a private Ray's environment has displaced."""
_LEAST_ROOM_BYTES = 2**24
"""Ray writes about a megabyte of logs as it starts, and more for each worker."""
_LONGEST_TEMPORARY_PATH = 20
"""Ray puts Unix sockets about 70 characters below its folder, and their paths end at 107."""
_MEND = (
    "Free some space there, or set TMPDIR to another folder, with a path of at most "
    f"{_LONGEST_TEMPORARY_PATH} characters."
)
_OF_ANOTHER_CLUSTER = ("RAY_ADDRESS", "RAY_JOB_", "RAY_AUTH_", "RAY_REDIS_", "RAY_API_SERVER_")


def make_scratch() -> str:
    """Make a folder, readable by its owner alone, for Ray's sockets, logs and token."""
    try:
        home = tempfile.gettempdir()
        home = home if len(os.fsencode(home)) <= _LONGEST_TEMPORARY_PATH else "/tmp"
        if problem := lack_of_room(home):
            raise InputError(f"Cannot start Ray on this machine; --serial needs none. {problem}")
        scratch = tempfile.mkdtemp(prefix="edgero-", dir=home)
        # Without this file in its home, Ray asks cloud metadata addresses where it is running.
        Path(scratch, "ray_bootstrap_config.yaml").write_text("{}")
    except OSError as error:
        raise InputError(f"Cannot write in the temporary folder: {error}. {_MEND}") from None
    return scratch


def lack_of_room(folder: str) -> str | None:
    """Say so if a temporary folder is full, which Ray reports as "GCS has become overloaded"."""
    with suppress(OSError):
        if (free := shutil.disk_usage(folder).free) < _LEAST_ROOM_BYTES:
            return f"The temporary folder {folder} is full: it has {free >> 10:,} kB free. {_MEND}"
    return None


def private_environment(scratch: str) -> dict[str, str]:
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(_OF_ANOTHER_CLUSTER)
    }
    # Ray lowers its workers' priority, so that any other busy program would starve the sweep.
    inherited.setdefault("RAY_worker_niceness", "0")
    # Runners get these back, since their compiled code may be kept in the user's home.
    displaced = {"HOME": os.path.expanduser("~"), RAYS_PERIOD: os.environ.get(RAYS_PERIOD, "")}
    return inherited | {
        "HOME": scratch,
        RESTORED: json.dumps(displaced),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Binds loopback, on Linux too.
        RAYS_PERIOD: "0",  # `memory_guard` takes its place.
        "RAY_enable_metrics_collection": "0",  # Nothing reads them.
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    }
