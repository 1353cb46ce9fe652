"""What a table says about the scale of its numbers. Each statement is used, or named as unused."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from edgero_dist.problem.arrays import Floats
from edgero_dist.reading.notes import listing, quoted
from edgero_dist.reading.option_checks import HISTORIES, PLACE_TABLES
from edgero_dist.reading.tables.headers import is_our_unit
from edgero_dist.reading.tables.numbers import is_number, read_number
from edgero_dist.reading.tables.table import InputTable
from edgero_dist.reading.unit_words import (
    KM_PER_UNIT,
    MS_PER_UNIT,
    is_amount,
    multiplier_in,
    says_length,
    split_prefix,
    unit_in,
    unit_name,
    unit_stated,
    words_in,
)

UNIT_HEADER = re.compile(r"(.*_)?(units?|uom|currency)|unit_(of_)?measure(ment)?|einheit")
_FACTOR_HEADER = re.compile(r"(.*_)?(multiplier|mult|scale|scaling|factor)")
_BRACKET = re.compile(r"[(\[]([^()\[\]]+)[)\]]$")
_LONG_TERM = re.compile(
    r"(?i)(?:per[ _]|/ ?)(day|week|mo|month|year|yr|annum)\b|monthly|annual|yearly"
)
_MONEY = re.compile(r"price|cost")
_VCPU_WORDS = {"vcpu", "vcpus", "cpu", "cpus", "core", "cores"}
_LIMIT_WORDS = {"max", "maximum", "capacity", "total", "available", "limit", "owned", "quota"}
_MACHINE = re.compile(
    r"(instance|machine|vm|server|node)_?(type|size|price)|per_(instance|machine|vm|server)|(^|_)(flavou?r|sku|shape)$"
)


def unit_factor(table: InputTable, at: int, cell: str) -> tuple[float, str | None]:
    """Split a cell of a column of units into a factor and what it counts; None if unknown."""
    if is_number(cell):
        number = read_number(cell.replace(",", ""))
        if table.words[at] == "unit_mult" and abs(number) < 30:  # SDMX gives the power of ten
            return 10.0**number, ""
        return number, "" if number > 0 else None
    if table.options.parameter == "delays":
        return (
            (MS_PER_UNIT[unit], "ms") if (unit := unit_name(cell)) in MS_PER_UNIT else (1.0, None)
        )
    factor, base = split_prefix(cell)
    if factor == 1 and (worded := multiplier_in(cell)):
        return worded, ""
    return factor, "" if is_our_unit(base) or base in ("units", "ones") else base


def question_scale(table: InputTable, columns: Sequence[int], is_wide: bool) -> None:
    """Hold the statements of a table against the options for the columns whose numbers count.

    The headers of a wide table are names, and only say something in brackets.
    """
    options = table.options
    scaled = {table.locate(header, "scale") for header in options.scale if header}
    unscaled = {at for at in columns if at not in scaled and "" not in options.scale}
    _question_unit_columns(table, columns)
    statements: dict[str, list[int]] = {}
    for text, about in _statements(table, columns, is_wide):
        statements.setdefault(text, []).extend(about)
    _question_prefixes(table, statements, unscaled)
    for text, about in statements.items():
        factor, open_columns = multiplier_in(text), [at for at in about if at in unscaled]
        if factor and open_columns:
            yes, no = (_scaling(table, columns, open_columns, each) for each in (factor, 1))
            table.doubt(
                f"it says {quoted(text)}, which was not used. To multiply by {factor:g}, write "
                f"{table.advice(**yes)}; to keep the numbers, write {table.advice(**no)}."
            )
        elif options.parameter in ("delays", "topology"):
            _question_measure(table, text, about, columns, is_wide)
        elif _LONG_TERM.search(text) and (paid := [c for c in open_columns if _is_money(table, c)]):
            table.doubt(
                f"it says {quoted(text)}, which was not used. All prices must be for the same "
                "length of time as cloud_price, so convert them with `scale`. If they are, write "
                f"{table.advice(**_scaling(table, columns, paid, 1))}."
            )
        elif open_columns and (unit := _BRACKET.search(text)) and not is_our_unit(unit[1]):
            table.note(f"it says {quoted(text)}; the numbers count as they stand.")


def _is_money(table: InputTable, at: int) -> bool:
    roles = [role for role in table.roles if at in table.roles[role]]
    return bool(_MONEY.search(" ".join([table.options.parameter, table.words[at], *roles])))


def _statements(
    table: InputTable, columns: Sequence[int], is_wide: bool
) -> Iterator[tuple[str, list[int]]]:
    """Yield each text that may give a unit, with the columns that it would be about."""
    for at in columns:
        if not is_wide:
            yield table.header[at], [at]
        elif bracket := _BRACKET.search(table.header[at]):
            is_measure = unit_name(bracket[1]) in MS_PER_UNIT | KM_PER_UNIT
            if is_measure or is_amount(bracket[1]) or multiplier_in(bracket[0]):
                yield bracket[0], [at]
        for row in table.skipped[:5]:
            if sum(map(bool, row)) > 1 and at < len(row) and not is_number(row[at]) and row[at]:
                yield f"({row[at].strip('()[]')})", [at]
    lone = [cell for row in table.skipped if sum(map(bool, row)) == 1 for cell in row if cell]
    texts = [*table.titles, *table.sheet.remarks, *lone, *table.options.unit]
    if len(stem := PurePath(table.file).stem) > 2:
        texts.append(stem)
    has_time_first = table.options.parameter in HISTORIES and not table.options.transpose
    for at in sorted(set(table.used).difference(columns)):
        header, cell = table.header[at], table.columns[at][0]
        if is_wide and at == table.used[0] and not has_time_first:
            texts.append(header)
        if table.count_distinct(at) > 1:
            continue
        if _FACTOR_HEADER.fullmatch(table.words[at]) and is_number(cell):
            texts.append(f"{header} (x{unit_factor(table, at, cell)[0]:.15g})")
        elif UNIT_HEADER.fullmatch(table.words[at]) and cell:
            texts.append(f"{header} ({cell})")
        elif len(table.lines) > 1 and len(cell) > 2 and not is_number(cell):
            texts.append(cell)
    for text in texts:
        yield text, _columns_meant(table, text, columns)


def _columns_meant(table: InputTable, text: str, columns: Sequence[int]) -> list[int]:
    """`Prices in cents` is about prices, and `in thousands` about all columns."""
    if table.options.parameter not in PLACE_TABLES:  # a limit's coefficients have no unit
        return list(columns[-1:] if table.options.parameter == "demand_limits" else columns)
    words = {word.removesuffix("s") for word in words_in(text)}
    named = [at for at in columns if words & set(words_in(table.header[at]))]
    if "forecast" in words or words & {"request", "demand", "traffic"}:
        named = [at for at in columns if not _is_money(table, at)]
    is_paid = words & {"cent", "ct", "price", "cost", "usd", "eur"} or re.search("[$€£¢]", text)
    return named or [at for at in columns if _is_money(table, at) or not is_paid]


def _scaling(
    table: InputTable, columns: Sequence[int], about: list[int], factor: float
) -> dict[str, Any]:
    takes_one = table.options.parameter not in (*PLACE_TABLES, "demand_limits")
    if takes_one and len(about) == len(columns):
        return {"scale": factor}
    return {"scale": {table.header[at]: factor for at in about}}


def _question_measure(
    table: InputTable, text: str, about: list[int], columns: Sequence[int], is_wide: bool
) -> None:
    options = table.options
    is_link = options.parameter == "topology"
    for units in (MS_PER_UNIT, KM_PER_UNIT)[: 1 + is_link]:
        ours = next(iter(units))
        meant = [c for c in about if (is_link and says_length(table.header[c])) == (ours == "km")]
        if (unit := unit_stated(text, units)) is None or not meant or "unit" in table.roles:
            continue
        headed = None if is_wide else unit_in(table.header[meant[0]], units)
        stated = next((each for each in options.unit if each in units), None)
        if unit == (stated or headed or ours) or (is_link and UNIT_HEADER.match(text.lower())):
            continue
        if stated or options.scale:
            table.note(f"it says {quoted(text)}, but `read` gives the unit.")
            continue
        yes: dict[str, Any] = {"unit": [unit] if options.unit else unit}
        if len(about) < len(columns) and not is_link:
            yes = _scaling(table, columns, about, units[unit])
        table.doubt(
            f"it says {quoted(text)}, but its numbers were read as {headed or ours}. If they are "
            f"in {unit}, write {table.advice(**yes)}; if not, write "
            f"{table.advice(unit=[headed or ours] if options.unit else headed or ours)}."
        )


def _question_unit_columns(table: InputTable, columns: Sequence[int]) -> None:
    """Rows that count in different units cannot be compared as they stand."""
    parameter = table.options.parameter
    for at in sorted(set(table.unassigned).difference(columns)):
        is_unit = UNIT_HEADER.fullmatch(table.words[at])
        if not (is_unit or _FACTOR_HEADER.fullmatch(table.words[at])):
            continue
        cells = sorted(set(table.columns[at]) - {""})
        if len({unit_factor(table, at, cell) for cell in cells}) < 2:
            continue
        if is_unit and parameter in ("resources", "topology"):  # each has its own, and links use it
            continue
        use = f"To convert each row, write {table.claiming('unit', at)}"
        if parameter in (*PLACE_TABLES, "demand_limits", "topology"):
            only = table.advice(where={table.header[at]: cells[0]})
            use = f"To keep the rows of one, write {only}"
        table.doubt(
            f"{table.title(at)} gives {listing(cells, 4)}, which was not used. {use}; if it does "
            f"not matter, write {table.ignoring(at)}."
        )


def _question_prefixes(
    table: InputTable, statements: dict[str, list[int]], unscaled: set[int]
) -> None:
    """Mbps beside Gbps is no one unit, in headers or in the option `unit`."""
    if table.options.parameter not in HISTORIES:
        return
    dropped = [split_prefix(unit) for unit in table.options.unit]
    if len({factor for factor, _ in dropped}) > 1:
        table.doubt(
            f"`unit` drops {listing(table.options.unit)} alike. To convert them, write "
            f"{table.advice(unit=dropped[0][1])}."
        )
    amounts = (text for text in statements if is_amount(text.strip("()[]")))
    units = {at: text for text in amounts for at in statements[text]}
    factors = {at: split_prefix(text.strip("()[]"))[0] for at, text in units.items()}
    if len(set(factors.values())) > 1 and unscaled >= factors.keys():
        least = min(factors.values())
        scale = {table.header[at]: factor / least for at, factor in factors.items()}
        table.doubt(
            f"its columns count in {listing(dict.fromkeys(units.values()), 4)}, which was not "
            f"used. To convert all to the smallest, write {table.advice(scale=scale)}."
        )


def question_machine_price(
    table: InputTable, at: int, prices: Floats, capacity: tuple[int, Floats] | None
) -> None:
    """Price lists give the price of a machine, and the model needs that of a vCPU."""
    words = [set(words_in(header.replace("vCPU", "vcpu"))) for header in table.header]
    if at in table.divisors or words[at] & _VCPU_WORDS:
        return
    sizes = [
        column
        for column, parts in enumerate(words)
        if parts & _VCPU_WORDS and not parts & (_LIMIT_WORDS | {"price", "cost"})
        if table.columns[column][0][:1].isdigit()
    ]
    machines = (column for column in table.used if _MACHINE.search(table.words[column]))
    signs = [*sizes, *(column for column in machines if column == at or table.holds_words(column))]
    if capacity and len(set(capacity[1])) > 1 and capacity[1].all() and prices.all():
        spread = np.ptp(np.log(prices / capacity[1]))
        if spread < 0.25 * np.ptp(np.log(prices)) and len(prices) > 2:
            signs.append(capacity[0])
    if not signs:
        return
    header, divisor = table.header[at], sizes[0] if sizes else capacity and capacity[0]
    mend = "If so, give the vCPUs of a machine as its divisor, in `per` or `scale`"
    if divisor is not None:
        advice = table.advice(per={header: table.reference(divisor)})
        mend = f"To divide it by {table.title(divisor)}, write {advice}"
    beside = listing(dict.fromkeys(table.header[column] for column in signs))
    table.doubt(
        f"{table.title(at)} was read as the price of one vCPU, but beside {beside} it may be per "
        f"machine. {mend}; if it is per vCPU, write {table.advice(per={header: None})}."
    )
