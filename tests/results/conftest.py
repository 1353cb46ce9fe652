import pytest

from edgero_dist.results import claim, writer
from tests.sweep.stage import stage

__all__ = ["stage"]


@pytest.fixture
def no_timers(monkeypatch):
    """A writer touches its folder only when told to, however long the test is held up."""
    monkeypatch.setattr(writer, "wait_before_publishing", lambda _: 1e6)
    monkeypatch.setattr(claim, "RENEWAL_S", 1e6)
