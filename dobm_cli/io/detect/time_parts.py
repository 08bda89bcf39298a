"""Times spread over several columns: a date and a clock, or a year, a month and a day."""

import re

from dobm_cli.io.cells import names
from dobm_cli.io.cells.kinds import Kind
from dobm_cli.io.detect.columns import Column
from dobm_cli.io.detect.plan import Part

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
    """Year, month, day and so on: by name or, in a file with no names, by position."""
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
