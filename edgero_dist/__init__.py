"""Exact robust edge service placement and sizing, swept over parameter grids.

The names here are the whole public interface. Each loads its libraries on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"

_HOMES = {
    "InputError": "errors",
    "InputWarning": "errors",
    "Parameters": "parameters",
    "Instance": "problem.instance",
    "Plan": "problem.plan",
    "Certificate": "problem.plan",
    "build_model": "model.build",
    "training_demand": "methods.training",
    "Outcome": "evaluation.outcome",
    "load": "results.reader",
    "Answer": "runs.single",
    "certify": "runs.single",
    "evaluate": "runs.single",
    "make_instance": "runs.single",
    "solve": "runs.single",
    "SweepResult": "sweep.driver",
    "run": "sweep.driver",
    "discover": "analysis.discovery",
    "regret": "regret_sweep",
    "figures": "views.report.report_page",
    "sensitivity": "analysis.ranking",
    "summarize": "analysis.summary",
}

if TYPE_CHECKING:  # Editors and type checkers see the real objects, and no catch-all.
    from edgero_dist.analysis.discovery import discover as discover
    from edgero_dist.analysis.ranking import sensitivity as sensitivity
    from edgero_dist.analysis.summary import summarize as summarize
    from edgero_dist.errors import InputError as InputError
    from edgero_dist.errors import InputWarning as InputWarning
    from edgero_dist.evaluation.outcome import Outcome as Outcome
    from edgero_dist.methods.training import training_demand as training_demand
    from edgero_dist.model.build import build_model as build_model
    from edgero_dist.parameters import Parameters as Parameters
    from edgero_dist.problem.instance import Instance as Instance
    from edgero_dist.problem.plan import Certificate as Certificate
    from edgero_dist.problem.plan import Plan as Plan
    from edgero_dist.regret_sweep import regret as regret
    from edgero_dist.results.reader import load as load
    from edgero_dist.runs.single import Answer as Answer
    from edgero_dist.runs.single import certify as certify
    from edgero_dist.runs.single import evaluate as evaluate
    from edgero_dist.runs.single import make_instance as make_instance
    from edgero_dist.runs.single import solve as solve
    from edgero_dist.sweep.driver import SweepResult as SweepResult
    from edgero_dist.sweep.driver import run as run
    from edgero_dist.views.report.report_page import figures as figures
else:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
