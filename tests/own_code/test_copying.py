"""Plain Python is the oracle: a copy must give what the original gives, wherever it is called."""

import json
import os
import pickle
import subprocess
import sys

import networkx as nx
import pandas as pd
import pytest

from edgero_dist.own_code.functions import OwnFunction, load_function
from tests.support import ROOT

# Each program's `f` gives 7, and gives 8 once its 7 is edited to an 8.
PROGRAMS = {
    "pydantic default": """
from pydantic import BaseModel, field_validator
class Inner(BaseModel):
    size: int = 7
class Options(BaseModel):
    inner: Inner = Inner()
    @field_validator("inner")
    @classmethod
    def same(cls, value): return value
def f(): return Options(inner={}).inner.size
""",
    "pydantic adapter": """
from typing import Annotated
from pydantic import BaseModel, Field, TypeAdapter
class Options(BaseModel):
    size: Annotated[int, Field(default=7)]
ADAPTER = TypeAdapter(list[Options])
def f(): return ADAPTER.validate_python([{}])[0].size
""",
    "validate_call": """
from pydantic import validate_call
@validate_call
def f(size: int = 7): return size
""",
    "delegated attributes": """
class Wrapper:
    def __init__(self, inner): self.inner = inner
    def __getattr__(self, name): return getattr(self.inner, name)
class Options(dict):
    __getattr__ = dict.__getitem__
WRAPPED = Wrapper(Options(size=7))
WRAPPED.inner.note = "an attribute"
def f(): return WRAPPED.size
""",
    "cached call": """
import functools
class Method:
    @functools.cache
    def __call__(self): return 7
f = Method()
""",
    "attribute of a cached function": """
import functools
@functools.cache
def g(): return g.size
g.size = 7
def f(): return g()
""",
    "special class method": """
class Table:
    def __class_getitem__(cls, key): return 7
def f(): return Table[0]
""",
    "special attribute": "class A:\n    __size__ = 7\ndef f(): return A.__size__",
    "metaclass": """
class Meta(type):
    def size(cls): return 7
class A(metaclass=Meta): pass
def f(): return A.size()
""",
    "annotation": """
from typing import Literal, TypeVar, get_args
T = TypeVar("T")
def g(size: Literal[7], other: T): pass
def f(): return get_args(g.__annotations__["size"])[0]
""",
    "attrs of a frame": """
import pandas as pd
TABLE = pd.DataFrame({"name": ["x", None], "at": pd.to_datetime(["2020", "2021"])})
TABLE.attrs["size"] = 7
def f(): return TABLE.attrs["size"]
""",
    "name of an index": """
import pandas as pd
TABLE = pd.Series([1.0], pd.Index(["x"], name=7))
def f(): return TABLE.index.name
""",
    "unused category": """
import pandas as pd
TABLE = pd.Series(pd.Categorical([1], [1, 7]))
def f(): return int(TABLE.cat.categories[1])
""",
    "attribute of a graph": """
import networkx as nx
GRAPH = nx.path_graph(3)
GRAPH.size_ = 7
def f(): return GRAPH.size_
""",
    "sets of objects": """
import dataclasses, enum
Kind = enum.Enum("Kind", "A B C D")
@dataclasses.dataclass(eq=False)
class Node:
    size: int
    near: set = dataclasses.field(default_factory=set)
    key: object = lambda: 0
NODES = {Node(size) for size in (1, 2, 3, 7)}
for node in NODES: node.near = NODES - {node}
KINDS = {frozenset(Kind), frozenset("abc"), *Kind}
def f(): return len(KINDS) and max(node.size for node in NODES)
""",
    "members of an enumeration": """
import enum
class Size(enum.Enum):
    LARGE = 1, 7
    def __init__(self, rank, vcpus): self.vcpus = vcpus
def f(): return Size.LARGE.vcpus
""",
    "cached_property": """
import functools
class A:
    @functools.cached_property
    def size(self): return 7
def f(): return A().size
""",
    "singledispatch": """
import functools
from collections.abc import Sequence
@functools.singledispatch
def size(value): return 7
@size.register
def _(value: Sequence): return size(value[0])
def f(): return size([[None]])
""",
    "singledispatchmethod": """
import functools
class A:
    @functools.singledispatchmethod
    def size(self, value): return 0
    @size.register
    def _(self, value: int): return 7
def f(): return A().size(1)
""",
    "locks and weak tables": """
import contextlib, threading, weakref
LOCK, LOCAL, SEEN = threading.Lock(), threading.local(), weakref.WeakKeyDictionary()
LOCAL.size = 7
@contextlib.contextmanager
def locked():
    with LOCK: yield SEEN.get(f, LOCAL.size)
def f():
    with locked() as size: return size
""",
    "query": """
import pandas as pd
LIMIT = 7
def f(): return len(pd.DataFrame({"x": range(20)}).query("x < @LIMIT"))
""",
    "query kept elsewhere": """
import pandas as pd
BOUND = 7
def limit(): return BOUND
class Rules:
    few = {"rule": "x < @limit()"}
def f(): return len(pd.DataFrame({"x": range(20)}).query(Rules.few["rule"]))
""",
    "eval": "SIZE = 7\ndef f(): return eval('SIZE + 0')",
    "globals": "def size_a(): return 7\ndef f(kind='a'): return globals()[f'size_{kind}']()",
    "global of a module": """
import left
def f():
    left.SIZE = 7
    return left.right.size()
""",
    "pickle": """
import pickle
from kit.shapes import Box
class A: size = 7
def f(): return pickle.loads(pickle.dumps((A(), Box())))[0].size
""",
    "process pool": """
import multiprocessing
def size(_): return 7
def f():
    with multiprocessing.get_context("fork").Pool(1) as pool: return pool.map(size, [0])[0]
""",
}
NEIGHBOURS = {
    "left.py": "import right\nSIZE = 0",
    "right.py": "import left\ndef size(): return left.SIZE",
    "kit/__init__.py": "",
    "kit/shapes.py": "class Box: pass",
}
FILES = {name: f"program_{number}.py" for number, name in enumerate(PROGRAMS)}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_text(text)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write(folder, NEIGHBOURS | {FILES[name]: text for name, text in PROGRAMS.items()})
    return folder


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_copy_works_and_an_edit_changes_its_digest(name, tmp_path, monkeypatch):
    write(tmp_path, NEIGHBOURS)
    monkeypatch.syspath_prepend(tmp_path)
    digests = []
    for size in (7, 8, 7):
        cell = type(sys)("cell")  # As in a notebook, there is no source to compare.
        cell.__file__ = str(tmp_path / "cell.py")
        with monkeypatch.context() as patch:
            patch.setattr(sys, "dont_write_bytecode", True)
            patch.setitem(sys.modules, "cell", cell)
            exec(PROGRAMS[name].replace("7", str(size)), vars(cell))
            copy = OwnFunction(cell.f)
            assert copy() == cell.f() == size and sys.modules["cell"] is cell
        digests.append(copy.digest)
        for module in ("left", "right", "kit", "kit.shapes"):
            sys.modules.pop(module, None)
    assert digests[0] == digests[2] != digests[1]


def test_another_process_agrees_on_every_result_and_digest(study, tmp_path):
    copies = {file: load_function(f"{file}:f", study) for file in FILES.values()}
    script = (
        "import json, pathlib, pickle, sys\n"
        "from edgero_dist.own_code.functions import load_function\n"
        "copies, study = pickle.load(sys.stdin.buffer)\n"
        "results = {file: copy() for file, copy in copies.items()}\n"
        "digests = {file: load_function(file + ':f', study).digest for file in copies}\n"
        "print(json.dumps([results, digests]))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script],
        input=pickle.dumps((copies, study)),
        cwd=tmp_path,
        env=os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": str(ROOT)},
    )
    results, digests = json.loads(printed)
    assert results == dict.fromkeys(copies, 7)
    assert digests == {file: copy.digest for file, copy in copies.items()}


@pytest.mark.parametrize(
    "files",
    [
        {"mine.py": "import numpy as np\nSEED = 7\nnp.random.seed(SEED)"},
        {"mine.py": "import random\ndef set_up(): random.seed(7)\nset_up()"},
        {"mine.py": "import setting", "setting.py": "import random\nrandom.seed(7)"},
        {
            "mine.py": "from setting import set_up as go\ngo()",
            "setting.py": "import random\ndef set_up(): random.seed(7)",
        },
    ],
)
def test_what_a_file_does_as_it_loads_counts(files, tmp_path):
    files = files | {"mine.py": files["mine.py"] + "\ndef f(): pass"}
    digests = []
    for seed in "787":
        write(tmp_path, {name: text.replace("7", seed) for name, text in files.items()})
        digests.append(load_function("mine.py:f", tmp_path).digest)
    assert digests[0] == digests[2] != digests[1]


def test_reading_a_frame_or_a_graph_is_no_edit():
    graph = nx.path_graph(3)
    frame = pd.DataFrame({"name": ["x", None], "size": pd.array([1, None], "Int64"), "price": 0.5})

    def read():
        return frame.describe(), frame.set_index("name").loc["x"], graph.edges, graph.degree[0]

    before = OwnFunction(read).digest
    read()
    assert OwnFunction(read).digest == before


def test_a_module_in_another_folder_is_read_afresh(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(tmp_path / "common"), *sys.path])
    write(tmp_path, {"mine.py": "from far import size\ndef f(): return size()"})
    for size in (7, 8):
        write(tmp_path, {"common/far.py": f"def size(): return {size}"})
        assert load_function("mine.py:f", tmp_path)() == size


@pytest.mark.parametrize(
    "record",
    [
        {"Some_Name-1.0.dist-info/RECORD": "outside/__init__.py,,\noutside/late.py,,"},
        {"Some_Name-1.0-py3.11.egg-info/top_level.txt": "outside"},
        {"outside-1.0.dist-info/METADATA": "Name: outside"},
    ],
)
@pytest.mark.parametrize("place", ["libraries", "study"])
def test_an_installed_library_is_one_in_any_folder(record, place, tmp_path, monkeypatch):
    library = {
        "outside/__init__.py": "UNCOPYABLE = (x for x in [])\n"
        "def size():\n    from . import late\n    return UNCOPYABLE and late.SIZE",
        "outside/late.py": "SIZE = 7",
    }
    write(tmp_path / place, library | record)
    mine = "import outside\ndef f():\n    from outside import size\n    return outside and size()"
    write(tmp_path / "study", {"mine.py": mine})
    monkeypatch.setattr(sys, "path", [str(tmp_path / "libraries"), *sys.path])
    copy = load_function("mine.py:f", tmp_path / "study")
    del sys.modules["outside"]  # A local worker has only the driver's `sys.path`.
    assert copy() == 7
    del sys.modules["outside"], sys.modules["outside.late"]


def test_a_project_under_development_stays_the_users_own(tmp_path):
    digests = set()
    for size in (7, 8):
        files = {"kit/__init__.py": f"SIZE = {size}", "kit.egg-info/top_level.txt": "kit"}
        write(tmp_path, files | {"mine.py": "import kit\ndef f(): return kit.SIZE"})
        digests.add(load_function("mine.py:f", tmp_path).digest)
    assert len(digests) == 2
