import pytest

from edgero_dist.sweep.execute import warm_up


@pytest.fixture(scope="session", autouse=True)
def _compiled_kernels():
    """Compile once, before any test's subprocesses or time limits would have to."""
    warm_up()
