"""A user who knows what a file means, and pastes the lines that messages offer."""

from collections import deque
from typing import NamedTuple

from tests.reading.support import is_close, offers, outcome

MOST_FORCED_STEPS = 3
MOST_READINGS = 150


class Case(NamedTuple):
    parameter: str
    content: str
    expected: dict
    options: dict
    """What the user has said before the first message. All of it is true."""


def verdict(case):
    """Return `read`, or whether the advice that worked `asked` or `refused`, or what went wrong.

    A message with several offers is a question, and one of its answers must lead to the right
    values. A message with one offer leaves no choice, so that offer must never lead to wrong
    values in silence, and no more than three such steps may follow each other.
    """
    waiting, seen = deque([(case.options, 0, True)]), []
    is_warned_rightly, first = False, None
    while waiting and len(seen) < MOST_READINGS:
        options, forced, is_only_path = waiting.popleft()
        if options in seen:
            continue
        seen.append(options)
        values, message = outcome(case.parameter, case.content, **options)
        choices, is_right = offers(case.parameter, message), is_close(values, case.expected)
        first = first or ("refused" if values is None else "asked")
        if is_right and not choices:
            return first if seen[1:] else "read"
        if is_only_path and values is not None and not message:
            return "silent misread"
        is_warned_rightly |= is_right
        is_forced = len(choices) == 1
        if not is_forced or forced < MOST_FORCED_STEPS:
            steps = forced + 1 if is_forced else 0
            waiting += [(choice, steps, is_only_path and is_forced) for choice in choices]
    return "endless warning" if is_warned_rightly else "dead end"
