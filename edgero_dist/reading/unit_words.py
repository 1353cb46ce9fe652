"""Units and multipliers, and the words in a header or a title that speak of them."""

import re
from collections.abc import Iterator, Mapping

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
PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
PREFIXES |= {f"{prefix}i": 1024.0**power for power, prefix in enumerate("KMGT", start=1)}
_COUNTED = r"(?:req|request|op|hit|call|user)s?(?:/\w+)?|[rqp]ps|r/s|[$€£]|USD|EUR"
_PREFIX = "|".join(sorted(PREFIXES, key=len, reverse=True))
_PREFIXED = re.compile(rf"({_PREFIX}) ?({_COUNTED}|(?:[bB]|bits?|[bB]ytes?)(?:ps|/\w+)?|)")
_WORDED_FACTORS = {
    r"hundreds": 1e2,
    r"thousands?|tausend|tsd|milliers|(?<![\d,.])['’]?000['’]?s?": 1e3,
    r"millions?|millionen|millones|mio|mn|mln": 1e6,
    r"billions?|bn": 1e9,
    r"tenths": 0.1,
    r"(?<!per )cents?|ct|hundredths|¢": 0.01,
    r"millicores|millicpus?": 1e-3,
}
_POWER = re.compile(r"(?:\b10 ?\^ ?|\b1[eE]\+?)(-?\d\d?)\b")
_ROUND_NUMBER = re.compile(
    r"(?:(?<!\w)(?<!\d )[x×*] ?|\b(?:in|of) |(?<=per )|(?<=[^\W\d]/)|[(\[])"
    r"(1(?:[,.' ]?000)+|100?|0[.,]0*1)(?:'?s)?(?![\d,.]?\d)"
    r"(?= ?(?:$|[)\],.;]|req|[µμnum]?s\b|[$€£]))"
)
_LONE_PREFIX = re.compile(rf"(?:^|[(\[]|\bin )[$€£]?([kKMG]) ?(?:{_COUNTED})?(?:$|[)\]])| (k)$")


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


def unit_stated(text: str, units: Mapping[str, float]) -> str | None:
    """Return the unit that a title, a header or a remark gives, as in `All values in seconds`."""
    text = text[:300]
    marked = re.findall(r"(?:[(\[]|\b[Ii]n |[Uu]nits? ?[:=] ?|^)([^\W\d_]+)(?=$|[)\],.;])", text)
    spelt = re.findall(
        r"(?<![\d\w])(?<!\d )(?<!per )(?<!every )([^\W\d_]{3,}s|[µμ]s)(?![^\W_])", text
    )
    parts = words_in(text) if says_delay(text) or says_length(text) else []
    found = (*(w for w in marked if w != "US"), *spelt, *(parts[-1:] if " " in text else parts))
    return next((unit for unit in map(unit_name, found) if unit in units), None)


def split_prefix(unit: str) -> tuple[float, str]:
    """Split a unit such as Mbps or kreq/s into its factor and the rest."""
    match = _PREFIXED.fullmatch(unit.strip())
    return (PREFIXES[match[1]], match[2]) if match else (1.0, unit.strip())


def is_amount(unit: str) -> bool:
    """Whether a text is a unit of traffic or money, with or without a prefix."""
    return bool(unit) and any(_PREFIXED.fullmatch(prefix + unit) for prefix in ("", "k"))


def multiplier_in(text: str) -> float | None:
    """Return the factor that words such as `in thousands`, `(x100)` or `cents` state."""
    spaced = " ".join(text[:300].replace("_", " ").split())
    for match, number in _multipliers(spaced):
        is_divisor = re.search(r"(per |/ ?)$", spaced[: match.start()], re.IGNORECASE)
        return None if number in (0, 1) else 1 / number if is_divisor else number
    return None


def _multipliers(text: str) -> Iterator[tuple[re.Match[str], float]]:
    if match := _POWER.search(text):
        yield match, 10.0 ** int(match[1])
    if match := _ROUND_NUMBER.search(text):
        digits = match[1].replace(",", ".") if match[1][0] == "0" else re.sub(r"\D", "", match[1])
        yield match, float(digits)
    for words, factor in _WORDED_FACTORS.items():
        if match := re.search(rf"(?i)(?<!\w)(?:{words})(?!\w)", text):
            yield match, factor
    if match := _LONE_PREFIX.search(text):
        yield match, PREFIXES[match[1] or match[2]]
