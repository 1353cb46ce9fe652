"""One input parsed alone, as plain values, and the advice of its messages followed."""

import math
import re
from functools import cache

import numpy as np
import pytest
from ruamel.yaml import YAML

from edgero_dist.errors import InputError
from edgero_dist.reading.graphs.topology import Topology
from edgero_dist.reading.notes import Doubt
from edgero_dist.reading.parsing import parse
from edgero_dist.reading.read_options import make_read_options
from edgero_dist.reading.tables.histories import History
from edgero_dist.reading.tables.limits import Limits
from edgero_dist.reading.tables.matrices import Matrix

INF = math.inf


def parsed(parameter, content, **options):
    content = content.encode() if isinstance(content, str) else content
    return parse(parameter, content, "file", make_read_options(parameter, options))


def values_of(result):
    """Return everything that an instance would take from a parsed input, by name."""
    if isinstance(result, History):
        columns = result.pick(np.array(result.places)).T.tolist()
        return dict(zip(result.names.take(result.places).values, columns, strict=True))
    if isinstance(result, Matrix):
        matrix = result.pick(np.arange(len(result.rows)), result.place_columns)
        return _pairs(result.rows, result.columns.take(result.place_columns), matrix)
    if isinstance(result, Topology):
        nodes = np.arange(len(result.names))
        pairs = _pairs(result.names, result.names, result.delays(nodes, nodes, 200))
        return {pair: ms for pair, ms in pairs.items() if len(set(pair.split(">"))) == 2}
    if isinstance(result, Limits):
        pairs = _pairs(result.names, result.access_points, result.coefficients)
        return pairs | dict(zip(result.names.values, result.at_most.tolist(), strict=True))
    return {"name": list(result.names.values)} | {c: result[c].tolist() for c in result.columns}


def _pairs(rows, columns, matrix):
    return {
        f"{row}>{column}": value
        for row, values in zip(rows.values, matrix.tolist(), strict=True)
        for column, value in zip(columns.values, values, strict=True)
        if value < INF
    }


def outcome(parameter, content, **options):
    """Return the values, or None if they are refused, and the refusal or the warnings."""
    try:
        result = parsed(parameter, content, **options)
        return values_of(result), " ".join(n for n in result.notes if isinstance(n, Doubt))
    except InputError as error:
        return None, str(error)


def offers(parameter, message):
    """Return the options of each `read` section that a message prints, as YAML reads them."""
    sections = re.findall(r"`(read: .*?\})`", message)
    return [_loaded(section)["read"][parameter] for section in sections]


@cache
def _loaded(section):
    return YAML(typ="safe").load(section)


def is_close(values, expected):
    return (
        values is not None
        and values.keys() == expected.keys()
        and all(values[key] == pytest.approx(expected[key], nan_ok=True) for key in expected)
    )


def assert_reads(parameter, content, expected, **options):
    """Require the right values, and no warning."""
    values, message = outcome(parameter, content, **options)
    assert is_close(values, expected) and not message, (values, message)


def refusal(parameter, content, **options):
    values, message = outcome(parameter, content, **options)
    assert values is None, values
    return message


def both_ways(**delays):
    """Return the pairs of a network whose nodes have one letter: `ab=2` is a>b and b>a."""
    return {
        f"{one}>{other}": ms for ends, ms in delays.items() for one, other in (ends, ends[::-1])
    }
