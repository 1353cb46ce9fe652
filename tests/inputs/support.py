"""Small input files, and instances built from them."""

import csv
import io
import re
from dataclasses import fields

import numpy as np
import pytest
from ruamel.yaml import YAML

from edgero_dist.errors import InputError
from edgero_dist.inputs.building import build_instance, check_inputs
from edgero_dist.inputs.sources import Sources
from edgero_dist.parameters import make_parameters, names_in
from edgero_dist.reading.read_options import make_read_options
from edgero_dist.specs.describe import describe

SITES = """\
name,capacity,price,placement_cost,storage_cost
São Paulo,64,0.05,1327.5,0.1
007,96,0.044,0.343,0
NA,32,0.047,0.337,0.12
"""
DEMAND = """\
name,forecast,deviation
Zürich,6921,4152.5
ap10,6911,1147
ap2,10549,329
"""
DELAYS = """\
name,cloud,São Paulo,007,NA
Zürich,70,10.71,11.81,7.63
ap10,80,9.78,,11.91
ap2,90,12.38,18.45,12.47
"""
HISTORY = """\
time,Zürich,ap10,ap2
2024-03-12 22:00,1200.5,3000,12.25
2024-03-12 23:00,1300.25,2000,11.5
2024-03-13 00:00,1100.75,12500,10
"""
TABLES = {"sites": SITES, "demand": DEMAND, "delays": DELAYS}


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def text_of(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def history_of(periods):
    header = ["step", *(f"ap{i}" for i in range(periods.shape[1]))]
    return text_of([header, *([step, *row] for step, row in enumerate(periods.tolist()))])


def read(folder, **settings):
    """Return parameters and sources. A file parameter may hold the file's content."""
    named = [name for name in sorted(names_in("files")) if settings.get(name) is not None]
    for name in named:
        if isinstance(content := settings[name], str) and "\n" in content:
            content = content.encode()
        if isinstance(content, bytes):
            settings[name] = f"{name}.{'gml' if name == 'topology' else 'csv'}"
            (folder / settings[name]).write_bytes(content)
    sections = settings.pop("read", {}).items()
    sources = Sources(options={name: make_read_options(name, given) for name, given in sections})
    for name in named:
        sources.add(name, str(settings[name]), folder)
    return make_parameters(settings), sources


def build(folder, seed=0, **settings):
    parameters, sources = read(folder, **settings)
    return build_instance(parameters, seed, sources)


def generate(seed=0, **settings):
    return build_instance(make_parameters(settings), seed, Sources())


def warnings_of(folder, **settings):
    return "\n".join(describe(*read(folder, **settings)).warnings)


def assert_refused(folder, *phrases, **settings):
    with pytest.raises(InputError) as caught:
        check_inputs(*read(folder, **settings))
    for phrase in phrases:
        assert phrase in str(caught.value)
    return caught.value


def assert_same(one, other, but=()):
    """Compare two instances bit for bit, apart from their notes and drawings."""
    for name in {field.name for field in fields(one)} - {
        "notes",
        "uncertainty",
        "geography",
        "site_columns",
        "access_point_columns",
        *but,
    }:
        np.testing.assert_equal(getattr(one, name), getattr(other, name), err_msg=name)
    for name in (field.name for field in fields(one.uncertainty)):
        np.testing.assert_equal(getattr(one.uncertainty, name), getattr(other.uncertainty, name))


def messages_of(folder, **settings):
    """Return the refusal, or else the warnings about files."""
    try:
        warnings = describe(*read(folder, **settings)).warnings
    except InputError as error:
        return str(error)
    return "\n".join(line for line in warnings if "drawn at random" not in line)


def pasted(folder, choice=0, **settings):
    """Return the settings with one of the `read` lines that their message offers."""
    section = re.findall(r"`(read: .*?\})`", messages_of(folder, **settings))[choice]
    return settings | {"read": settings.get("read", {}) | YAML(typ="safe").load(section)["read"]}
