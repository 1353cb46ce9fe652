"""Which stored runs the time limit cut short, so that more time could change their row."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

DECIDING_COLUMNS = (
    "status",
    "stopped_by",
    "blocked_by",
    "certify",
    "payment",
    "robust",
    "worst_case_cost",
    "worst_demand_cost",
    "tolerance",
    "solve_s",
    "evaluate_s",
    "time_limit_s",
)


def is_unproven(rows: pa.RecordBatch | pa.Table) -> NDArray[np.bool_]:
    """Tell where time ran out: in solving, in explaining an infeasible run, or in `certify`."""
    status = rows["status"]
    undiagnosed = (
        flags(pc.equal(status, "infeasible"))
        & flags(rows["blocked_by"].is_null())
        & flags(pc.greater_equal(rows["solve_s"], rows["time_limit_s"]))
    )
    uncertified = (
        flags(rows["certify"])
        & flags(rows["payment"].is_valid())
        & flags(rows["robust"].fill_null(True))
        & flags(rows["worst_case_cost"].is_null())
    )
    slack = pc.subtract(rows["worst_case_cost"], rows["worst_demand_cost"])
    is_loose = flags(pc.greater(slack, pc.multiply(rows["tolerance"], rows["worst_case_cost"])))
    is_loose = is_loose & flags(pc.greater_equal(rows["evaluate_s"], rows["time_limit_s"]))
    is_open = flags(pc.equal(status, "time_limit")) | undiagnosed | uncertified | is_loose
    return is_open & ~has_stalled(rows)


def has_stalled(rows: pa.RecordBatch | pa.Table) -> NDArray[np.bool_]:
    """Tell where rounding ended a search, which would end the same way with any time."""
    return flags(pc.equal(rows["stopped_by"], "stall"))


def flags(column: pa.Array | pa.ChunkedArray) -> NDArray[np.bool_]:
    """Turn a column of truth values into an array, in which null is false."""
    return column.fill_null(False).to_numpy(zero_copy_only=False)
