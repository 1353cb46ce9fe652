import os

import pytest

from edgero_dist.runs.execute import warm_up


@pytest.fixture(scope="session", autouse=True)
def _compiled_kernels():
    """Compile once, before any test's subprocesses or time limits would have to."""
    warm_up()


@pytest.fixture
def bucket(monkeypatch, tmp_path):
    import boto3
    from moto.server import ThreadedMotoServer

    for name in [name for name in os.environ if name.startswith("AWS_") or "proxy" in name.lower()]:
        monkeypatch.delenv(name)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.get_host_and_port()[1]}")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "testing")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "testing")
    made = boto3.resource("s3", region_name="us-east-1").create_bucket(Bucket="results")
    yield made
    server.stop()
