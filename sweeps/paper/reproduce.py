"""Redraw figures 5 to 12 of "Two-Stage Robust Edge Service Placement and Sizing under Demand
Uncertainty", and print what we measure for each of its claims. Run it again to resume."""

import argparse
import sys
from pathlib import Path

from claims import claims_as_markdown
from redraw import save_figures
from ruamel.yaml import YAML

import edgero_dist as edgero


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="folder for results and figures")
    parser.add_argument("--seeds", type=int, help="use this many seeds, for a quick look")
    parser.add_argument("--serial", action="store_true", help="run in this process, without Ray")
    options = parser.parse_args()

    for path in sorted(Path(__file__).parent.glob("*.yaml")):
        spec = (
            path
            if options.seeds is None
            else YAML(typ="safe").load(path) | {"seeds": options.seeds}
        )
        result = edgero.run(spec, options.out / path.stem, serial=options.serial)
        if result.done < result.total:
            print(f"{path.stem} is incomplete. Run the same command to retry.", file=sys.stderr)
            return 1
    save_figures(options.out)
    text = claims_as_markdown(options.out)
    (options.out / "claims.md").write_text(text, encoding="utf-8")
    print(text, end="")
    print(f"Figures are in {options.out / 'figures'}", file=sys.stderr)
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except edgero.InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
