"""The surroundings in which a private Ray stays on loopback and finds no other cluster."""

import json
import os
import tempfile
from pathlib import Path

from edgero_dist.sweep.supervisor import RESTORED

_LONGEST_TEMPORARY_PATH = 20
"""Ray puts Unix sockets about 70 characters below its folder, and their paths end at 107."""
_OF_ANOTHER_CLUSTER = ("RAY_ADDRESS", "RAY_JOB_", "RAY_AUTH_", "RAY_REDIS_", "RAY_API_SERVER_")


def make_scratch() -> str:
    """Make a folder, readable by its owner alone, for Ray's sockets, logs and token."""
    short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_TEMPORARY_PATH
    scratch = tempfile.mkdtemp(prefix="edgero-", dir=None if short else "/tmp")
    # Without this file in its home, Ray asks cloud metadata addresses where it is running.
    Path(scratch, "ray_bootstrap_config.yaml").write_text("{}")
    return scratch


def private_environment(scratch: str) -> dict[str, str]:
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(_OF_ANOTHER_CLUSTER)
    }
    # Ray lowers its workers' priority, so that any other busy program would starve the sweep.
    inherited.setdefault("RAY_worker_niceness", "0")
    return inherited | {
        "HOME": scratch,
        RESTORED: json.dumps({"HOME": os.path.expanduser("~")}),  # Numba may cache there.
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Binds loopback, on Linux too.
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    }
