"""Results as flat records, and records as JSON lines or CSV."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from dobm_cli.io.series import Series, Unreadable
from dobm_cli.text import printable

SCHEMA = 1
"""Rises only when a field changes its meaning; new fields do not raise it."""

Record = dict[str, Any]

PARAMETERS = ("b_plus", "b_minus", "sigma_plus", "sigma_minus")
SERIES_FIELDS = (
    *("source", "series", "column", "window", "n", "n_missing", "first_time", "last_time"),
    *("first_value", "last_value", "dt", "equal_steps", "time_unit", "log"),
)


def record(*parts: Record) -> Record:
    """One record from several groups of fields, whose warnings and notes add up."""
    fields: Record = {"schema": SCHEMA}
    for part in parts:
        fields |= {k: v for k, v in part.items() if k not in ("notes", "warnings", "error")}
    for key in ("notes", "warnings"):
        fields[key] = [line for part in parts for line in part.get(key, ())]
    fields["error"] = next((part["error"] for part in parts if part.get("error")), None)
    return fields


def series_fields(series: Series | Unreadable, window: int | None, log: bool) -> Record:
    """What was read. With unequal steps `dt` is their mean."""
    fields: Record = {
        "source": series.source,
        "series": series.name,
        "column": series.column,
        "window": window,
    }
    if isinstance(series, Unreadable):
        return fields | {"error": series.error}
    return fields | {
        "n": len(series.values),
        "n_missing": series.n_missing,
        "first_time": series.first_time,
        "last_time": series.last_time,
        "first_value": float(series.values[0]),
        "last_value": float(series.values[-1]),
        "dt": float(np.mean(series.dt)),
        "equal_steps": np.ndim(series.dt) == 0,
        "time_unit": series.time_unit,
        "log": log,
        "notes": series.notes,
        "warnings": series.warnings,
    }


def aligned(records: Sequence[Record]) -> list[Record]:
    """The records with the same fields in the same order, null where a failed one has none."""
    fullest = max(records, key=len)
    return [dict.fromkeys(fullest) | one for one in records]


def to_json(records: Sequence[Record]) -> str:
    return "".join(json.dumps(one, allow_nan=False) + "\n" for one in records)


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        value = "; ".join(value)
    if not isinstance(value, str):
        return value
    # A spreadsheet runs text that starts like a formula, unless an apostrophe leads.
    live = value != "-" and value.lstrip().startswith(("=", "+", "-", "@"))
    return "'" * live + printable(value)


def to_csv(records: Sequence[Record]) -> str:
    import pandas as pd

    rows = [[_cell(value) for value in one.values()] for one in records]
    # As objects, so that a column of counts with a null in it is not written as floats.
    frame = pd.DataFrame(rows, columns=list(records[0]), dtype=object)
    return frame.to_csv(index=False, lineterminator="\n")
