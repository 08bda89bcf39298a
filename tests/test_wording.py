"""Messages are made from kinds and facts, and worded last."""

import ast
import pickle
import re

import pytest

from dobm_cli.errors import DataError
from dobm_cli.wording import Flag, in_a_row, kind_of, phrase, verbatim, worded
from dobm_cli.wording.fitting import Cause, Setting, Unfitted
from dobm_cli.wording.verdict import Level


@pytest.mark.parametrize(
    ("message", "flags", "keywords"),
    [
        (phrase("{--drop-spikes}"), "--drop-spikes", "drop_spikes=True"),
        (phrase("{--method:qmle}"), "--method qmle", 'method="qmle"'),
        (phrase("{--threshold:{:.2g}}", -1.46), "--threshold -1.5", "threshold=-1.5"),
        (phrase("{--threshold:X}"), "--threshold X", "threshold=X"),
        (phrase("{--band:LOW:HIGH}"), "--band LOW:HIGH", "band=(LOW, HIGH)"),
        (phrase("{--time-column} 2 or 3"), "--time-column 2 or 3", "time_column 2 or 3"),
        (phrase("{--time-column:X}"), "--time-column X", 'time_column="X"'),
        (phrase("{--na-value=:{}}", -999), "--na-value=-999", 'na_value="-999"'),
        (phrase("{--na-value:{}}", 'a "b"'), "--na-value 'a \"b\"'", r'na_value="a \"b\""'),
        (phrase("{--quantile}"), "--quantile", "quantiles"),
        (phrase("{}", Flag("by", ("AREA", "a b"))), "--by AREA --by 'a b'", 'by=["AREA", "a b"]'),
        (in_a_row(" or ", map(Flag, ["log", "dt"])), "--log or --dt", "log=True or dt"),
    ],
)
def test_a_flag_is_a_keyword_in_python(message, flags, keywords):
    assert (message, worded(message, {}, keywords=True)) == (flags, keywords)
    assert worded(worded(message, {}, keywords=True), {}) == flags


def test_a_kind_may_have_other_words_in_python():
    message = Setting.WRONG_ORDER(low=1.0, high=2.0)
    assert message.endswith("give 1.0:2.0.")
    assert worded(message, {}, keywords=True).endswith("give (1.0, 2.0).")


@pytest.mark.parametrize(
    ("template", "said"),
    [
        ("{Use --log}{or} {--dt}.", "--log was given, and is not enough; use --dt."),
        ("{Use --drop-spikes}{or} {--dt}.", "Use --drop-spikes, or --dt."),
        ("{Try --band:auto}.", "--band auto was given, and is not enough."),
        ("{Give --encoding}.", "Give another --encoding."),
        ("{Give --encoding:gbk}.", "Give --encoding gbk."),
        ("Give {--encoding}.", "Give --encoding."),
    ],
)
def test_advice_does_not_repeat_what_was_given(template, said):
    assert worded(phrase(template), {"log": True, "band": "auto", "encoding": "cp1252"}) == said


def test_advice_is_followed_into_the_facts():
    message = Unfitted.NO_CONVERGENCE(why=Cause.GROWING())
    assert worded(message, {"log": True}, keywords=True).endswith(
        'do. log=True was given, and is not enough; use method="robust".'
    )


@pytest.mark.parametrize("made", [lambda text: phrase("{}", text), verbatim, Level.MOVED.saved])
def test_text_from_outside_stays_as_it_is(made):
    text = "Use --log. {--log} {0} {"
    assert worded(made(text), {"log": True}, keywords=True) == text


def test_a_message_crosses_to_another_process_whole():
    error = pickle.loads(pickle.dumps(DataError(Level.BY_TIME(time="{2010}"))))
    assert kind_of(error.message) is Level.BY_TIME
    assert worded(error.message, {}, keywords=True).endswith('use since="{2010}".')


@pytest.fixture(scope="module")
def trees(root):
    files = (root / "dobm_cli").rglob("*.py")
    return {file.relative_to(root): ast.parse(file.read_text(encoding="utf-8")) for file in files}


def test_no_template_is_made_of_text_from_outside(trees):
    """A brace in a file's name would be read as a field."""
    takers = ("DataError", "UsageError", "Fault", "remarks.note", "self.remarks.note")
    calls = [
        (file.name, node.args[0])
        for file, tree in trees.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and ast.unparse(node.func) in takers
    ]
    assert len(calls) > 200
    allowed = ast.Constant | ast.Call | ast.IfExp
    assert [(file, ast.unparse(one)) for file, one in calls if not isinstance(one, allowed)] == []


def test_every_flag_that_python_could_see_is_a_field(trees):
    loose = []
    for file, tree in trees.items():
        if file.parts[1] in ("api", "core", "io", "run", "wording"):
            docs = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
            texts = (n for n in ast.walk(tree) if isinstance(n, ast.Constant) and n not in docs)
            bare = (re.sub(r"\{(\w+ )?--", "", str(node.value)) for node in texts)
            loose += [text for text in bare if re.search(r"(?<![\w-])--[a-z]", text)]
    assert loose == ["Save a fit with: dobm estimate FILE --format json --output fit.json"]
