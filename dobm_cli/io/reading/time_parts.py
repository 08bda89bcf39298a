"""Times spread over several columns: a date and a clock, or a year, a month and a day."""

import re
from dataclasses import dataclass
from typing import Literal

from dobm_cli.io.reading import date_formats, names
from dobm_cli.io.reading.cells import Kind
from dobm_cli.io.reading.columns import Column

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


def from_calendar_parts(year: Column, columns: list[Column]) -> TimeColumns | None:
    """Year, month, day and so on, each in a column of its own."""
    if names.stem(year.name) not in names.YEAR or not all(map(str.isdigit, year.filled)):
        return None

    def called(words: frozenset[str]) -> Column | None:
        return next((c for c in columns if names.stem(c.name) in words and c.filled), None)

    def coded(pattern: str) -> Column | None:
        filled = (c for c in columns if c.filled)
        return next((c for c in filled if all(re.fullmatch(pattern, x) for x in c.filled)), None)

    month, day = called(names.MONTH) or coded(r"M\d\d"), called(names.DAY)
    quarter = called(names.QUARTER) or coded("Q[1-4]")
    parts: tuple[Part, ...]
    if month and day and day.kind is Kind.NUMBER:
        parts = with_clock((Part(year), Part(month, "-"), Part(day, "-")), columns)
    elif month:
        parts = (Part(year), Part(month, "-"))
    elif quarter:
        parts = (Part(year), Part(quarter, "Q" if quarter.kind is Kind.NUMBER else ""))
    else:
        return None
    shape = date_formats.shape_of("".join(p.joint + p.column.filled[0] for p in parts[:3]))
    return TimeColumns(parts, "date", shape) if shape else None


def with_clock(date: tuple[Part, ...], columns: list[Column]) -> tuple[Part, ...]:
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
        if len(set(zip(*(part.column.cells for part in date), strict=True))) == len(last.cells):
            continue  # With one row a day, numbers called "hours" or "time" are measurements.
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
