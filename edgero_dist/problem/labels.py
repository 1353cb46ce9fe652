"""Put values that come with labels, as in a Series or a dict, in the order of an instance."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from edgero_dist.errors import InputError, suggest


class Places(NamedTuple):
    noun: str
    names: Sequence[str]


class Labels(NamedTuple):
    texts: tuple[str, ...]
    are_default: bool = False
    """Whether they are the 0, 1, 2, … that pandas gives where it is given none."""

    def order(self, subject: str, axis: Places) -> list[int]:
        """Return the position of each of the axis's names. Refuse labels that are not those."""
        noun, names = axis.noun, tuple(map(str, axis.names))
        places = {text: place for place, text in enumerate(self.texts)}
        if self.are_default:
            if self.texts != names and places.keys() == set(names):
                raise InputError(
                    f"{subject} has the labels 0, 1, 2, ..., which could be positions or the names "
                    f"of {noun}s. Call its to_numpy() for positions, or make the labels text."
                )
            return list(range(len(self.texts)))
        for place, text in enumerate(self.texts):
            if places[text] != place:
                raise InputError(f"{subject} names the {noun} {text!r} twice; give each once.")
        missing = [name for name in names if name not in places]
        for text in sorted(places.keys() - set(names), key=places.__getitem__):
            lack = f", and has nothing for the {noun} {missing[0]!r}" if missing else ""
            raise InputError(
                f"{subject} names {text!r}, which is no {noun}{lack}. "
                f"{suggest(text, missing or names)}"
            )
        if missing:
            raise InputError(f"{subject} lacks {missing[0]!r}; give a value for every {noun}.")
        return [places[name] for name in names]


def split_labels(given: Any) -> tuple[Labels | None, Any]:
    """Part one row of values from its labels, if it has any."""
    given = _familiar(given)
    if isinstance(given, Mapping):
        return Labels(tuple(map(str, given))), list(given.values())
    if hasattr(given, "iloc") and given.ndim == 1:
        return _labels_of(given.index), given.to_numpy()
    return None, given


def in_order(subject: str, given: Any, axis: Places) -> Any:
    """Return one value for each name of the axis. Values without labels stay as they are."""
    labels, values = split_labels(given)
    return given if labels is None else [values[place] for place in labels.order(subject, axis)]


def table_in_order(subject: str, given: Any, rows: Places | None, columns: Places) -> Any:
    """The same for a table. Where its `rows` have no names, a dict holds its columns."""
    given = _familiar(given)
    if isinstance(given, Mapping) and rows is None:
        import pandas as pd

        try:  # pandas matches the columns' own labels with each other
            is_one_row = not any(np.ndim(v) or isinstance(v, Mapping) for v in given.values())
            given = pd.DataFrame([dict(given)] if is_one_row else dict(given))
        except (TypeError, ValueError) as error:
            raise InputError(f"{subject} is no table ({error}). Give a DataFrame.") from None
    if hasattr(given, "iloc") and given.ndim == 2:
        if rows is None:  # A column such as the time is not an amount under a wrong name.
            amounts = [kind.kind in "iuf" for kind in given.dtypes]
            given = given.loc[
                :, given.columns.map(str).isin(columns.names) | np.array(amounts, bool)
            ]
        else:
            given = given.iloc[_labels_of(given.index).order(f"The index of {subject}", rows)]
        return given.iloc[:, _labels_of(given.columns).order(subject, columns)].to_numpy()
    if isinstance(given, list | tuple):
        return [in_order(f"{subject}, row {k},", row, columns) for k, row in enumerate(given)]
    return given if rows else in_order(subject, given, columns)


def _familiar(given: Any) -> Any:
    """Turn the labelled types of Polars, Arrow and xarray, and named tuples, into those above."""
    if hasattr(given, "to_pandas") and len(getattr(given, "shape", ())) in (1, 2):
        return given.to_pandas()
    return given._asdict() if hasattr(given, "_asdict") else given


def _labels_of(index: Any) -> Labels:
    are_default = index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))
    return Labels(tuple(map(str, index)), are_default)
