"""Units of delay and length, and the words in a header that speak of them."""

import re
from collections.abc import Mapping

MS_PER_UNIT = {"ms": 1.0, "s": 1e3, "us": 1e-3, "ns": 1e-6}
KM_PER_UNIT = {"km": 1.0, "m": 1e-3, "mi": 1.609344}
_SPELLINGS = {
    "ms": "ms|msecs?|millis|milliseconds?",
    "s": "s|secs?|seconds?",
    "us": "us|μs|usecs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanos|nanoseconds?",
    "km": "kms?|kilomet(er|re)s?",
    "m": "m|met(er|re)s?",
    "mi": "mi|miles?",
}
DELAY_WORDS = frozenset({"delay", "delays", "latency", "latencies", "owd"})
LENGTH_WORDS = frozenset({"length", "distance", "dist"})
_ROUND_TRIP = re.compile(r"\b(s?rtts?|pings?|round ?trips?|two way)\b")


def unit_name(text: str) -> str:
    """Return our name for a unit, such as `m` for `Meters`, or the text if we have none."""
    text = text.strip().casefold()
    return next((name for name, forms in _SPELLINGS.items() if re.fullmatch(forms, text)), text)


def words_in(title: str) -> list[str]:
    """Split `avgRtt_(ms)` into avg, rtt and ms."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:200]).casefold())


def says_round_trip(title: str) -> bool:
    return bool(_ROUND_TRIP.search(" ".join(words_in(title))))


def says_delay(title: str) -> bool:
    return says_round_trip(title) or not DELAY_WORDS.isdisjoint(words_in(title))


def says_length(title: str) -> bool:
    return not LENGTH_WORDS.isdisjoint(words_in(title)) or words_in(title) == ["km"]


def unit_in(title: str, units: Mapping[str, float]) -> str | None:
    """Return the unit that ends a title such as `Latency (s)` or `rtt_us`, if it is in `units`."""
    unit = unit_name(words[-1]) if (words := words_in(title)) else ""
    return unit if unit in units else None
