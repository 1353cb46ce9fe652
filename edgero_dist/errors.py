"""The one error and the one warning that users are meant to see."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place, the value and the mend.

    `parameter` is the parameter at fault, if any, so that a spec can add its line.
    """

    def __init__(self, message: str, parameter: str | None = None) -> None:
        super().__init__(message)
        self.parameter = parameter


class InputWarning(UserWarning):
    """Input that is valid but looks mistaken, such as delays that seem to be in seconds."""


@contextmanager
def attributed_to(parameter: str) -> Iterator[None]:
    """Tie the errors raised inside to a parameter, so that a spec can add its line."""
    try:
        yield
    except InputError as error:
        error.parameter = error.parameter or parameter
        raise


def suggest(name: object, known: Iterable[str]) -> str:
    """Return a sentence that points from a wrong name to the nearest right one."""
    choices = list(known)
    nearest = get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from {', '.join(choices[:12])}{', ...' if len(choices) > 12 else '.'}"
