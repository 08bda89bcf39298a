"""From cells that fit a date pattern, or from epochs, to counts of ticks since 1970."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from dobm_cli.io.reading import arrays, date_formats
from dobm_cli.io.reading.arrays import Cells, Floats, Integers, Mask

NOT_A_TIME = np.iinfo(np.int64).min
NO_ZONE = np.iinfo(np.int16).min
TICKS_A_SECOND = {"us": 10**6, "ns": 10**9}
FIRST_SHORT_YEAR = 1940
"""Two-digit years fall in the century that starts here."""
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Stamps:
    """Ticks under each order of day, month and year that was tried; in UTC where zoned.

    Times that are plain numbers stay floats. The key is empty where there is no order to choose.
    """

    ticks: dict[str, NDArray[Any]]
    offsets: Integers | None = None
    short_years: bool = False


def read_iso(cells: Cells, unit: str) -> Stamps | None:
    """The quick way for ISO 8601, with a zone on every cell or on none; else None."""
    last = cells[-1].as_py() if len(cells) else ""
    zone = re.search(r"(?<=:\d\d)(?:\.\d+)?(Z|[-+]\d\d:\d\d)$", last)
    parsed = arrays.cast_to(cells, pa.timestamp(unit, "UTC" if zone else None))
    if parsed is None:
        return None
    ticks = arrays.view(parsed, np.int64)
    if not zone:
        return Stamps({"": ticks})
    zones, places = arrays.distinct(pc.utf8_slice_codeunits(cells, -len(zone[1])))
    offsets = np.array([_zone(text) for text in zones], np.int64)
    return None if NO_ZONE in offsets else Stamps({"": ticks}, offsets[places])


def read_dates(cells: Cells, pattern: str, orders: list[str], unit: str) -> Stamps:
    found = pc.extract_regex(cells, f"^(?:{pattern})$")
    fitting = arrays.mask_of(pc.is_valid(found))
    fields = _Fields(arrays.where(found, fitting))
    clock, valid_clock = _time_of_day(fields, TICKS_A_SECOND[unit])
    offsets = None
    if fields.has("z"):
        offsets = np.full(len(cells), NO_ZONE, np.int64)
        zones = offsets[fitting] = fields.mapped("z", _zone)
        clock -= np.where(zones == NO_ZONE, 0, zones) * 60 * TICKS_A_SECOND[unit]
    ticks, short_years = {}, False
    a_day = 86_400 * TICKS_A_SECOND[unit]
    for order in orders:
        days, valid, short = _days(fields, order)
        valid &= valid_clock & (np.abs(days) < 2**63 // a_day - 2)
        ticks[order] = np.full(len(cells), NOT_A_TIME)
        ticks[order][fitting] = np.where(valid, days * a_day + clock, NOT_A_TIME)
        short_years |= short
    return Stamps(ticks, offsets, short_years)


def read_epochs(cells: Cells, numbers: Floats, unit: str, usual_digits: int) -> Integers:
    """Epochs in seconds, ms, µs or ns, told apart by size; small ones take the usual unit."""
    known = np.abs(numbers) < 9e18
    numbers = np.where(known, numbers, 0)
    digits = epoch_digits(numbers)
    seconds = numbers / 10.0**digits
    digits = np.where((seconds > 3e8) & (seconds < 4.2e9), digits, usual_digits)
    whole = arrays.cast(cells, np.int64)
    if whole is None:
        whole = numbers.astype(np.int64)
    spare = (6 if unit == "us" else 9) - digits
    scale = 10 ** np.maximum(spare, 0)
    known &= np.abs(numbers) * scale < 9e18
    fraction = np.rint((numbers - np.trunc(numbers)) * scale).astype(np.int64)
    ticks = whole * scale // 10 ** np.maximum(-spare, 0) + fraction
    return np.where(known, ticks, NOT_A_TIME)


def epoch_digits(numbers: Floats) -> Integers:
    """The decimal places of a second that each epoch counts in: 0, 3, 6 or 9."""
    return 3 * np.searchsorted([1e11, 1e14, 1e17], np.abs(numbers))


def read_serials(numbers: Floats) -> Integers:
    """Spreadsheet days since 30 December 1899, in microseconds, to the nearest second."""
    known = np.abs(numbers) < 1e6
    seconds = np.rint((np.where(known, numbers, 0) - 25_569) * 86_400).astype(np.int64)
    return np.where(known, seconds * TICKS_A_SECOND["us"], NOT_A_TIME)


class _Fields:
    """The named groups of a pattern over a block of cells."""

    def __init__(self, found: pa.StructArray) -> None:
        self._groups = {field.name: found.field(field.name) for field in found.type}
        self.size = len(found)

    def has(self, name: str) -> bool:
        return name in self._groups and bool(self.lengths(name).any())

    def lengths(self, name: str) -> Integers:
        return arrays.lengths(self._groups[name]).astype(np.int64)

    def number(self, name: str, default: int = 0) -> Integers:
        if not self.has(name):
            return np.full(self.size, default)
        digits = pc.cast(pc.ascii_lpad(self._groups[name], 1, "0"), pa.int64())
        return np.where(self.lengths(name) > 0, arrays.view(digits, np.int64), default)

    def mapped(self, name: str, meaning: Callable[[str], int]) -> Integers:
        texts, places = arrays.distinct(self._groups[name])
        return np.array([meaning(text) for text in texts], np.int64)[places]


def _zone(text: str) -> int:
    minutes = date_formats.zone_minutes(text)
    return NO_ZONE if minutes is None else minutes


def _time_of_day(fields: _Fields, per_second: int) -> tuple[Integers, Mask]:
    hour, minute, second = (fields.number(name) for name in "HMS")
    valid = (minute < 60) & (second <= 60) & ((hour < 24) | ((hour == 24) & (minute == 0)))
    if fields.has("p"):
        half = fields.mapped("p", lambda text: {"a": 0, "p": 12}.get(text[:1].lower(), -1))
        valid &= (half != 0) | (hour <= 12)
        hour = np.where(half < 0, hour, hour % 12 + half)
    ticks = (3600 * hour + 60 * minute + second) * per_second
    if fields.has("f"):
        ticks += fields.number("f") * 10 ** (9 - fields.lengths("f")) // (10**9 // per_second)
    return ticks, valid


def _days(fields: _Fields, order: str) -> tuple[Integers, Mask, bool]:
    """Days since 1970, which of them are real dates, and whether years had two digits."""
    group = {"y": "Y", "m": "m", "d": "d"}
    if order:
        group = dict(zip(order, ("first", "second", "third"), strict=True))
    year, month, day = (fields.number(group[p], d) for p, d in (("y", 1970), ("m", 1), ("d", 1)))
    short = (
        fields.lengths(group["y"]) <= 2 if fields.has(group["y"]) else np.zeros(fields.size, bool)
    )
    year = np.where(short, FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100, year)
    if fields.has("b"):
        month = fields.mapped("b", date_formats.month_number)
    elif fields.has("q"):
        month = 3 * fields.number("q") - 2
    elif fields.has("tenths"):
        month = fields.number("tenths") * 10 ** (2 - fields.lengths("tenths"))

    def first_day(months: Integers) -> Integers:
        return ((year - 1970) * 12 + months - 1).astype("M8[M]").astype("M8[D]").astype(np.int64)

    start, next_month = first_day(month), first_day(month + 1)
    days = start + day - 1
    valid = (year > 0) & (month >= 1) & (month <= 12) & (day >= 1) & (days < next_month)
    if fields.has("j"):
        days = start + fields.number("j") - 1
        valid &= (days >= start) & (days < first_day(month + 12))
    elif fields.has("V"):
        # Week 1 holds 4 January, and 1 January 1970 was a Thursday.
        week = fields.number("V")
        days = start + 3 - (start + 6) % 7 + 7 * (week - 1)
        valid &= (week >= 1) & (week <= 53)
    return days, valid, bool(short.any())
