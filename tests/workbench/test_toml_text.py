import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayesres.workbench.edits.toml_text import lookup, put

MODELS = sorted((Path(__file__).parents[2] / "models").glob("*.toml"))
TAIL = ("methods", "mack", "pattern", "tail")
LAYOUTS = [
    "[methods.mack]  # one\n\n# two\n[data]\n",
    "[methods.mack.pattern]\nlast = 5  # one\n[data]\n[methods.odp]\n",
    "# one\nmethods.mack.pattern.last = 5\nseed = 1\nmethods.odp = {}",
    "methods = { mack = { pattern.last = 5 }, odp = {} }  # one\n",
    "[methods]\nmack.pattern = { last = 5, tail = 1.1 }  # one\nodp = {}\n",
    "[methods.mack.pattern.tail]\n# one\nshape = 'weibull'\n[methods.mack]\n",
    'title = """\n[methods.mack]\npattern.tail = 2\n"""\n[methods."mack"]\n',
    "[segments.'a = b'.methods.mack]\n[[selections]]\norigins = [\n1,  # one\n]\n[methods.mack]\n",
]


def comments(text):
    return re.findall(r"# \w+", text)


def test_a_new_key_stays_above_the_comment_that_introduces_the_next_table():
    text = "[methods.mack]\n\n# The data.\n[data]\n"
    assert put(text, TAIL, 1.05) == "[methods.mack]\npattern.tail = 1.05\n\n# The data.\n[data]\n"


def test_a_changed_value_keeps_its_comment_and_its_neighbours_spelling():
    text = "x = { a = 185_000, b = 0.50 }  # why\n"
    assert put(text, ("x", "c"), 1) == "x = { a = 185_000, b = 0.50, c = 1 }  # why\n"


def test_a_list_keeps_the_comments_on_its_other_entries():
    text = "x = [\n    1,  # first\n    2,  # second\n]\n"
    changed = put(put(text, ("x", 2), 3), ("x", 0), None)
    assert tomllib.loads(changed) == {"x": [2, 3]}
    assert "2,  # second" in changed


def test_an_entry_that_ends_in_a_date_keeps_its_spacing():
    text = "x = [{ date = 1997-01-10 }]\n"
    assert put(text, ("x", 1), 2) == "x = [{ date = 1997-01-10 }, 2]\n"


def test_windows_line_ends_and_a_byte_order_mark_are_kept():
    assert put("\ufeff[data]\r\n", ("seed",), 1) == "\ufeffseed = 1\r\n[data]\r\n"


def test_a_method_is_still_run_when_its_only_setting_is_cleared():
    text = put("methods.mack.pattern.tail = 1.05\n", TAIL, None)
    assert "mack" in tomllib.loads(text)["methods"]


@pytest.mark.parametrize("text", LAYOUTS)
def test_a_setting_is_changed_however_the_tables_are_written(text):
    steps = [
        (TAIL, 1.05),
        ((*TAIL[:3], "exclude", 0), [1990, 2]),
        ((*TAIL[:3], "factors", "1"), 2.0),
        (("segments", "a = b", *TAIL), {"shape": "power"}),
        (("segments", "a = b", "selections", 0), {"origins": [1], "weights": {"mack": 1}}),
        (("methods", "cape-cod"), {}),
        (TAIL, None),
    ]
    changed = text
    for keys, value in steps:
        changed = put(changed, keys, value)
        assert lookup(tomllib.loads(changed), keys) == value
    assert comments(changed) == comments(text)


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.name)
def test_setting_and_clearing_gives_back_each_example_letter_for_letter(path):
    text = path.read_text(encoding="utf-8")
    keys = ("methods", next(iter(tomllib.loads(text)["methods"])), "pattern", "drop_high")
    assert put(put(text, keys, 7), keys, None) == text


@given(st.sampled_from(LAYOUTS), st.text(), st.text(min_size=1))
def test_any_reason_and_any_segment_name_come_back_as_they_were_typed(text, reason, name):
    keys = ("segments", name, "selections", 0)
    changed = put(put(text, keys, {"reason": "first"}), (*keys, "reason"), reason)
    assert lookup(tomllib.loads(changed), keys) == {"reason": reason}
