"""One record as a column of estimates, and many as a row each."""

from collections.abc import Sequence

from dobm_cli.report import numbers, outlook
from dobm_cli.report.messages import Record, labels
from dobm_cli.report.paper.dialects import Figures, Sheet
from dobm_cli.report.paper.entries import Entry, entries


def _cell(record: Record, entry: Entry, ending: str = "") -> str:
    value = outlook.shown(record, entry.field + ending)
    if value is None:
        return "" if ending else numbers.UNDEFINED
    text = entry.show(record, entry.field, value)
    return text if isinstance(value, str) else Figures(text)


def _interval(record: Record, entry: Entry) -> str:
    low, high = (_cell(record, entry, ending) for ending in ("_low", "_high"))
    return Figures(f"{low or '-∞'} to {high or '∞'}" if low or high else "")


def _with_error(record: Record, entry: Entry) -> str:
    value, error = _cell(record, entry), _cell(record, entry, "_se")
    return Figures(f"{value} ({error})") if error else value


def _lone(record: Record, shown: list[Entry]) -> tuple[list[str], list[list[str]]]:
    errors = [_cell(record, entry, "_se") for entry in shown]
    intervals = [_interval(record, entry) for entry in shown]
    columns = {
        "Quantity": [entry.title for entry in shown],
        "Estimate" if any(errors) else "Value": [_cell(record, entry) for entry in shown],
    }
    if any(errors):
        columns["Standard error"] = errors
    if any(intervals):
        columns[f"{numbers.confidence(record['level'])} interval"] = intervals
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def _many(records: Sequence[Record], shown: list[Entry]) -> tuple[list[str], list[list[str]]]:
    shown = [entry for entry in shown if entry.short]
    failed = ["failed", *[""] * (len(shown) - 1)]
    rows = [
        [name, *(failed if one["error"] else (_with_error(one, entry) for entry in shown))]
        for one, name in zip(records, labels(records), strict=True)
    ]
    first = "Setting" if "figure" in records[0] else "Series"
    return [first, *(entry.short or "" for entry in shown)], rows


def _note(records: Sequence[Record], many: bool) -> str:
    """What the figures mean, as far as it holds for all the records."""

    def shared(field: str) -> object:
        first = records[0].get(field)
        return first if all(one.get(field) == first for one in records) else None

    edges = "The threshold is" if records[0].get("band_lower") is None else "The band is"
    removed = " and the ".join(records[0].get("removed") or ())
    clauses = {
        "Standard errors in parentheses.": many and "b_plus_se" in records[0],
        "p is of a random walk against reversion.": many and "reversion_p_value" in records[0],
        "q is Benjamini-Hochberg's over these series.": many and "reversion_q_value" in records[0],
        "Only the intervals of drifts and volatilities hold over repeated looks.": not many
        and shared("interval") == "anytime",
        "Exact likelihood.": shared("method") == "exact",
        "Robust method of moments.": shared("method") == "robust",
        "Closed-form quasi-likelihood.": shared("method") == "qmle",
        f"{edges} estimated.": shared("threshold_source") == "estimated"
        and ("horizon" not in records[0] or any(map(outlook.edges_matter, records))),
        f"The series is less the {removed}.": removed and "horizon" not in records[0],
        "The weight is fitted by least squares.": shared("weight_source") == "fitted",
        "Drifts and volatilities are of the logarithm.": shared("log"),
        f"Time is in {shared('time_unit')}s.": shared("time_unit") not in (None, "time unit"),
        "Parameter uncertainty is not included.": "horizon" in records[0]
        and all(one["volatility_ratio"] is None for one in records),
    }
    return " ".join(clause for clause, holds in clauses.items() if holds)


def sheet(records: Sequence[Record]) -> Sheet:
    """An entry that no record has a value for is left out, unless it is a parameter."""
    sound = [one for one in records if not one["error"]]
    shown = [
        entry
        for entry in entries(sound[0])
        if any(
            outlook.shown(one, entry.field) is not None or f"{entry.field}_se" in one
            for one in sound
        )
    ]
    many = len(records) > 1
    header, rows = _many(records, shown) if many else _lone(records[0], shown)
    return Sheet(header, rows, _note(sound, many))
