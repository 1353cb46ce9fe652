"""Words for what was read and what was assumed."""

from collections.abc import Iterable


class Doubt(str):
    """A note on an assumption that may well be wrong. `edgero check` shows it as a warning."""


def quoted(text: str) -> str:
    """Show a user's text briefly, with control characters made harmless."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(names: Iterable[str], most: int = 8) -> str:
    items = list(names)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(quoted(name) for name in items[:most]) + rest
