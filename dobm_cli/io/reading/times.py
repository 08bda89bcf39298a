"""The time of every row, gathered block by block."""

import re
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from dobm_cli.io.reading import arrays, date_formats, names, stamps
from dobm_cli.io.reading.arrays import Cells, Growing, Mask
from dobm_cli.io.reading.collect import Rejects
from dobm_cli.io.reading.day_order import choose_order
from dobm_cli.io.reading.numbers import NumberFormat
from dobm_cli.io.reading.remarks import Remarks
from dobm_cli.io.reading.stamps import NO_ZONE, NOT_A_TIME, TICKS_A_SECOND, Stamps
from dobm_cli.io.reading.time_parts import TimeColumns

_EPOCH_UNITS = {0: "seconds", 3: "milliseconds", 6: "microseconds", 9: "nanoseconds"}


class Times:
    """After `finish`, `array` holds numbers or datetime64, and `rejected` the rows with neither."""

    def __init__(self, source: TimeColumns, number_format: NumberFormat) -> None:
        self.source = source
        self.array: NDArray[Any] = np.empty(0)
        self.offsets: NDArray[np.int16] | None = None
        self.rejects = Rejects()
        self.rejected: Mask | None = None
        self.short_years = False
        self._format = number_format
        self._sample = source.columns[0].filled
        self._epoch_digits = 0
        if source.form == "epoch" and len(source.columns[0].numbers):
            usual = np.sort(stamps.epoch_digits(source.columns[0].numbers))
            self._epoch_digits = int(usual[len(usual) // 2])
        cells = (cell for column in source.columns for cell in column.filled)
        fine = self._epoch_digits == 9 or any(re.search(r":\d\d[.,]\d{6}0*[1-9]", c) for c in cells)
        self._unit = "ns" if fine else "us"
        orders = self._possible_orders()
        dtype = np.float64 if source.form == "number" else np.int64
        self._readings = {order: Growing(dtype) for order in orders}
        self._rejects = {order: Rejects() for order in orders}
        self._offsets: Growing | None = None

    @property
    def unit_name(self) -> str:
        if self.source.form == "clock":
            return "second"
        return names.time_unit(self.source.columns[0].name)

    def _possible_orders(self) -> list[str]:
        if "<first>" not in self.source.pattern:
            return [""]
        long_years = any(re.search(r"[-/.] ?\d{4}", cell[:12]) for cell in self._sample[:5])
        return ["dmy", "mdy"] if long_years else ["dmy", "mdy", "ymd"]

    def add(self, block: dict[int, Cells], read: Stamps, first_row: int) -> None:
        self.short_years |= read.short_years
        for order, ticks in read.ticks.items():
            self._readings[order].add(ticks)
            failed = ~np.isfinite(ticks) if self.source.form == "number" else ticks == NOT_A_TIME
            if failed.any():
                self._rejects[order].add(self._joined(block), failed, first_row)
        if read.offsets is not None and self._offsets is None:
            self._offsets = Growing(np.int16)
            self._offsets.add(np.full(first_row, NO_ZONE, np.int16))
        if self._offsets is not None:
            count = len(block[self.source.columns[0].index])
            self._offsets.add(np.full(count, NO_ZONE) if read.offsets is None else read.offsets)

    def _joined(self, block: dict[int, Cells]) -> Cells:
        first, *others = self.source.parts
        cells = block[first.column.index]
        for part in others:
            more = pc.utf8_lpad(_trimmed(block[part.column.index]), part.pad, "0")
            if part.suffix:
                more = pc.replace_substring_regex(more, "(.+)", rf"\1{part.suffix}")
            cells = arrays.joined([_trimmed(cells), more], part.joint)
        return cells

    def read(self, block: dict[int, Cells]) -> Stamps:
        """The times of one block. This changes nothing, so threads may call it at once."""
        cells, form, pattern = self._joined(block), self.source.form, self.source.pattern
        if not pattern:
            numbers = self._format.read(cells).values
            if form == "epoch":
                ticks = stamps.read_epochs(cells, numbers, self._unit, self._epoch_digits)
                return Stamps({"": ticks})
            return Stamps({"": stamps.read_serials(numbers) if form == "serial" else numbers})
        if pattern == date_formats.YEAR_FIRST and (iso := stamps.read_iso(cells, self._unit)):
            return iso
        return stamps.read_dates(_trimmed(cells), pattern, list(self._readings), self._unit)

    def finish(self, remarks: Remarks) -> None:
        readings = {order: growing.array() for order, growing in self._readings.items()}
        per_second = TICKS_A_SECOND[self._unit]
        order = ""
        if order not in readings:
            order = choose_order(readings, 86_400 * per_second, self._sample[0], remarks)
        self.array, self.rejects = readings[order], self._rejects[order]
        self.rejected = self.rejects.mask(len(self.array))
        self._readings.clear()
        form = self.source.form
        if form == "clock":
            self.array = self.array / per_second
            remarks.note("times of day, in seconds")
        elif form != "number":
            self.array = self.array.view(f"M8[{self._unit}]")
            offsets = None if self._offsets is None else self._offsets.array()
            self.offsets = offsets if offsets is not None and (offsets != NO_ZONE).any() else None
        if form == "epoch":
            self.offsets = np.broadcast_to(np.int16(0), len(self.array))
            remarks.note(f"times read as {_EPOCH_UNITS[self._epoch_digits]} since 1970")
        if form == "serial":
            remarks.note("dates read as spreadsheet day numbers")
        if self.short_years:
            first = stamps.FIRST_SHORT_YEAR
            remarks.note(f"two-digit years read as {first} to {first + 99}")


def _trimmed(cells: Cells) -> Cells:
    """Cells without padding or spreadsheet guards, and with ordinary spaces."""
    if not arrays.mask_of(pc.string_is_ascii(cells)).all():
        cells = pc.replace_substring_regex(cells, "[\xa0\u202f\u2009]", " ")
        cells = pc.replace_substring_regex(cells, "[\u200b\u200e\u200f]", "")
    return pc.ascii_trim(cells, " \t\"'=")
