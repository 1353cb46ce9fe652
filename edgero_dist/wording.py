"""Small helpers for messages, shared by every package."""

STALL_MEND = "more time cannot help: raise tolerance, or bring extreme amounts nearer to the rest"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Keep users' text from steering the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
