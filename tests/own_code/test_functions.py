import os
import pickle
import subprocess
import sys

import pytest

from edgero_dist.own_code.functions import OwnFunction, load_function
from tests.support import ROOT

FILES = {
    "mine.py": '''
import enum, functools, logging, math, re
from dataclasses import dataclass, field
from random import random, seed, randrange
from typing import NamedTuple
from numpy.random import rand
from pyomo.environ import Binary, SolverFactory
import networkx as nx
import numpy as np
import pandas as pd
import helpers
from kit.inner import deep

NAMES = {"a", "b", "c", "d"}
WEIGHTS = np.array([1.5, 2.0])
TABLE = pd.DataFrame({"name": ["x"], "value": [3.5]})
GRAPH = nx.path_graph(4)
PATTERN, LOG = re.compile("a+"), logging.getLogger("mine")

class Kind(enum.Enum):
    SMALL = 12

class Pair(NamedTuple):
    first: int = 13

@dataclass
class Scorer:
    base: int = 14
    seen: list = field(default_factory=list)

    @property
    def twice(self):
        return self.base * 15

    def __call__(self):
        return self.twice + 16

@functools.cache
def fibonacci(n):
    return 17 if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

def enclose(k):
    return lambda: k

closure, scorer = enclose(18), Scorer()
bound = functools.update_wrapper(functools.partial(max, 19), max)

def other():
    return 20

def f(default=21, *, keyword=22):
    """Add it all up."""
    import json
    LOG.debug("called %s %s", Binary, SolverFactory)
    seed(0), np.random.seed(0)
    draws = random() + randrange(1000) + rand()
    parts = [len(NAMES), WEIGHTS.sum(), TABLE.value.sum(), len(GRAPH.edges), Kind.SMALL.value]
    parts += [Pair().first, scorer(), fibonacci(3), closure(), bound(0), default, keyword]
    parts += [sum(helpers.help() for _ in "x"), deep(), len(PATTERN.match("aab")[0])]
    return math.fsum(parts) + draws + ("e" in {"e", "f", "g"}) + len(dict(first=1))
''',
    "helpers.py": "def help():\n    return 23\n",
    "kit/__init__.py": "",
    "kit/inner.py": "from . import base\ndef deep():\n    return base.VALUE\n",
    "kit/base.py": "VALUE = 24\n",
}


def load(folder, old="", new=""):
    assert not old or sum(text.count(old) for text in FILES.values()) == 1
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_text(text.replace(old, new))
    return load_function("mine.py:f", folder)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return load(tmp_path_factory.mktemp("original"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((str(number), "99") for number in range(12, 25) if number != 20),
        ('"d"}', '"d", "h"}'),
        ("1.5", "2.5"),
        ("3.5", "4.5"),
        ("path_graph", "cycle_graph"),
        ("a+", "a"),
        ("math.fsum", "math.prod"),
        ("partial(max", "partial(min"),
        ('{"e", "f", "g"}', '{"f", "g"}'),
        ("first=1", "first=1, second=1"),
    ],
)
def test_whatever_changes_the_result_changes_the_digest(original, tmp_path, old, new):
    edited = load(tmp_path, old, new)
    assert edited() == edited() != original() and edited.digest != original.digest


@pytest.mark.parametrize(
    ("old", "new"),
    [("20", "99"), ("Add it all up", "Sum"), ("def f(", "# Why\n\n\ndef f(")],
)
def test_comments_other_functions_and_the_folder_do_not_count(original, tmp_path, old, new):
    assert load(tmp_path, old, new).digest == original.digest


def test_another_process_finds_the_same_digest_and_needs_no_files(original, tmp_path):
    load(tmp_path / "study")
    (tmp_path / "sent").write_bytes(pickle.dumps(original))
    script = (
        "import pathlib, pickle; from edgero_dist.own_code.functions import load_function\n"
        "print(pickle.load(open('sent', 'rb'))())\n"
        "print(load_function('mine.py:f', pathlib.Path('study')).digest)"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": str(ROOT)}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert printed.decode().split() == [str(original()), original.digest]


def test_loading_leaves_no_trace(tmp_path):
    path = list(sys.path)
    load(tmp_path)
    assert sys.path == path and not {"helpers", "kit", "kit.base"} & sys.modules.keys()


def test_a_notebooks_function_is_copied_and_its_objects_are_left_alone():
    cells = {"__name__": "__main__"}
    exec(
        "calls, factor = [], 2\n"
        "class Model:\n    def predict(self): return factor\n"
        "def f(): calls.append(1); return Model().predict() * len(calls)",
        cells,
    )
    copy = OwnFunction(cells["f"])
    assert copy() == copy() == 2 and OwnFunction(cells["f"]).digest == copy.digest
    cells["factor"] = 3
    assert OwnFunction(cells["f"]).digest != copy.digest
    assert (copy(), len(cells["calls"]), cells["f"]()) == (2, 0, 3)


def test_a_compiled_helper_has_a_stable_digest(tmp_path):
    text = "import numba\n@numba.njit\ndef g():\n    return 1\ndef f():\n    return g()"
    digests = []
    for each in (text, text, text.replace("1", "2")):
        (tmp_path / "mine.py").write_text(each)
        digests.append(load_function("mine.py:f", tmp_path).digest)
    assert digests[0] == digests[1] != digests[2]


def test_pyomos_solvers_and_transformations_are_registered_in_a_fresh_process():
    from pyomo.environ import SolverFactory, TransformationFactory

    def registered():
        return "highs" in SolverFactory, "core.relax_integer_vars" in TransformationFactory

    worker = "import pickle, sys; print(pickle.load(sys.stdin.buffer)())"
    sent = pickle.dumps(OwnFunction(registered))
    printed = subprocess.check_output([sys.executable, "-c", worker], input=sent, cwd=ROOT)
    assert printed.strip() == b"(True, True)"
