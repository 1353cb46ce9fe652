"""The script for `ray submit`: `edgero run`, on the cluster whose head it runs on."""

import sys

from edgero_dist.cli import main

if __name__ == "__main__":
    sys.argv[1:1] = ["run", "--address", "auto"]
    main()
