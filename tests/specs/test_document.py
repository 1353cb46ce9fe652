import json
import random

import pytest

from edgero_dist.errors import InputError
from edgero_dist.specs import document as spec_document
from edgero_dist.specs.document import from_python, parse_document
from edgero_dist.specs.spec import read_spec

TEXT = "# α and Γ\nname: São 🌐\nseeds: 2\ngrid:\n  budget: [1e-3, null]\n  cloud:\n    - true\n"
DATA = {"name": "São 🌐", "seeds": 2, "grid": {"budget": [0.001, None], "cloud": [True]}}
FORMS = {
    "plain": TEXT.encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": ("\ufeff" + TEXT).encode("utf-16-be"),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "CR": TEXT.replace("\n", "\r").encode(),
    "document markers": f"---\n{TEXT}...\n".encode(),
    "trailing tabs": TEXT.replace("\n", "\t\n").encode(),
    "compact JSON": json.dumps(DATA, separators=(",", ":")).encode(),
    "JSON with tabs": json.dumps(DATA, indent="\t", ensure_ascii=False).encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_spec_means_the_same_however_it_was_saved(tmp_path, form):
    (tmp_path / "spec").write_bytes(FORMS[form])
    study = read_spec(tmp_path / "spec").study
    assert study.name == "São 🌐"
    assert list(study.runs()) == list(read_spec(DATA).study.runs())


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
BROKEN = {
    "line 1: .*deeper than the limit": "[" * 100_000,
    "line 15: .*limit of 100,000 values": BOMB,
    "line 2: .*limit of 1,000 aliases": "a: &a 1\nb: [" + "*a, " * 1001 + "]",
    "line 1: The alias '\\*a' names no finished value": "a: &a [*a]",
    "line 2: .*spaces in place of tabs": "base:\n\tbudget: 1",
    "line 2: .*no-break space": "name:\xa0a\nseeds: 2",
    "line 3: .*from line 2 on": "grid:\n  budget: [1, 2\n  cloud: true",
    "line 1: .*single quotes": 'sites: "C:\\data\\s.csv"',
    "line 2: The character U\\+0007": "a: 1\nb: \a",
    "line 1: The tag .*remove it": "a: !!python/object/apply:os.getcwd []",
    "line 3: A second document": "a: 1\n---\nb: 2",
    "line 1: A key is a list": "[a]: 1",
    "line 2: Merge keys": "a: &a {b: 1}\nc: {<<: *a}",
    "line 1: The key 'a' is repeated": '{"a": 1, "a": 2}',
    "line 1: .*half a character": 'name: "\\ud800"',
    "not valid YAML": 'name: "\\UFFFFFFFF"',
    "The spec is empty": "# nothing\n",
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_or_excessive_document_is_refused(message):
    with pytest.raises(InputError, match=message):
        parse_document(BROKEN[message], "s.yaml")


def test_an_oversized_file_is_refused_unread(tmp_path):
    (tmp_path / "spec").write_bytes(b"#" * (spec_document.MAX_BYTES + 1))
    with pytest.raises(InputError, match="limit of 1,000,000"):
        read_spec(tmp_path / "spec")


def test_python_data_has_the_same_limits():
    endless = []
    endless.append(endless)
    for value, message in [(endless, "deeper"), (range(10**12), "100,000"), ({1}, "cannot be in")]:
        with pytest.raises(InputError, match=message):
            from_python({"seeds": value}, "spec", lambda each: each)


def test_no_slip_of_the_keyboard_ends_in_a_traceback(tmp_path):
    text = (
        "name: a\nmethods: [static]\nseeds: {from: 1, to: 2}\nbase: {cloud: true}\n"
        "grid:\n  budget: {from: 1, to: 4, count: 3, scale: log}\n"
        "zip:\n  edge_nodes: &n [5, 6]\n  min_sites: *n\nexclude:\n- {budget: 2, min_sites: [5]}\n"
    )
    rng, refused = random.Random(0), 0
    for _ in range(400):
        at = rng.randrange(len(text))
        slip = rng.choice([*"[]{}:,-?&*!|>'\"%#\n\t 0.", "", "null", "[]", "{}"])
        (tmp_path / "spec").write_text(text[:at] + slip + text[at + rng.randrange(3) :])
        try:
            assert read_spec(tmp_path / "spec").study.run_count > 0
        except InputError as error:
            assert str(error).startswith(f"{tmp_path / 'spec'}")
            refused += 1
    assert 200 < refused < 400
