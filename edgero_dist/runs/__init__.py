"""One run: execute it, and the public solve, evaluate and certify."""

from edgero_dist.solvers.pyomo_imports import keep_scipy_lazy

keep_scipy_lazy()  # before the kernels import Numba, which imports SciPy
