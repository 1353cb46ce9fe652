"""Small helpers for messages, shared by every package."""

from collections.abc import Iterable

STALL_MEND = "more time cannot help: raise tolerance, or bring extreme amounts nearer to the rest"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def named(noun: str, names: Iterable[str], most: int = 5) -> str:
    quoted = [f"'{name}'" for name in names]
    more = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return f"{noun}{'s' * (len(quoted) > 1)} {', '.join(quoted[:most])}{more}"


def printable(text: str) -> str:
    """Keep users' text from steering the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
