"""The MILP solvers that `solver` can name, and whether each is installed. It loads none of them."""

from importlib.util import find_spec
from shutil import which
from typing import NamedTuple

from edgero_dist.errors import InputError


class SolverEntry(NamedTuple):
    pyomo_name: str
    needs: str
    """A Python module or, if `is_program`, a program on the path."""
    install: str
    gap_option: str = ""
    """Its name for the relative gap; empty where Pyomo's newer interface sets that."""
    options: tuple[tuple[str, float], ...] = ()
    """One thread, and the tight tolerances that a proof needs."""
    is_program: bool = False
    holds_gil: bool = False
    """Whether no other Python thread can run while it solves."""


# Pyomo also knows nonlinear solvers, which would relax whole numbers in silence; hence a list.
SOLVERS = {
    "highs": SolverEntry("highs", "highspy", "pip install highspy"),
    "scip": SolverEntry(
        "scip_direct",
        "pyscipopt",
        "pip install pyscipopt",
        options=(("numerics/feastol", 1e-9), ("numerics/epsilon", 1e-11), ("display/verblevel", 0)),
        holds_gil=True,
    ),
    "gurobi": SolverEntry(
        "gurobi_direct",
        "gurobipy",
        "pip install gurobipy",
        options=(("FeasibilityTol", 1e-9), ("IntFeasTol", 1e-9), ("OptimalityTol", 1e-9)),
    ),
    "cplex": SolverEntry(
        "cplex_direct",
        "cplex",
        "pip install cplex",
        "mip_tolerances_mipgap",
        (
            ("threads", 1),
            ("mip_tolerances_absmipgap", 0.0),
            ("mip_tolerances_integrality", 1e-9),
            ("simplex_tolerances_feasibility", 1e-9),
        ),
    ),
    "cbc": SolverEntry(
        "cbc",
        "cbc",
        "apt install coinor-cbc, or conda install coincbc",
        "ratioGap",
        (("primalTolerance", 1e-9), ("integerTolerance", 1e-9), ("increment", 1e-10)),
        is_program=True,
    ),
    "glpk": SolverEntry(
        "glpk", "glpsol", "apt install glpk-utils, or conda install glpk", "mipgap", is_program=True
    ),
}


def check_solver(name: str) -> SolverEntry:
    """Look a solver up under our name or Pyomo's. Refuse one that is unknown or not installed."""
    entry = SOLVERS.get(name.removesuffix("_direct").removesuffix("_persistent"))
    if entry is None:
        raise InputError(f"solver is {name!r}; it must be one of {', '.join(SOLVERS)}.", "solver")
    if not (which if entry.is_program else find_spec)(entry.needs):
        raise InputError(
            f"solver is {name!r}, which is not installed. Install it ({entry.install}), or leave "
            "solver unset to use HiGHS.",
            "solver",
        )
    return entry
