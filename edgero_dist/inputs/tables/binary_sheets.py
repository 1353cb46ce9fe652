"""The former entry point, until sources.py has moved to parsing.py."""

from edgero_dist.inputs.read_options import ReadOptions
from edgero_dist.inputs.tables import formats
from edgero_dist.inputs.tables.sheets import Sheet


def read_sheet(data: bytes, file: str, role: str) -> Sheet:
    return formats.read_sheet(data, file, ReadOptions(role))
