"""The delays and lengths that links state, in whichever attribute and unit."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.reading.graphs.graph_files import Attributes, RawGraph
from edgero_dist.reading.notes import quoted
from edgero_dist.reading.tables.number_columns import LARGEST
from edgero_dist.reading.tables.numbers import AMBIGUOUS, MISSING, read_number
from edgero_dist.reading.unit_words import (
    KM_PER_UNIT,
    MS_PER_UNIT,
    says_round_trip,
    unit_in,
    unit_name,
    unit_stated,
)


@dataclass(frozen=True, eq=False)
class Measure:
    role: str
    words: tuple[str, ...]
    units: Mapping[str, float]
    """The factor from each unit to ours, which comes first."""
    sound: str
    """A pattern for other attributes that may hold this measure."""

    @property
    def our_unit(self) -> str:
        return next(iter(self.units))

    @cached_property
    def _key(self) -> re.Pattern[str]:
        return re.compile(rf"(?:link_)?(?:{'|'.join(self.words)})_?[(\[]?(?P<unit>[^\W_]*)[)\]]?")

    def is_usual(self, key: str) -> bool:
        """Whether an attribute plainly holds this measure, as `latency_us` does."""
        match = self._key.fullmatch(key)
        if match and match["unit"] == "s" and key.endswith(tuple(w + "s" for w in self.words)):
            return False  # a plural, or seconds
        return (
            unit_name(match["unit"]) in ("", *self.units) if match else key == "km" == self.our_unit
        )

    def unit_of(self, key: str) -> str | None:
        match = self._key.fullmatch(key)
        return unit_in(match["unit"] if match else key, self.units)


DELAY = Measure("delay", ("delay", "latency"), MS_PER_UNIT, "delay|latency|rtt")
LENGTH = Measure("length", ("length", "distance", "dist"), KM_PER_UNIT, "length|dist")
MEASURES = (DELAY, LENGTH)


def _all_keys(links: list[Attributes]) -> list[str]:
    return sorted({key for link in links for key in link})


def read_measure(graph: RawGraph, measure: Measure, titles: list[str]) -> Floats:
    """Return each link's one-way delay in ms, or its length in km; NaN where it states none."""
    options = graph.options
    usual = filter(measure.is_usual, _all_keys(graph.links))
    keys = graph.keys_for(measure.role, usual, graph.links)
    stated = next((unit for unit in options.unit if unit in measure.units), None)
    texts = MISSING | {mark.casefold() for mark in options.missing if isinstance(mark, str)}
    values = np.full(len(graph.links), math.nan)
    for key in keys:
        key_unit = measure.unit_of(key)
        for at in np.flatnonzero(np.isnan(values)):  # the first key that a link has counts
            link = graph.links[at]
            if not (text := link.get(key)) or text.casefold() in texts:
                continue
            suffix = re.search(r"[^\W\d]*$", text[-16:])[0]  # type: ignore[index]
            if (number := _number(text[: len(text) - len(suffix)].strip())) in options.missing:
                continue
            unit = suffix or stated or key_unit or _unit_attribute(link, key, measure)
            values[at] = number * measure.units.get(unit_name(unit), math.nan)
            if not 0 <= values[at] <= LARGEST:
                in_unit = f" in {quoted(unit)}" if unit not in (suffix, *measure.units) else ""
                raise InputError(
                    f"{graph.file}, link {quoted(titles[at])}: its {key} is "
                    f"{quoted(text)}{in_unit}. Write a number of at least 0 without commas, in "
                    f"{', '.join(measure.units)}. If it stands for no value, write "
                    f"{options.advice(missing=[text])}."
                )
    if np.isnan(values).all():
        idle = ("round_trip",) if measure is DELAY and options.round_trip else ()
        options.refuse_idle(
            idle + ("unit",) * bool(stated), f"no link of {graph.file} has a {measure.role}"
        )
    elif not stated and not any(map(measure.unit_of, keys)):
        _question_statements(graph, measure)
    if measure is LENGTH:
        return values
    if options.round_trip is None and any(map(says_round_trip, keys)):
        advice = options.advice(round_trip=True)
        graph.doubt(f"{quoted(keys[0])} was read as one way. To halve round trips, write {advice}.")
    return values / 2 if options.round_trip else values


def _question_statements(graph: RawGraph, measure: Measure) -> None:
    """Name what the graph says about a measure's scale, beyond the attributes that give a unit."""
    others = (LENGTH if measure is DELAY else DELAY).sound
    for key, text in (graph.links[0] | graph.attributes).items():
        if re.search(f"{others}|speed|bandwidth|capacity", key) or not text:
            continue
        is_unit, unit = key.endswith(("unit", "units")), unit_stated(text, measure.units)
        is_remark = key in graph.attributes and not is_unit and unit not in (None, measure.our_unit)
        is_factor = re.search(r"(^|_)(scale|multiplier|factor)$", key) and read_number(text) != 1
        if (is_remark or is_factor) and key not in map(str, graph.options.ignore):
            yes = f"If they are in {unit}, write {graph.options.advice(unit=[unit])}. " * is_remark
            graph.doubt(
                f"its {key} says {quoted(text)}, which was not used for the {measure.role}s. {yes}"
                f"To keep them, write {graph.options.advice(unit=[measure.our_unit])}."
            )
        elif key in ("unit", "units") and unit_name(text) not in {*DELAY.units, *LENGTH.units}:
            graph.note(f"its {key} {quoted(text)} was not used for the {measure.role}s.")


def _number(text: str) -> float:
    return math.nan if "," in text and AMBIGUOUS.fullmatch(text) else read_number(text)


def _unit_attribute(link: Attributes, key: str, measure: Measure) -> str:
    """Return the unit that an attribute such as `distanceUnits` gives, else ours."""
    for word, gap, end in product((key, *measure.words), ("_", ""), ("unit", "units")):
        if unit := link.get(word + gap + end):
            return unit
    bare = unit_name(link.get("unit") or link.get("units") or "")
    return bare if bare in measure.units else measure.our_unit  # it may be that of a bandwidth


def sounding_like(graph: RawGraph, measure: Measure, among: Flags) -> list[str]:
    """Return the unread attributes of some links that sound like a measure."""
    if measure.role in graph.options.columns:
        return []
    keys = _all_keys([graph.links[at] for at in np.flatnonzero(among)])
    return [
        key
        for key in graph.keys_for(measure.role, keys, graph.links)
        if re.search(measure.sound, key) and not measure.is_usual(key) and "unit" not in key
    ]


def offer(graph: RawGraph, measure: Measure, key: str) -> str:
    """Return a sentence with the options that read an attribute or a column as a measure."""
    is_round_trip = measure is DELAY and says_round_trip(key)
    more = {"round_trip": True} if is_round_trip else {}
    kind = "round trip" if is_round_trip else "one-way delay" if measure is DELAY else "length"
    advice = graph.options.advice(columns={measure.role: key}, **more)
    unit = measure.unit_of(key) or measure.our_unit
    return f"If {quoted(key)} is a {kind} in {unit}, write {advice}."
