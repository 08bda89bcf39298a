"""Cells and values that a series cannot have, or probably should not."""

import re

import numpy as np

from dobm_cli.io.reading import limits, numbers
from dobm_cli.io.reading.arrays import Integers
from dobm_cli.io.reading.collect import Values
from dobm_cli.io.reading.remarks import Fault, Remarks, argument, counted, quoted
from dobm_cli.io.reading.stamps import NO_ZONE
from dobm_cli.io.reading.times import Times
from dobm_cli.io.reading.track import Track

_SENTINEL = re.compile(r"-?9{2,}(\.9+)?|-9\.9+|-999\.25|-?3276[78]|-?[\d.]+e\+[23]\d+|-1|0")
_MOST_CODES = 1_000


def check_text(track: Track, values: Values, remarks: Remarks) -> None:
    """Text amid numbers is a fault; one short word repeated at their ends is a status code."""
    if values.rejected is None:
        return
    rejected = np.flatnonzero(values.rejected[_index(track)])
    if not len(rejected):
        return
    text = values.rejects.text(track.row(rejected[0]))
    known = np.flatnonzero(~np.isnan(track.values))
    if (
        2 <= len(rejected) <= min(_MOST_CODES, len(known) / 10)
        and re.fullmatch(r"[^\W\d_]{1,4}", text)
        and not ((rejected > known[0]) & (rejected < known[-1])).any()
        and all(values.rejects.text(track.row(k)) == text for k in rejected)
    ):
        remarks.warn(
            f"{quoted(text)} stands for {len(rejected)} values at an end of the series, from line "
            f"{track.line(rejected[0])}, and was taken as missing; --na-value {text} confirms it"
        )
        return
    fix = f"If it marks a missing value, give --na-value {argument(text)}."
    if other := numbers.decimals_allowed(text):
        fix = f"If its decimal mark is {other!r}, give --decimal {other}"
    raise Fault(
        f"{quoted(text)} in column {quoted(values.column.label)} is not a number. {fix}",
        track.line(rejected[0]),
    )


def check_times(track: Track, times: Times) -> None:
    """Every value needs a time; rows without a value are gone by now."""
    if times.rejected is not None and (rejected := times.rejected[_index(track)]).any():
        at = rejected.argmax()
        text = times.rejects.text(track.row(at))
        if numbers.is_missing(text):
            raise Fault("this row has a value but no time. Mend or remove it.", track.line(at))
        flag = "--date-format" if times.source.form == "date" else "--time-column"
        raise Fault(
            f"{quoted(text)} is not a time like the others in column "
            f"{quoted(times.source.columns[0].label)}. Mend it, or give {flag}.",
            track.line(at),
        )
    if track.offsets is not None and (zoneless := track.offsets == NO_ZONE).any():
        raise Fault(
            "this time has no known UTC offset, though others do. Give all or none an offset.",
            track.line(zoneless.argmax()),
        )


def check_count(track: Track, label: str) -> None:
    if len(track) < limits.MIN_VALUES:
        held = f"only {counted(len(track), 'value')}" if len(track) else "no values"
        raise Fault(f"column {quoted(label)} has {held}; at least {limits.MIN_VALUES} are needed.")


def check_values(track: Track, label: str, log: bool, remarks: Remarks) -> None:
    values, column = track.values, f"column {quoted(label)}"
    check_count(track, label)
    low, high = float(values.min()), float(values.max())
    if np.isinf(low) or np.isinf(high):
        at = np.isinf(values).argmax()
        raise Fault(
            f"{column} has an infinite value. Remove it, or give --na-value={values[at]}.",
            track.line(at),
        )
    if low == high:
        raise Fault(f"{column} is constant at {low:.15g}. Choose another with --column.")
    if log and low <= 0:
        at = (values <= 0).argmax()
        raise Fault(
            f"{values[at]:.15g} in {column} has no logarithm. Drop --log, or give "
            f"--na-value={values[at]:.15g} if it marks a missing value.",
            track.line(at),
        )
    for extreme in (low, high):
        _warn_of_sentinel(track, extreme, remarks)


def _warn_of_sentinel(track: Track, extreme: float, remarks: Remarks) -> None:
    """A value such as -999 is suspect if it lies far outside all the others."""
    text = f"{extreme:.15g}"
    if not _SENTINEL.fullmatch(text):
        return
    others = track.values != extreme
    low = float(track.values.min(where=others, initial=np.inf))
    high = float(track.values.max(where=others, initial=-np.inf))
    distance = max(low - extreme, extreme - high)
    if extreme in (0, -1):
        suspect = others.sum() >= 10 and distance > high - low > 0
    else:
        suspect = distance > (high - low) / 2 or (extreme < -99 and low >= 0)
    if suspect:
        remarks.warn(
            f"{text} ({counted(int((~others).sum()), 'time')}, first at line "
            f"{track.line(others.argmin())}) lies far from the other values; if it marks a "
            f"missing value, give --na-value {text}"
        )


def _index(track: Track) -> slice | Integers:
    rows = track.rows
    return slice(rows.start, rows.stop) if isinstance(rows, range) else rows
