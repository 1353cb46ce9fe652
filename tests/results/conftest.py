import pytest

from edgero_dist.results import claim, writer
from tests.sweep.stage import stage

__all__ = ["stage"]


@pytest.fixture
def no_timers(monkeypatch):
    """A writer touches its folder only when told to, however long the test is held up."""
    monkeypatch.setattr(writer, "wait_before_publishing", lambda _: 1e6)
    monkeypatch.setattr(claim, "RENEWAL_S", 1e6)


@pytest.fixture
def bucket(bucket):
    """moto keeps its objects for as long as the process lives, whichever server is started."""
    bucket.objects.delete()
    return bucket
