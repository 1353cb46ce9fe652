"""Run things in a network namespace that has loopback and no route, without needing root.

As a program, it brings loopback up and becomes the command given.
"""

import fcntl
import functools
import os
import shutil
import socket
import struct
import subprocess
import sys
from pathlib import Path

UNSHARE = ["unshare", "--map-root-user", "--net", "--mount"]
_INSIDE = "EDGERO_TEST_IS_OFFLINE"


@functools.cache
def has_namespaces():
    tool = shutil.which("unshare")
    return bool(tool) and subprocess.run([*UNSHARE, "true"], capture_output=True).returncode == 0


def offline(command):
    """Wrap a command so that it has no route out, where the system allows that."""
    if _INSIDE in os.environ or not has_namespaces():
        return command
    return [*UNSHARE, sys.executable, "-P", __file__, *command]


def in_namespace(test):
    """Run a test in a pytest of its own, inside new network and mount namespaces."""
    if _INSIDE in os.environ:
        return test
    import pytest

    def outside():
        if not has_namespaces():
            pytest.skip("this system does not allow user namespaces")
        target = f"{test.__code__.co_filename}::{test.__name__}"
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-q",
            "--show-capture=no",
            "-p",
            "no:cacheprovider",
            *("-m", ""),  # whatever its markers
            target,
        ]
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST_")}
        inner = subprocess.run(
            offline(command), capture_output=True, text=True, env=environment, timeout=900
        )
        assert inner.returncode == 0 and "1 passed" in inner.stdout, inner.stdout + inner.stderr

    return outside


def _bring_up_loopback():
    set_flags, up_and_running = 0x8914, 0x41
    with socket.socket() as probe:
        fcntl.ioctl(probe, set_flags, struct.pack("16sH22x", b"lo", up_and_running))


def unroutable_attempts():
    """Count the connections and packets that this namespace has refused for want of a route."""
    names, values = Path("/proc/self/net/snmp").read_text().splitlines()[:2]
    count = int(values.split()[names.split().index("OutNoRoutes")])
    if (six := Path("/proc/self/net/snmp6")).exists():
        count += int(dict(map(str.split, six.read_text().splitlines()))["Ip6OutNoRoutes"])
    return count


if __name__ == "__main__":
    _bring_up_loopback()
    os.execve(sys.argv[1], sys.argv[1:], os.environ | {_INSIDE: "1"})
