"""The time of each row: in which columns it is, whole or in parts."""

import re
from bisect import bisect
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from dobm_cli.io.cells import dates, names
from dobm_cli.io.cells.dates import epoch_digits
from dobm_cli.io.cells.kinds import Kind
from dobm_cli.io.detect import Field, Part, TimeField
from dobm_cli.io.detect.columns import Column, choices, find_column
from dobm_cli.io.remarks import Fault, Remarks, quoted
from dobm_cli.io.series import ReadOptions
from dobm_cli.wording import Flag
from dobm_cli.wording.reading import Timing

Parts = dict[Column, Part]
_NOT_THE_COUNT = r"\.0*$|^H[Ee]? ?| ?[-–] ?\d\d?$"
"""What surrounds the number in 2001.0, HE 7 and the hours 07-08."""


def joined(parts: Parts) -> list[str]:
    """The time of each row of the sample, as the reader will put it together."""
    pieces = (
        [p.joint + re.sub(p.drop, "", cell).zfill(p.pad) for cell in column.cells]
        for column, p in parts.items()
    )
    return list(map("".join, zip(*pieces, strict=True)))


def _counts(column: Column, low: int, high: int) -> list[str]:
    """The whole numbers in a column, if nine cells in ten hold one from `low` to `high`."""
    cells = [re.sub(_NOT_THE_COUNT, "", cell) for cell in column.filled]
    counts = [
        cell for cell in cells if re.fullmatch("[0-9]{1,6}", cell) and low <= int(cell) <= high
    ]
    return counts if len(counts) >= 0.9 * len(cells) else []


def _repeats(parts: Parts) -> bool:
    return len(set(texts := joined(parts))) < len(texts)


def _count(column: Column, joint: str, pad: int = 0) -> Parts:
    return {column: Part(column.index, joint, pad, _NOT_THE_COUNT)}


def calendar_parts(year: Column, columns: list[Column]) -> Parts | None:
    """Year, month, day and so on, or an ISO week: by name, or by position if there are no names."""
    if not (names.stem(year.name) in names.YEAR if year.name else _counts(year, 1600, 2199)):
        return None
    parts = _count(year, "")

    def called(words: frozenset[str], place: int, high: int, code: str = "") -> Column | None:
        for c in columns:
            if c.name:
                fits = names.stem(c.name) in words and (c.kind is Kind.TEXT or _counts(c, 1, high))
            else:
                fits = c.index == year.index + place and _repeats(parts) and _counts(c, 1, high)
            if fits or (code and c.filled and all(re.fullmatch(code, x) for x in c.filled)):
                return c
        return None

    if month := called(names.MONTH, 1, 12, r"M\d\d"):
        parts |= _count(month, "-")
        day = called(names.DAY, 2, 31)
        # "days" may count the days measured in a month.
        if day is None or day.kind is not Kind.NUMBER:
            return parts
        if names.stem(day.name) == "days" and not (_repeats(parts) and day.numbers.min() < 4):
            return parts
        return with_clock(parts | _count(day, "-"), columns)
    if quarter := called(names.QUARTER, 1, 4, "Q[1-4]"):
        return parts | _count(quarter, "Q" if quarter.kind is Kind.NUMBER else "")
    # With one row a year, weeks are measurements. Those that count from 0 are not ISO's.
    week = called(names.WEEK, 1, 53, r"W\d\d") if year.name else None
    if week and week.numbers.all() and (_repeats(parts) or len(year.cells) < 3):
        return parts | _count(week, "-W" if week.kind is Kind.NUMBER else "-", 2)
    return None


def with_clock(date: Parts, columns: list[Column]) -> Parts:
    """A date's parts and those of the time of day, if that has columns of its own."""
    last = list(date)[-1]
    if any(re.search(r":|.{31}|\d{9}|\d{8}\D", cell) for cell in last.filled):
        return date
    # Clocks lie near their dates, and looking no further keeps a wide file quick.
    others = [c for c in columns[max(0, last.index - 50) : last.index + 50] if c not in date]
    for column in sorted(others, key=lambda c: abs(c.index - last.index - 0.25)):
        stem, beside = names.stem(column.name), abs(column.index - last.index) == 1
        hourly = stem in names.HOUR or bool(set(names.words(column.name)[:3]) & {"hour", "hr"})
        if column.kind is Kind.CLOCK and (beside or hourly or names.hints_time(column.name)):
            halves = [c for c in others if c.filled and {*map(str.upper, c.filled)} <= {"AM", "PM"}]
            clock = {column: Part(column.index, " ", drop=column.range_end)}
            return date | clock | {half: Part(half.index, " ") for half in halves[:1]}
        # With one row a day, numbers called "hours" or "time" are measurements.
        if not (hourly or stem in names.TIME or column.range_end) or not _repeats(date):
            continue
        counts = _counts(column, 0, 240_000)
        if (digits := max(map(len, counts), default=0)) > 2 and stem in names.TIME | names.HOUR:
            pad = 4 if digits <= 4 else 6
            if all(re.fullmatch(r"[0-2]\d([0-5]\d)+", count.zfill(pad)) for count in counts):
                return date | _count(column, " ", pad)
        elif _counts(column, 0, 24) and (column.range_end or stem not in ("time", "times")):
            after = [c for c in others if c.index == column.index + 1]
            if after and names.stem(after[0].name) in names.MINUTE:
                return date | _count(column, " ") | _count(after[0], ":", 2)
            return date | _count(column, " ", 2)
    return date


def find_times(columns: list[Column], options: ReadOptions, remarks: Remarks) -> list[TimeField]:
    """The times of the file, or of each of its tables side by side, among these columns."""
    times = _main_times(columns, options, remarks)
    if times is None or options.time_column:
        return [times] if times else []
    if own := _side_by_side(times, columns, options.date_format):
        remarks.note("each column has the times beside it")
    return own or [times]


def clock_of(field: Field, times: list[TimeField], columns: list[Column]) -> int:
    """Which times a column takes: the nearest before it, or after it if tables end with theirs."""
    places = [one.first.index for one in times]
    if len(places) < 2:
        return 0
    times_lead = any(c.is_measure for c in columns[times[-1].parts[-1].index + 1 :])
    return min(max(bisect(places, field.index) - times_lead, 0), len(places) - 1)


def _side_by_side(main: TimeField, columns: list[Column], given: str | None) -> list[TimeField]:
    """The times of two or more tables in one file, as in date,a,date,b.

    Their columns are named alike. Those of date,spot,expiry,forward are not, and are one table.
    """
    at = next(k for k, c in enumerate(columns) if c.index == main.first.index)

    def template(k: int) -> list[str] | str:
        """A name without what tells the tables apart, as in Date.1, date_b or WTI date."""
        beside = {word for c in columns[k + 1 : k + 2] for word in names.words(c.name)}
        words = (word.strip("0123456789") for word in names.words(columns[k].name))
        return ["*" if w in beside else w for w in words if len(w) > 1] or columns[k].name

    starts = [
        k
        for k, c in enumerate(columns)
        if (k == at or c.kind is Kind.DATE or c.is_named_as_time) and template(k) == template(at)
    ]
    if len(starts) < 2:
        return []
    found, filled = [], [any(c.is_measure for c in columns[: starts[0]])]
    for start, stop in pairwise([*starts, len(columns)]):
        first, *rest = table = columns[start:stop]
        times = _dated(first, table, given, named=True)
        if times is None and first.kind not in (Kind.NUMBER, Kind.CLOCK):
            return []
        found.append(times or _undated(first))
        filled.append(any(c.is_measure and c.index > found[-1].parts[-1].index for c in rest))
    alike = all(times.form == main.form for times in found)
    return found if alike and (all(filled[1:]) or all(filled[:-1])) else []


def _main_times(columns: list[Column], options: ReadOptions, remarks: Remarks) -> TimeField | None:
    given, found = options.date_format, {}
    if asked := options.time_column:
        if asked.lower() == "none" and not any(c.name.lower() == "none" for c in columns):
            return None
        column = find_column(columns, asked, Flag("time_column"))
        return _dated(column, columns, given, named=True) or _undated(column)
    if len(columns) < 2:
        return None
    measures = (c for c in columns if c.kind is Kind.NUMBER and c.variety > 1 and not c.is_index)
    lead = next(measures, columns[-1]).index
    for c in columns:
        # Numbers that are not called times are dates only if they come first.
        possible = c.kind is not Kind.NUMBER or c.index <= lead or names.hints_time(c.name)
        # Dates on only some rows mark events; they are not the clock.
        full = possible and len(c.cells) - len(c.filled) <= max(1, len(c.cells) / 10)
        if (full or names.is_time(c.name)) and (
            times := _dated(c, columns, given, c.is_named_as_time, c.index <= lead)
        ):
            places = {part.index for part in times.parts}
            cells = (other.cells for other in columns if other.index in places)
            found[times] = len(set(zip(*cells, strict=True))), names.is_time(c.name)
    most = max((variety for variety, _ in found.values()), default=0)
    if most > 1:
        best = max(found, key=lambda t: (found[t][0] >= 0.9 * most, t.form == "date", found[t][1]))
        if len(found) > 1 and not _side_by_side(best, columns, given):
            remarks.note("times from column {}", quoted(best.first.label))
        return best
    if times := _plain_times(columns, remarks) or next(iter(found), None):
        return times
    for c in columns:
        if c.kind is Kind.TEXT and names.is_time(c.name):
            _undated(c)
        varied = c.kind is Kind.TEXT and c.variety > len(c.cells) / 2 and not c.is_label
        if c.kind is Kind.DATE or (varied and all(re.search(r"\d", cell) for cell in c.filled)):
            remarks.warn(Timing.NOT_READ(column=quoted(c.label)))
    if given:
        raise Fault("no column fits {--date-format:{}}. {Give --time-column}.", given)
    return None


def doubt_times(
    times: TimeField | None, columns: list[Column], unused: list[Column], options: ReadOptions
) -> Iterator[str]:
    """Warnings on times that are not dates."""
    if options.date_format and not (times and times.form in ("date", "epoch")):
        yield Timing.UNUSED_FORMAT()
    if times is None or times.form != "number":
        return
    column = columns[times.first.index]
    if names.BEFORE_PRESENT.intersection(names.words(column.name)) and any(column.numbers > 0):
        yield Timing.BEFORE_PRESENT(column=quoted(column.label))
    guessed = not (options.time_column or column.is_named_as_time) and len(column.cells) >= 8
    rivals = [c for c in unused[:20] if guessed and c.is_monotonic and c.step is None]
    if rivals and column.step is not None:
        yield Timing.RIVALS(column=quoted(column.label), rivals=choices(rivals, 3))


def nearer_dates(field: Field, times: TimeField, columns: list[Column]) -> str | None:
    """A warning if a column may belong to another table, whose dates have a name of their own."""
    own = columns[times.first.index]
    near = next((c for c in reversed(columns[: field.index]) if c.kind is Kind.DATE), own)
    low, high = sorted((own.index, near.index))
    apart = any(c.is_measure for c in columns[low + 1 : high])
    if not apart or near.cells == own.cells or near.variety < own.variety / 2:
        return None
    return Timing.NEARER_DATES(column=quoted(field.label), own=own.index + 1, near=near.index + 1)


def _field(parts: Parts, form: Any, pattern: str = "") -> TimeField:
    column, digits = next(iter(parts)), 0
    if form == "epoch" and len(column.numbers):
        digits = int(np.sort(epoch_digits(column.numbers))[len(column.numbers) // 2])
    texts = [text for text in joined(parts) if not pattern or dates.fits(pattern, text)]
    return TimeField(column.field(), tuple(parts.values()), form, [*texts, ""][0], pattern, digits)


def _dated(
    column: Column, columns: list[Column], given: str | None, named: bool, leads: bool = True
) -> TimeField | None:
    """The calendar times that start in this column, if it holds any."""
    alone = {column: Part(column.index, drop=column.range_end)}
    if not column.filled or not (given or column.kind in (Kind.DATE, Kind.NUMBER)):
        return None
    if given == "%s":
        usable = column.kind is Kind.NUMBER and (named or column.index == 0)
        return _field(alone, "epoch") if usable else None
    if given:
        pattern = dates.pattern_of(given)
        for parts in (with_clock(alone, columns), alone):
            if (times := _field(parts, "date", pattern)).example:
                return times
        return times if column.kind is Kind.DATE and named else None
    if column.kind is Kind.DATE:
        shape = dates.common_shape(column.filled)
        return _field(with_clock(alone, columns), "date", shape) if shape else None
    if names.value_rank(column.name) is not None or not len(column.numbers):
        return None
    if (named or column.name) and (calendar := calendar_parts(column, columns)):
        shape = dates.common_shape(joined(calendar))
        return _field(calendar, "date", shape) if shape else None

    def all_fit(pattern: str) -> bool:
        fitting = sum("." not in cell and dates.fits(pattern, cell) for cell in column.filled)
        return fitting >= 0.9 * len(column.filled)

    # Dates that look like numbers: 20240131, 202401, epochs and spreadsheet day counts.
    parts, first, counts = with_clock(alone, columns), column.filled[0], column.numbers
    if not (named or (leads and (column.runs_one_way or len(parts) > 1))):
        return None
    is_date = names.stem(column.name) in names.DATE
    hourly = len(first) == 10 and first.startswith(("19", "20"))
    if (hourly or len(first) in (8, 12, 14, 17)) and all_fit(dates.COMPACT_DAY):
        return _field(parts, "date", dates.COMPACT_DAY)
    if all_fit(dates.COMPACT_MONTH):
        return _field(alone, "date", dates.COMPACT_MONTH)
    if is_date and all_fit(dates.COMPACT_SHORT):
        return _field(parts, "date", dates.COMPACT_SHORT)
    if is_date and all(re.fullmatch(r"\d{4}\.(0[1-9]|1[0-2]?)", cell) for cell in column.filled):
        return _field(alone, "date", dates.DOTTED_MONTH)
    # Epochs count to 1980–2100, or in whole minutes to earlier years.
    own, common = (counts / 10.0**d for d in (epoch_digits(counts), epoch_digits(counts).max()))
    early = named and counts[0] and 3e8 < np.abs(common).max() < 4.2e9 and not (common % 60).any()
    if early or ((named or not column.name) and own.min() >= 3e8 and own.max() < 4.2e9):
        return _field(alone, "epoch")
    serial = is_date and counts.min() >= 10_000 and counts.max() < 80_000
    return _field(alone, "serial") if serial else None


def _undated(column: Column) -> TimeField:
    alone = {column: Part(column.index, drop=column.range_end)}
    if column.kind is Kind.CLOCK:
        return _field(alone, "clock", dates.CLOCK)
    if column.kind is Kind.NUMBER:
        return _field(alone, "number")
    raise Fault(
        "cannot read {} in column {} as a time. {Give --date-format}, or {--time-column:none} to "
        "take the rows as they stand.",
        quoted([*column.filled, ""][0]),
        quoted(column.label),
    )


def _plain_times(columns: list[Column], remarks: Remarks) -> TimeField | None:
    """Times of day; numbers called times; first numbers in equal steps, or nameless and steady."""
    numeric = [c for c in columns if c.kind is Kind.NUMBER]
    measures = [c for c in numeric if not c.is_index]
    named = [c for c in numeric if c.is_named_as_time and any(m is not c for m in measures)]
    named.sort(key=lambda c: not names.is_time(c.name))
    if found := [c for c in columns if c.kind is Kind.CLOCK and c.variety > 1] + named:
        return _undated(found[0])
    measures = [c for c in measures if not c.is_label]
    if len(measures) < 2 or names.value_rank(measures[0].name) is not None:
        return None
    first = measures[0]
    steady = first.is_monotonic and len(first.cells) >= 8
    if first.step is not None or (steady and not any(c.name for c in columns)):
        remarks.note("times from column {}", quoted(first.label))
        return _undated(first)
    if (steady and first.name) or calendar_parts(first, columns):
        remarks.warn(Timing.FILE_ORDER(column=quoted(first.label), typed=first.field().typed))
    return None
