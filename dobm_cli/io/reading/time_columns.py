"""Which columns hold the times, and in what form."""

import re

import numpy as np

from dobm_cli.io.reading import date_formats, names
from dobm_cli.io.reading.arrays import Floats
from dobm_cli.io.reading.cells import Kind
from dobm_cli.io.reading.columns import Column, find_column
from dobm_cli.io.reading.remarks import Fault, Remarks, quoted
from dobm_cli.io.reading.stamps import epoch_digits
from dobm_cli.io.reading.time_parts import Part, TimeColumns, from_calendar_parts, with_clock
from dobm_cli.io.series import ReadOptions


def find_times(columns: list[Column], options: ReadOptions, remarks: Remarks) -> TimeColumns | None:
    if asked := options.time_column:
        if asked.lower() == "none" and not any(c.name.lower() == "none" for c in columns):
            return None
        column = find_column(columns, asked, "--time-column")
        found = _dated(column, columns, options, named=True) or _undated(column)
        return found or _unknown_format(column)
    if options.by:
        by = find_column(columns, options.by[0], "--by")
        columns = [column for column in columns if column is not by]
    if len(columns) < 2:
        return None

    dated = [t for c in columns if (t := _dated(c, columns, options, _is_named_as_time(c)))]
    # Dates on only some rows mark events; they are not the clock.
    dated = [t for t in dated if _is_full(t.columns[0]) or names.is_time(t.columns[0].name)]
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
        if column.kind is Kind.DATE or (varied and all(re.search(r"\d", c) for c in column.filled)):
            remarks.warn(
                f"column {quoted(column.label)} was not read as times, so rows are in file order; "
                "if it holds times, give --time-column and --date-format"
            )
    if options.date_format:
        raise Fault(f"no column fits --date-format {options.date_format}. Give --time-column.")
    return None


def _is_named_as_time(column: Column) -> bool:
    """A name that leaves doubt, as "t" or "data" does, needs numbers that run one way."""
    is_data = names.stem(column.name) == "data"
    if column.kind is not Kind.NUMBER:
        return names.hints_time(column.name)
    if names.is_time(column.name) and not is_data:
        return True
    return names.hints_time(column.name) and not (is_data and column.index) and column.runs_one_way


def _is_full(column: Column) -> bool:
    return len(column.cells) - len(column.filled) <= max(1, len(column.cells) / 10)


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
    parts = with_clock((Part(column),), columns)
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
    return from_calendar_parts(column, columns) or _from_numbers(parts, columns, named)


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
    for pattern in (date_formats.COMPACT_HOUR, date_formats.COMPACT_MONTH):
        if all_fit(pattern):
            return TimeColumns(parts[:1], "date", pattern)
    is_date = names.stem(column.name) in names.DATE
    if is_date and all_fit(date_formats.COMPACT_SHORT):
        return TimeColumns(parts, "date", date_formats.COMPACT_SHORT)
    if is_date and all(re.fullmatch(r"\d{4}\.(0[1-9]|1[0-2]?)", cell) for cell in column.filled):
        return TimeColumns(parts[:1], "date", date_formats.DOTTED_MONTH)
    if (named or not column.name) and _are_epochs(values, named):
        return TimeColumns(parts[:1], "epoch")
    if is_date and values.min() >= 10_000 and values.max() < 80_000:
        return TimeColumns(parts[:1], "serial")
    return None


def _are_epochs(values: Floats, named: bool) -> bool:
    """Whether numbers count from 1970 to 1980–2100, or in whole minutes to earlier years."""
    seconds = values / 10.0 ** epoch_digits(values)
    if seconds.min() >= 3e8 and seconds.max() < 4.2e9:
        return True
    seconds = values / 10.0 ** epoch_digits(values).max()
    return bool(
        named and values[0] and 3e8 < np.abs(seconds).max() < 4.2e9 and not (seconds % 60).any()
    )


def _undated(column: Column) -> TimeColumns | None:
    if column.kind is Kind.CLOCK:
        return TimeColumns((Part(column),), "clock", date_formats.CLOCK)
    return TimeColumns((Part(column),), "number") if column.kind is Kind.NUMBER else None


def _by_name(columns: list[Column]) -> TimeColumns | None:
    def leaves_values(column: Column) -> bool:
        return any(c.kind is Kind.NUMBER and c is not column and not c.is_index for c in columns)

    numeric = [c for c in columns if c.kind is Kind.NUMBER and leaves_values(c)]
    found = [c for c in columns if c.kind is Kind.CLOCK and c.variety > 1] + sorted(
        filter(_is_named_as_time, numeric), key=lambda c: not names.is_time(c.name)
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
