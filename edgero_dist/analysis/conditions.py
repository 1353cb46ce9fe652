"""Which runs meet a condition that a user wrote on result columns, as a pandas query."""

import keyword
import re

import numpy as np
import pandas as pd
import pyarrow as pa

from edgero_dist.analysis.cube import Cube
from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Flags

_EXAMPLES = "mean_cost > 5 or status == 'infeasible'"
_WORD = re.compile(
    r"""(?P<text>'[^']*'|"[^"]*")|`(?P<quoted>[^`]+)`"""
    r"|(?<![\w.)])(?P<name>[A-Za-z_][\w.]*?)(?P<call>(\.str)?\.\w+\s*\(|\s*\()?(?(call)|(?![\w.]))"
)


def runs_meeting(cube: Cube, condition: str) -> tuple[Flags, Flags]:
    """Tell which runs meet it, and which of the others lack a value that it names."""
    query, names = _read(condition)
    meets, lacks = np.zeros((2, *cube.layout.shape), dtype=np.bool_)
    if not (found := [(batch.select(names), slots) for batch, slots in cube.scan(names)]):
        return meets, lacks
    table = pa.Table.from_batches([batch for batch, _ in found])
    if lists := [field.name for field in table.schema if pa.types.is_list(field.type)]:
        raise InputError(f"The condition names {lists[0]}, which holds lists. Name other columns.")
    # All rows go in at once, since a condition may compare a column with its own quantile.
    rows = table.to_pandas(types_mapper={pa.bool_(): pd.BooleanDtype()}.get)
    try:
        verdicts = rows.eval(query, engine="python", local_dict={}, global_dict={})
    except Exception as error:  # pandas raises whatever the expression does
        raise _refusal(condition, f"cannot be evaluated ({error})") from None
    if not (isinstance(verdicts, pd.Series) and pd.api.types.is_bool_dtype(verdicts)):
        raise _refusal(condition, "is not true or false for each run")
    slots = np.concatenate([slots for _, slots in found])
    meets.put(slots, verdicts.fillna(False).to_numpy(bool))
    lacks.put(slots, rows.isna().any(axis=1).to_numpy())
    return meets, lacks & ~meets


def _read(condition: str) -> tuple[str, list[str]]:
    """Return the query with every column in backticks, which a dotted name needs, and those."""
    names: dict[str, None] = {}

    def quote(word: re.Match[str]) -> str:
        name, call = word["quoted"] or word["name"], word["call"] or ""
        if name in ("None", "null", "nan"):
            raise _refusal(condition, f"compares with {name}, which nothing equals", "gap.isna()")
        if name in ("true", "false"):
            return name.capitalize()
        is_argument = re.match("=[^=]", condition[word.end() :])
        if word["text"] or is_argument or keyword.iskeyword(name) or call.strip() == "(":
            return word[0]
        names[name] = None
        return f"`{name}`{call}"

    if not isinstance(condition, str):
        raise _refusal(condition, "is not text")
    query = _WORD.sub(quote, condition)
    if re.search(r"(?<![<>=!])=(?!=)", re.sub(r"'[^']*'|\"[^\"]*\"|\(\w+=", "", condition)):
        raise _refusal(condition, "has = in place of ==")
    if not names:
        raise _refusal(condition, "names no column")
    return query, list(names)


def _refusal(condition: str, fault: str, example: str = _EXAMPLES) -> InputError:
    return InputError(f'The condition {condition!r} {fault}. Write it like "{example}".')
