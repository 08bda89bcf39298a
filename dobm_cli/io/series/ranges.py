"""The rows to keep, by the local clock: --since, --until, one frequency of several, --every."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dobm_cli.errors import UsageError
from dobm_cli.io.cells import Mask, dates, mapped
from dobm_cli.io.remarks import Fault, Remarks, counted
from dobm_cli.io.series import ReadOptions
from dobm_cli.io.series.track import Table, Times, Track
from dobm_cli.wording import Flag, in_a_row

PERIODS = {
    "day": ("D", 1),
    "week": ("D", 7),
    "month": ("M", 1),
    "quarter": ("M", 3),
    "year": ("Y", 1),
}
"""Each as a number of NumPy's units."""
_DATE = re.compile(r"(\d{4}(?:-\d\d){0,2}(?:[T ][\d:.]+)?)(?:-?Q([1-4])|(Z|[-+]\d\d:\d\d))?")


def _period(text: str) -> tuple[Any, Any, bool] | None:
    """Where an ISO date of any precision starts, where the next does, and whether that is UTC."""
    with suppress(ValueError):
        if match := _DATE.fullmatch(text):
            start, length = np.datetime64(match[1]), 1
            if match[2]:
                start, length = np.datetime64(f"{match[1]}-{3 * int(match[2]) - 2:02}"), 3
            shift = np.timedelta64(dates.zone_minutes(match[3]), "m") if match[3] else 0
            return start - shift, start + length - shift, bool(match[3])
    return None


def _number(text: str) -> float | None:
    with suppress(ValueError):
        return float(text) if np.isfinite(float(text)) else None
    return None


def _bounds(options: ReadOptions) -> dict[str, str]:
    both = {"since": options.since, "until": options.until}
    return {flag: text for flag, text in both.items() if text is not None}


def check_flags(options: ReadOptions) -> None:
    for flag, text in _bounds(options).items():
        if _period(text) is None and _number(text) is None:
            raise UsageError(
                "{} takes a date such as 2010, 2010-Q2, 2010-06 or 2010-06-30, or a number if the "
                "times are numbers; got {!r}.",
                Flag(flag),
                text,
            )
    if options.since and options.until:
        first, last = _period(options.since), _period(options.until)
        low, high = _number(options.since), _number(options.until)
        if (
            first[0] >= last[1]
            if first and last
            else low is not None and high is not None and low > high
        ):
            raise UsageError(
                "{--since:{}} is after {--until:{}}: swap them.", options.since, options.until
            )
    every = options.every
    if every is not None and every not in PERIODS and not re.fullmatch("[1-9][0-9]{0,11}", every):
        raise UsageError(
            "{--every} takes {} or a number of rows; got {!r}.", ", ".join(PERIODS), every
        )


def kept_rows(table: Table, options: ReadOptions, remarks: Remarks) -> list[Mask]:
    """The rows to use under each column of times, or no masks for all rows.

    A row without a time stays, to be reported.
    """
    bounds = _bounds(options)
    if options.every in PERIODS and not any(t.array.dtype.kind == "M" for t in table.times):
        raise Fault(
            "{--every:{}} needs dates. {Give --time-column}, or a number of rows.", options.every
        )
    if bounds and not table.times:
        raise Fault(
            "{} cannot be used without times. {Give --time-column}.",
            in_a_row(" and ", map(Flag, bounds)),
        )
    if not (bounds or options.date_format):
        return []
    kept, timed = [], []
    for times in table.times:
        track, known = Track(table.lines, times.array, None, times.array), ~np.isnan(times.array)
        if (offsets := times.offsets) is not None:
            track = replace(track, offsets=np.where(offsets == dates.NO_ZONE, 0, offsets))
        kept.append(~known | _within(track, bounds))
        if options.date_format:
            kept[-1] &= _of_one_frequency(table, times, remarks)
        timed.append((kept[-1] & known).any() or not known.any())
    if bounds:
        asked = " ".join(f"{flag} {text}" for flag, text in bounds.items())
        if not any(timed):
            track = track[known]
            first, last = track.when(track.values.argmin()), track.when(track.values.argmax())
            raise Fault("there are no rows {}. The times run from {} to {}.", asked, first, last)
        remarks.note("only rows {}", asked)
    return [] if all(map(np.all, kept)) else kept


def _of_one_frequency(table: Table, times: Times, remarks: Remarks) -> Mask | bool:
    if len(times.text) > 1 and (own := dates.frequency(times.field.example)):
        other = mapped(times.text, lambda text: dates.frequency(text) not in (None, own), bool)
        if other.sum() > 1:
            remarks.note("{} rows only, and {:,} of another frequency left out", own, other.sum())
            return ~table.lines.isin(times.text.index[other])
    return True


def _within(track: Track, bounds: dict[str, str]) -> Mask:
    dated, inside = track.times.dtype.kind == "M", np.ones(len(track), bool)
    for flag, text in bounds.items():
        period, number, since = _period(text), _number(text), flag == "since"
        if dated and period and (track.offsets is not None or not period[2]):
            # In the bound's own unit, since a far year does not fit into nanoseconds.
            seen = (track.times if period[2] else track.local).astype(period[0].dtype)
            inside &= seen >= period[0] if since else seen < period[1]
        elif not dated and number is not None:
            inside &= track.times >= number if since else track.times <= number
        elif (known := ~np.isnan(track.times)).any():
            example = track.when(known.argmax())
            raise Fault(
                "{} is not like the times. Write it as they are, as in {}.",
                Flag(flag, (text,)),
                example,
            )
    return inside


def period_starts(track: Track, every: str) -> NDArray[np.datetime64]:
    """The first day of each row's period. Weeks start on a Monday, as 5 January 1970 was."""
    unit, length = PERIODS[every]
    counts = track.local.astype(f"M8[{unit}]")
    past = (counts.view(np.int64) - 4 * (every == "week")) % length
    return np.asarray(counts - past.astype(f"m8[{unit}]"), "M8[D]")


def thinned(track: Track, every: str, remarks: Remarks) -> Track:
    """The last value of each period, at its own time, or every N-th value from the first."""
    if every not in PERIODS:
        spare = (len(track) - 1) % int(every)
        left = f", which leaves out the newest {counted(spare, 'value')}" if spare else ""
        remarks.note("one value in {}, from the first{}", every, left)
        return track[:: int(every)]
    periods = period_starts(track, every)
    remarks.note("the last value of each {}", every)
    return track[np.append(periods[1:] != periods[:-1], True)]
