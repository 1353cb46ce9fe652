"""Exact robust edge service placement and sizing, swept over parameter grids.

The names here are the whole public interface. Each loads its libraries on first use.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

_HOMES = {
    "InputError": "errors",
    "InputWarning": "errors",
    "run": "sweep.driver",
    "SweepResult": "sweep.driver",
    "load": "results.reader",
    "solve": "runs.single",
    "evaluate": "runs.single",
    "certify": "runs.single",
    "Answer": "runs.single",
    "Outcome": "evaluation.outcome",
    "Certificate": "problem.plan",
    "summarize": "analysis.summary",
    "sensitivity": "analysis.sensitivity",
    "figures": "analysis.report",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
