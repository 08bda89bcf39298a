"""Cells and values that a series cannot have, or probably should not."""

import re

import numpy as np

from dobm_cli.io import limits
from dobm_cli.io.cells import dates, numbers
from dobm_cli.io.cells.column import Floats
from dobm_cli.io.remarks import Fault, Remarks, argument, counted, quoted
from dobm_cli.io.series.track import Times, Track, Values

_CODE = re.compile(r"-?9{2,}(\.9+)?|-9\.9+|-999\.25|-?3276[78]|-?[\d.]+e\+[23]\d+")


def check_text(track: Track, values: Floats, column: Values, remarks: Remarks) -> None:
    """Text amid numbers is a fault; one short word repeated at their ends is a status code."""
    if column.text.empty:
        return
    missing = np.isnan(values)
    found, known = column.text.reindex(track.lines[missing]).dropna(), track.lines[~missing]
    if found.empty:
        return
    line, text = found.index[0], found.iloc[0]
    if (
        2 <= len(found) <= min(1000, len(known) / 10)
        and re.fullmatch(r"[^\W\d_]{1,4}", text)
        and not ((found.index > known[0]) & (found.index < known[-1])).any()
        and (found == text).all()
    ):
        remarks.warn(
            f"{quoted(text)} stands for {len(found)} values at an end of the series, from line "
            f"{line}, and was taken as missing; --na-value {text} confirms it"
        )
        return
    fix = f"If it marks a missing value, give --na-value {argument(text)}."
    if other := numbers.decimals_allowed(text):
        fix = f"If its decimal mark is {other!r}, give --decimal {other}"
    raise Fault(f"{quoted(text)} in column {quoted(column.label)} is not a number. {fix}", line)


def check_times(track: Track, times: Times) -> None:
    """Every value needs a time; rows without a value are gone by now."""
    if (unknown := np.isnan(track.stamps)).any():
        line = track.line(unknown.argmax())
        if numbers.is_missing(text := times.text.get(line, "")):
            raise Fault("this row has a value but no time. Mend or remove it.", line)
        some = [*times.text.reindex(track.lines[unknown]).dropna().unique()[:2000], times.example]
        examples = {kind: cell for cell in some if (kind := dates.frequency(cell))}
        if len(examples) > 1 and len(some) > 2 and dates.frequency(text):
            flags = (
                f"--date-format {argument(dates.format_of(examples[k]))} for the {k}"
                for k in examples
            )
            raise Fault(f"the times mix frequencies. Give {', or '.join(flags)} rows.", line)
        flag = "--date-format" if times.form == "date" else "--time-column"
        raise Fault(
            f"{quoted(text)} is not a time like the others in column {quoted(times.label)}. "
            f"Mend it, or give {flag}.",
            line,
        )
    if track.offsets is not None and (zoneless := track.offsets == dates.NO_ZONE).any():
        raise Fault(
            "this time has no known UTC offset, though others do. Give all or none an offset.",
            track.line(zoneless.argmax()),
        )


def check_count(track: Track, label: str, chosen: bool) -> None:
    if len(track) < limits.MIN_VALUES:
        held = f"only {counted(len(track), 'value')}" if len(track) else "no values"
        held += " under --since, --until or --every" * chosen
        raise Fault(f"column {quoted(label)} has {held}; at least {limits.MIN_VALUES} are needed.")


def check_varies(track: Track, label: str) -> None:
    if (low := track.values.min()) == track.values.max():
        raise Fault(
            f"column {quoted(label)} is constant at {low:.15g}. Choose another with --column."
        )


def check_values(track: Track, values: Floats, label: str, log: bool, remarks: Remarks) -> None:
    low, high, column = float(values.min()), float(values.max()), f"column {quoted(label)}"
    if np.isinf(low) or np.isinf(high):
        at = np.isinf(values).argmax()
        fix = f"Remove it, or give --na-value={values[at]}."
        raise Fault(f"{column} has an infinite value. {fix}", track.line(at))
    if log and low <= 0:
        text = _typed(values[at := (values <= 0).argmax()])
        fix = f"Drop --log, or give --na-value={text} if it marks a missing value."
        raise Fault(f"{text} in {column} has no logarithm. {fix}", track.line(at))
    for extreme in (low, high) if low < high else ():
        if _is_a_mark(values, extreme):
            text, marks = _typed(extreme), np.flatnonzero(values == extreme)
            remarks.warn(
                f"{text} ({counted(len(marks), 'time')}, first at line {track.line(marks[0])}) "
                f"lies far from the others; if it marks a missing value, give --na-value {text}"
            )


def _typed(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _is_a_mark(values: Floats, extreme: float) -> bool:
    """A code such as -999, or any value that recurs, is suspect far outside all the others."""
    others, code = values != extreme, _CODE.fullmatch(f"{extreme:.15g}")
    count = np.count_nonzero(others)
    if not code and (count < 10 or (extreme not in (0, -1) and count == len(values) - 1)):
        return False
    low = float(values.min(where=others, initial=np.inf))
    high = float(values.max(where=others, initial=-np.inf))
    distance = max(low - extreme, extreme - high)
    if code:
        return distance > max((high - low) / 2, abs(extreme) / 10) or (extreme < -99 and low >= 0)
    return distance > (1 if extreme in (0, -1) else 5) * (high - low) > 0
