"""Where benchmarks and tests find the public data that is not shipped."""

import os
from pathlib import Path

PUBLIC_DATA = Path(os.environ.get("EDGERO_DATA") or Path(__file__).parents[1] / "data").absolute()
