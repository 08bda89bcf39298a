"""Which columns hold the times, and in what form."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dobm_cli.io.reading import date_formats, names
from dobm_cli.io.reading.cells import Kind
from dobm_cli.io.reading.columns import Column, find_column
from dobm_cli.io.reading.remarks import Fault, Remarks, quoted
from dobm_cli.io.series import ReadOptions

Form = Literal["date", "clock", "epoch", "serial", "number"]


@dataclass(frozen=True)
class Part:
    """A column's share of a time: its cells are zero-padded to `pad` and put after `joint`."""

    column: Column
    joint: str = ""
    pad: int = 0
    suffix: str = ""


@dataclass(frozen=True)
class TimeColumns:
    parts: tuple[Part, ...]
    form: Form
    pattern: str = ""

    @property
    def columns(self) -> list[Column]:
        return [part.column for part in self.parts]

    @property
    def variety(self) -> int:
        return len(set(zip(*(column.cells for column in self.columns), strict=True)))


def find_times(columns: list[Column], options: ReadOptions, remarks: Remarks) -> TimeColumns | None:
    if asked := options.time_column:
        if asked.lower() == "none" and not any(c.name.lower() == "none" for c in columns):
            return None
        column = find_column(columns, asked, "--time-column")
        found = _dated(column, columns, options, named=True) or _undated(column)
        return found or _unknown_format(column)
    if options.by:
        by = find_column(columns, options.by, "--by")
        columns = [column for column in columns if column is not by]
    if len(columns) < 2:
        return None

    dated = [t for c in columns if (t := _dated(c, columns, options, names.hints_time(c.name)))]
    if dated:
        most = max(times.variety for times in dated)
        best = max(dated, key=lambda times: _merit(times, most))
        if best.variety > 1:
            if len(dated) > 1:
                remarks.note(f"times from column {quoted(best.columns[0].label)}")
            return best
    found = _by_name(columns) or _by_position(columns, remarks)
    if found or dated:
        return found or dated[0]
    for column in columns:
        varied = column.kind is Kind.TEXT and column.variety > len(column.cells) / 2
        if names.is_time(column.name) and column.kind is Kind.TEXT:
            _unknown_format(column)
        if varied and all(re.search(r"\d", cell) for cell in column.filled):
            remarks.warn(
                f"column {quoted(column.label)} was not read as times, so rows are in file order; "
                "if it holds times, give --time-column and --date-format"
            )
    if options.date_format:
        raise Fault(f"no column fits --date-format {options.date_format}. Give --time-column.")
    return None


def _merit(times: TimeColumns, most: int) -> tuple[bool, ...]:
    name = times.columns[0].name
    return times.variety >= 0.9 * most, times.form == "date", names.is_time(name)


def _unknown_format(column: Column) -> TimeColumns:
    example = quoted(column.filled[0] if column.filled else "")
    raise Fault(
        f"cannot read {example} in column {quoted(column.label)} as a time. Give --date-format, "
        "or --time-column none to take the rows as they stand."
    )


def _dated(
    column: Column, columns: list[Column], options: ReadOptions, named: bool
) -> TimeColumns | None:
    """The calendar times that start in this column, if it holds any."""
    if not column.filled:
        return None
    parts = _with_clock((Part(column),), columns)
    if options.date_format == "%s":
        usable = column.kind is Kind.NUMBER and (named or column.index == 0)
        return TimeColumns(parts[:1], "epoch") if usable else None
    if options.date_format:
        pattern = date_formats.pattern_of(options.date_format)
        for tried in (parts, parts[:1]):
            texts = map(" ".join, zip(*(part.column.cells for part in tried), strict=True))
            if any(date_formats.fits(pattern, text) for text in texts):
                return TimeColumns(tried, "date", pattern)
        if column.kind is Kind.DATE and named:
            return TimeColumns(parts, "date", pattern)
        return None
    if column.kind is Kind.DATE:
        shape = date_formats.common_shape(column.filled)
        return TimeColumns(parts, "date", shape) if shape else None
    if column.kind is not Kind.NUMBER or names.value_rank(column.name) is not None:
        return None
    return _from_calendar_parts(column, columns) or _from_numbers(parts, columns, named)


def _from_numbers(
    parts: tuple[Part, ...], columns: list[Column], named: bool
) -> TimeColumns | None:
    """Dates that look like numbers: 20240131, 202401, epochs and spreadsheet day counts."""
    column = parts[0].column
    leads = all(
        c.kind is not Kind.NUMBER or c.variety == 1 or c.is_index for c in columns[: column.index]
    )
    if not (named or (leads and (column.runs_one_way or len(parts) > 1))) or not len(
        column.numbers
    ):
        return None

    def all_fit(pattern: str) -> bool:
        fitting = sum("." not in c and date_formats.fits(pattern, c) for c in column.filled)
        return fitting >= 0.9 * len(column.filled)

    values = column.numbers
    if all_fit(date_formats.COMPACT_DAY) and len(column.filled[0]) in (8, 12, 14, 17):
        return TimeColumns(parts, "date", date_formats.COMPACT_DAY)
    if all_fit(date_formats.COMPACT_MONTH):
        return TimeColumns(parts[:1], "date", date_formats.COMPACT_MONTH)
    is_date = names.stem(column.name) in names.DATE
    if is_date and all_fit(date_formats.COMPACT_SHORT):
        return TimeColumns(parts, "date", date_formats.COMPACT_SHORT)
    if is_date and all(re.fullmatch(r"\d{4}\.(0[1-9]|1[0-2]?)", cell) for cell in column.filled):
        return TimeColumns(parts[:1], "date", date_formats.DOTTED_MONTH)
    seconds = values / 1000.0 ** np.clip((np.log10(np.abs(values) + 1) - 8) // 3, 0, 3)
    earliest = (
        -2.3e9
        if named and seconds.max() > 6e8 and np.abs(seconds).min() > 0 and column.step is None
        else 3e8
    )
    if earliest <= seconds.min() and seconds.max() < 4.2e9 and (named or not column.name):
        return TimeColumns(parts[:1], "epoch")
    if is_date and values.min() >= 10_000 and values.max() < 80_000:
        return TimeColumns(parts[:1], "serial")
    return None


def _from_calendar_parts(year: Column, columns: list[Column]) -> TimeColumns | None:
    """Year, month, day and so on, each in a column of its own."""
    if names.stem(year.name) not in names.YEAR or not all(map(str.isdigit, year.filled)):
        return None

    def called(words: frozenset[str]) -> Column | None:
        return next((c for c in columns if names.stem(c.name) in words and c.filled), None)

    month, day, quarter = called(names.MONTH), called(names.DAY), called(names.QUARTER)
    parts: tuple[Part, ...]
    if month and day and day.kind is Kind.NUMBER:
        parts = _with_clock((Part(year), Part(month, "-"), Part(day, "-")), columns)
    elif month:
        parts = (Part(year), Part(month, "-"))
    elif quarter:
        parts = (Part(year), Part(quarter, "Q" if quarter.kind is Kind.NUMBER else ""))
    else:
        return None
    shape = date_formats.shape_of("".join(p.joint + p.column.filled[0] for p in parts[:3]))
    return TimeColumns(parts, "date", shape) if shape else None


def _with_clock(date: tuple[Part, ...], columns: list[Column]) -> tuple[Part, ...]:
    """A date's parts and those of the time of day, if that has columns of its own."""
    last = date[-1].column
    if any(":" in cell or len(cell) > 30 for cell in last.filled) or re.search(
        r"\d{9}|\d{8}\D", last.filled[0]
    ):
        return date
    others = [c for c in columns if c.filled and all(c is not part.column for part in date)]
    for column in sorted(others, key=lambda c: abs(c.index - last.index - 0.25)):
        stem = names.stem(column.name)
        if column.kind is Kind.CLOCK and (
            abs(column.index - last.index) == 1 or names.hints_time(column.name)
        ):
            halves = [c for c in others if {cell.upper() for cell in c.filled} <= {"AM", "PM"}]
            return (*date, Part(column, " "), *(Part(half, " ") for half in halves[:1]))
        if not (stem in names.TIME or stem in names.HOUR) or column.kind is not Kind.NUMBER:
            continue
        digits = max(map(len, column.filled))
        if not all(map(str.isdigit, column.filled)) or digits > 6:
            continue
        if digits > 2:
            clock = Part(column, " ", pad=4 if digits <= 4 else 6)
            if all(re.fullmatch(r"[0-2]\d([0-5]\d)+", c.zfill(clock.pad)) for c in column.filled):
                return (*date, clock)
        elif stem not in ("time", "times") and column.numbers.max() <= 24:
            minute = next((c for c in others if names.stem(c.name) in names.MINUTE), None)
            if minute and minute.index == column.index + 1:
                return (*date, Part(column, " "), Part(minute, ":", pad=2))
            return (*date, Part(column, " ", suffix=":00"))
    return date


def _undated(column: Column) -> TimeColumns | None:
    if column.kind is Kind.CLOCK:
        return TimeColumns((Part(column),), "clock", date_formats.CLOCK)
    return TimeColumns((Part(column),), "number") if column.kind is Kind.NUMBER else None


def _by_name(columns: list[Column]) -> TimeColumns | None:
    def leaves_values(column: Column) -> bool:
        return any(c.kind is Kind.NUMBER and c is not column and not c.is_index for c in columns)

    numeric = [c for c in columns if c.kind is Kind.NUMBER and leaves_values(c)]
    found = (
        [c for c in columns if c.kind is Kind.CLOCK and c.variety > 1]
        # "data" is a date in several languages, but over plain numbers it is English.
        + [c for c in numeric if names.is_time(c.name) and names.stem(c.name) != "data"]
        + [c for c in numeric if names.hints_time(c.name) and c.runs_one_way]
    )
    return _undated(found[0]) if found else None


def _by_position(columns: list[Column], remarks: Remarks) -> TimeColumns | None:
    """The first numbers are times if they move in equal steps, or have no name and never turn."""
    numeric = [c for c in columns if c.kind is Kind.NUMBER and not (c.is_index or c.is_label)]
    if len(numeric) < 2 or names.value_rank(numeric[0].name) is not None:
        return None
    first = numeric[0]
    steady = first.is_monotonic and len(first.cells) >= 8
    if first.step is not None or (steady and not any(c.name for c in columns)):
        remarks.note(f"times from column {quoted(first.label)}")
        return _undated(first)
    if steady and first.name:
        remarks.warn(f"if column {quoted(first.label)} holds the times, give --time-column")
    return None
