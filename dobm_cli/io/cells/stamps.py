"""From cells that fit a date pattern, or from epochs, to microseconds since 1970."""

from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from dobm_cli.io.cells import dates, numbers
from dobm_cli.io.cells.column import Cells, Floats, cast, mapped, matches

NOT_A_TIME = np.iinfo(np.int64).min
A_DAY = 86_400 * 10**6
Stamps: TypeAlias = dict[str, NDArray[Any]]
"""Microseconds, in UTC where zoned, under each order of day, month and year that was tried.

Where some cell has them, also "nanos" past those, zone "offsets", and
"short" + order for two-digit years.
"""


def read_dates(cells: Cells, pattern: str, orders: tuple[str, ...]) -> Stamps:
    if pattern == dates.YEAR_FIRST:
        for unit in ("us", "ns"):
            with suppress(ValueError):
                return _read_iso(cells, unit)
    groups = trimmed(cells).str.extract(f"^(?:{pattern})$")
    fits = groups.iloc[:, 0].notna().to_numpy()
    found = {str(k): text.fillna("") for k, text in groups.items() if (text != "").any()}

    def number(name: str, default: int = 0) -> NDArray[np.int64]:
        text = found.get(name)
        if text is None:
            return np.full(len(cells), default)
        return cast(
            text.mask(empty, str(default)) if (empty := text == "").any() else text, pa.int64()
        )

    hour, minute, second = map(number, "HMS")
    fits = fits & (minute < 60) & (second <= 60) & ((hour < 24) | ((hour == 24) & (minute == 0)))
    if "p" in found:
        half = mapped(found["p"], lambda text: {"a": 0, "p": 12}.get(text[:1].lower(), -1), int)
        fits &= (half != 0) | (hour <= 12)
        hour = np.where(half < 0, hour, hour % 12 + half)
    clock, stamps = (3600 * hour + 60 * minute + second) * 10**6, {}
    if "f" in found:
        nanos = cast(found["f"].str.pad(9, "right", "0"), pa.int64())
        clock, stamps["nanos"] = clock + nanos // 1000, (nanos % 1000).astype(np.int16)
    if "z" in found:
        zones = stamps["offsets"] = mapped(found["z"], dates.zone_minutes, np.int16)
        clock -= np.where(zones == dates.NO_ZONE, 0, zones).astype(np.int64) * 60 * 10**6
    for order in orders:
        name = dict(zip(order, "123", strict=True)) if "_1" in groups else {}
        y, m, d = (f"_{name[part]}" if name else part for part in "Ymd")
        year, month, day = number(y, 1970), number(m, 1), number(d, 1)
        if y in found and (short := matches(found[y], r"\d\d?")).any():
            first = dates.FIRST_SHORT_YEAR
            year = np.where(short, first + (year - first) % 100, year)
            stamps["short" + order] = short.astype(np.int16)
        if "b" in found:
            month = mapped(found["b"], dates.month_number, int)
        elif "q" in found:
            month = 3 * number("q") - 2
        elif "tenths" in found:
            month = cast(found["tenths"].str.pad(2, "right", "0"), pa.int64())
        months = (12 * (year - 1970) + month - 1).astype("M8[M]")
        start, end = (
            (months + k).astype("M8[D]").view(np.int64) for k in (0, 12 if "j" in found else 1)
        )
        days = start + (number("j") if "j" in found else day) - 1
        real = fits & (year > 0) & (month >= 1) & (month <= 12) & (start <= days) & (days < end)
        if "V" in found:
            # Week 1 holds 4 January, and 1 January 1970 was a Thursday.
            days = start + 3 - (start + 6) % 7 + 7 * (number("V") - 1)
            real &= (number("V") >= 1) & (number("V") <= 53)
        stamps[order] = np.where(real, days * A_DAY + clock, NOT_A_TIME)
    return stamps


def _read_iso(cells: Cells, unit: str) -> Stamps:
    """The quick way for ISO 8601, with a zone on every cell or on none."""
    zoned = any(":" in cell and (cell[-1] == "Z" or cell[-6:-5] in "+-") for cell in cells[:1])
    ticks = cast(cells, pa.timestamp(unit, "UTC" if zoned else None)).view(np.int64)
    stamps = {"Ymd": ticks}
    if unit == "ns":
        stamps = {"Ymd": ticks // 1000, "nanos": (ticks % 1000).astype(np.int16)}
    if zoned:
        ends = cells.str.slice(-6).str.replace(".*Z", "Z", regex=True)
        stamps["offsets"] = mapped(ends, dates.zone_minutes, np.int16)
    return stamps


def trimmed(cells: Cells) -> Cells:
    """Cells without padding or spreadsheet guards, and with ordinary spaces."""
    if not matches(cells, "[ -~]*").all():
        cells = cells.str.replace("[\xa0\u202f\u2009]", " ", regex=True)
        cells = cells.str.replace("[\u200b\u200e\u200f]", "", regex=True)
    return cells.str.strip(" \t\"'=")


def read_epochs(cells: Cells, decimal: str, usual_digits: int) -> Stamps:
    """Epochs in seconds, ms, µs or ns, told apart by size; small ones take the usual unit."""
    counts = numbers.read(cells, decimal).values
    known = np.abs(counts) < 9e18
    counts = np.where(known, counts, 0)
    digits = epoch_digits(counts)
    seconds = counts / 10.0**digits
    digits = np.where((seconds > 3e8) & (seconds < 4.2e9), digits, usual_digits)
    whole, scale = counts.astype(np.int64), 10 ** np.maximum(6 - digits, 0)
    fraction = np.rint((counts - whole) * scale).astype(np.int64)
    if (long := np.abs(counts) > 2**53).any():  # More digits than a float holds.
        long &= matches(cells := trimmed(cells), r"-?\d+")
        whole[long] = cast(cells[long], pa.int64())
    micros, nanos = np.divmod(whole * scale, np.where(digits == 9, 1000, 1))
    micros = np.where(known & (np.abs(counts) * scale < 9e18), micros + fraction, NOT_A_TIME)
    return {"Ymd": micros, "nanos": nanos.astype(np.int16)}


def epoch_digits(counts: Floats) -> NDArray[np.int64]:
    """The decimal places of a second that each epoch counts in: 0, 3, 6 or 9."""
    return 3 * np.searchsorted([1e11, 1e14, 1e17], np.abs(counts))
