"""The remarks of many series are grouped by their kinds, and not by their words."""

from dobm_cli.io.remarks import Fault
from dobm_cli.io.write.records import record
from dobm_cli.report.messages import RunRemarks
from dobm_cli.wording import phrase, verbatim


def told(capsys, **by_series):
    remarks = RunRemarks()
    for name, fields in by_series.items():
        remarks.add(record({"source": "a.csv", "series": name, "window": None}, fields))
    remarks.tell(notes=True)
    return capsys.readouterr().err.splitlines()


def test_notes_that_differ_in_figures_are_one_line(capsys):
    notes = {name: {"notes": [phrase("{} missing", k)]} for k, name in enumerate("AB")}
    assert told(capsys, **notes) == ["note: all 2, such as A: 0 missing"]


def test_notes_that_differ_in_words_are_each_said(capsys):
    orders = {"A": "day", "B": "month"}
    notes = {k: {"notes": [phrase("{} first", verbatim(v))]} for k, v in orders.items()}
    assert told(capsys, **notes) == ["note: A: day first", "note: B: month first"]


def test_notes_that_differ_in_the_names_of_their_series_do_not_vary(capsys):
    notes = {name: {"notes": [phrase("{} is sorted", repr(name))]} for name in "AB"}
    assert told(capsys, **notes, C={}) == ["note: 2 of 3 (A, B), such as A: 'A' is sorted"]


def test_errors_are_told_apart_by_their_causes(capsys):
    errors = {name: {"error": Fault("no {}.", name).located("a.csv")} for name in "ABCD"}
    errors["E"] = {"error": Fault("too many.", line=3).located("a.csv")}
    assert told(capsys, **errors) == [
        "error: 4 of 5, such as a.csv: no A.",
        "error: E: a.csv, line 3: too many.",
    ]


def test_an_error_names_its_series_though_the_name_is_among_its_letters(capsys):
    error = {"error": phrase("The series is constant.")}
    assert told(capsys, T=error, U={}) == ["error: T: The series is constant."]
