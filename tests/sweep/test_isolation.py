"""The real solver on real Ray, beside a cluster that the caller has started."""

import ipaddress
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pandas as pd
import psutil
import pytest

from edgero_dist import run
from edgero_dist.sweep.local_ray import make_scratch, private_environment
from tests.offline import UNSHARE, has_namespaces, in_namespace, unroutable_attempts
from tests.support import ROOT
from tests.sweep.stage import rows_of

SPEC = {
    "seeds": 2,
    "base": {"access_points": 6, "train_scenarios": 20, "test_scenarios": 10},
    "grid": {"forecast_error": [0.1, 0.5], "drop_penalty": [1, 40], "budget": [0.01, 100]},
}


def bound_addresses():
    return {
        (connection.laddr.ip, connection.laddr.port)
        for connection in psutil.net_connections("inet")
        if connection.status in (psutil.CONN_LISTEN, psutil.CONN_NONE)
    }


def is_loopback(text):
    address = ipaddress.ip_address(text)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


@pytest.fixture
def cluster(monkeypatch):
    scratch = make_scratch()
    with monkeypatch.context() as patch:
        for name, value in private_environment(scratch).items():
            patch.setenv(name, value)
        import ray

        context = ray.init("local", num_cpus=1, include_dashboard=False, _temp_dir=scratch)
    monkeypatch.setenv("RAY_ADDRESS", context.address_info["gcs_address"])
    monkeypatch.setenv("RAY_AUTH_TOKEN_PATH", f"{scratch}/.ray/auth_token")
    yield ray
    ray.shutdown()
    shutil.rmtree(scratch, ignore_errors=True)


@pytest.mark.skipif(not has_namespaces(), reason="this system does not allow user namespaces")
def test_an_attempt_with_no_route_is_counted_so_that_silence_means_something():
    # Before it is brought up, not even loopback has a route.
    script = (
        "import socket; socket.socket().connect_ex(('127.0.0.1', 9));"
        "from tests.offline import unroutable_attempts; print(unroutable_attempts())"
    )
    assert int(subprocess.check_output([*UNSHARE, sys.executable, "-c", script], cwd=ROOT)) > 0


@pytest.mark.slow
@in_namespace
def test_local_mode_keeps_to_itself_and_all_three_modes_give_the_same_rows(
    tmp_path, cluster, monkeypatch
):
    def surroundings():
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
        return dict(os.environ), handlers, sys.excepthook

    def jobs():
        return len(cluster._private.state.jobs())

    before, theirs, ours = surroundings(), bound_addresses(), set()
    with ThreadPoolExecutor() as pool:
        local = pool.submit(run, SPEC, tmp_path / "local", workers=2)
        while not local.done():
            ours |= bound_addresses() - theirs
            with suppress(TimeoutError):
                local.result(0.2)
    assert local.result().new == 64
    assert len(ours) >= 4 and all(is_loopback(address) for address, _ in ours), ours
    assert unroutable_attempts() == 0
    assert jobs() == 1

    with monkeypatch.context() as patch:
        patch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
        run(SPEC, tmp_path / "cluster", address=os.environ["RAY_ADDRESS"])
    assert jobs() == 2
    assert surroundings() == before
    assert cluster.get(cluster.put("still mine")) == "still mine"

    run(SPEC, tmp_path / "serial", serial=True)
    expected = rows_of(tmp_path / "serial")
    assert set(expected["status"]) == {"optimal", "infeasible"}
    for mode in ("local", "cluster"):
        pd.testing.assert_frame_equal(rows_of(tmp_path / mode), expected, check_exact=True)
