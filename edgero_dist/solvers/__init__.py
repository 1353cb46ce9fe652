"""The boundary to HiGHS and the other solvers, and the deadline that they keep."""
