"""Paths and helpers that tests of every package use."""

import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.public_data import PUBLIC_DATA

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
EDGERO = [sys.executable, "-m", "edgero_dist"]

needs_public_data = pytest.mark.skipif(
    not PUBLIC_DATA.is_dir(), reason="EDGERO_DATA names no folder of public data"
)


def edgero(*arguments, **options):
    """Run the command as a user would."""
    command = [*EDGERO, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
