"""Blocks of cells to whole columns of numbers and times. Threads may call `read` at once."""

import re
from typing import Any

import numpy as np
import pandas as pd

from dobm_cli.io.cells import NO_CELLS, Cells, dates, names, numbers
from dobm_cli.io.cells.dates import NOT_A_TIME, choose_order
from dobm_cli.io.cells.numbers import Custom
from dobm_cli.io.detect import Field, TimeField
from dobm_cli.io.remarks import Fault, Remarks, listed, quoted
from dobm_cli.io.series.track import Times, Values
from dobm_cli.wording import verbatim
from dobm_cli.wording.reading import Cell

_EPOCH_UNITS = {0: "seconds", 3: "milliseconds", 6: "microseconds", 9: "nanoseconds"}


def _together(blocks: list[Cells]) -> Cells:
    return pd.concat(some) if (some := [cells for cells in blocks if len(cells)]) else NO_CELLS


class NumberColumn:
    """Arrays grow in place as bytes, so that a column is never held twice."""

    def __init__(self, field: Field, custom: Custom, na_values: tuple[str, ...] = ()) -> None:
        self.field, self.indices, self._custom, self._na = field, [field.index], custom, na_values
        self._bytes, self._text, self._units = bytearray(), list[Cells](), set[str]()
        self._undecided, self._grouped = list[Cells](), list[Cells]()
        self.plain = self.indices if field.decimal == "." else []
        """The columns that the parser may read as numbers."""

    def read(self, frame: pd.DataFrame) -> Any:
        """While the decimal mark is undecided, the cells stay text."""
        cells, mark = frame[self.field.index], self.field.decimal
        return numbers.read(cells, mark, self._na) if mark else cells

    def add(self, block: Any) -> None:
        if isinstance(block, numbers.Numbers):
            self._bytes += block.values.data
            self._text.append(block.text)
            self._grouped.append(block.grouped)
            self._units |= block.units
        else:
            self._undecided.append(block)

    def finish(self, last_line: int) -> Values:
        field, remarks, held = self.field, Remarks(), self._undecided
        try:
            if field.error:
                raise Fault("{}", field.error)
            mark = field.decimal or self._custom.settle(_together(held), field.label, remarks)
        except Fault as fault:
            return Values(field, np.empty(0), NO_CELLS, remarks, fault)
        while held:
            self.add(numbers.read(held.pop(0), mark, self._na))
        array, text, units = np.frombuffer(self._bytes), _together(self._text), sorted(self._units)
        if field.cut:
            text, array[-1] = text[text.index != last_line], np.nan
        if 0 < len(grouped := _together(self._grouped)) < min(10, len(array) / 10):
            sizes = np.sort(np.abs(array[~np.isnan(array)]))[-len(grouped) - 1 :]
            if len(sizes) > 1 and sizes[1] > 30 * sizes[0]:
                remarks.warn(Cell.ODD_MARK(cell=quoted(grouped.iloc[0]), line=grouped.index[0]))
        remarks.notes += ["decimal comma"] * (mark == ",")
        remarks.notes += ["values in percent"] * (units == ["%"])
        remarks.warnings += [Cell.MIXED_UNITS(units=listed(units))] * (len(units) > 1)
        remarks.warnings += filter(None, [field.warning])
        return Values(field, array, text, remarks)


class TimeColumn:
    def __init__(self, field: TimeField, custom: Custom) -> None:
        self.field, self.indices = field, [part.index for part in field.parts]
        self._numbers = NumberColumn(field.first, custom)
        self._bytes, self._text, self._count = dict[str, bytearray](), list[Cells](), 0
        self.plain = self._numbers.plain if field.form in ("number", "serial") else []
        self._orders: tuple[str, ...] = ("Ymd",)
        if "<_1>" in field.pattern:
            long_years = re.search(r"[-/.] ?\d\d?[-/.] ?\d{4}", field.example)
            self._orders = ("dmY", "mdY", "Ymd")[: 2 if long_years else 3]

    def read(self, frame: pd.DataFrame) -> Any:
        field = self.field
        if field.form in ("number", "serial"):
            return self._numbers.read(frame)
        cells = frame[field.first.index]
        for k, part in enumerate(field.parts if field.parts[1:] or field.parts[0].drop else ()):
            piece = dates.trimmed(frame[part.index])
            piece = piece.str.replace(part.drop, "", regex=True) if part.drop else piece
            piece = piece.str.pad(part.pad, "left", "0") if part.pad else piece
            cells = cells + part.joint + piece if k else piece
        if field.form == "epoch":
            found = dates.read_epochs(cells, field.first.decimal or ".", field.epoch_digits)
        else:
            found = dates.read_dates(cells, field.pattern, self._orders)
        failed = np.logical_or.reduce([found[order] == NOT_A_TIME for order in self._orders])
        return found, cells[failed] if failed.any() else NO_CELLS

    def add(self, block: Any) -> None:
        if self.field.form in ("number", "serial"):
            return self._numbers.add(block)
        found, text = block
        self._text.append(text)
        size = len(found[self._orders[0]])
        for key in {*found, *self._bytes}:
            # Blocks without offsets, say, may come before or after those with them.
            absent = np.int16(dates.NO_ZONE if key == "offsets" else 0).tobytes()
            if key not in self._bytes:
                self._bytes[key] = bytearray(absent * self._count)
            self._bytes[key] += found[key].tobytes() if key in found else absent * size
        self._count += size

    def finish(self, last_line: int, known_order: str | None, remarks: Remarks) -> Times:
        field, form, label = self.field, self.field.form, self.field.first.label
        if form in ("number", "serial"):
            read = self._numbers.finish(last_line)
            if read.fault:
                raise read.fault
            beyond = np.abs(read.array) >= 1e6 if form == "serial" else np.isinf(read.array)
            read.array[beyond] = np.nan
            if form == "number":
                return Times(field, read.array, None, read.text, names.time_unit(label))
            remarks.note("dates read as spreadsheet day numbers")
            # They count from 30 December 1899.
            seconds = np.rint((read.array - 25_569) * 86_400).astype("M8[s]")
            return Times(field, seconds.astype("M8[us]"), None, read.text, "year")
        text = _together(self._text)
        readings = {
            order: np.frombuffer(self._bytes.pop(order), np.int64) for order in self._orders
        }
        extras = {key: np.frombuffer(data, np.int16) for key, data in self._bytes.items()}
        chosen = None
        if len(readings) > 1:
            chosen = choose_order(readings, field.example, known_order, remarks)
        order = chosen or "Ymd"
        array, offsets = readings[order].view("M8[us]"), extras.get("offsets")
        if "nanos" in extras and extras["nanos"].any():
            if (np.abs(readings[order]) > 9.2e15).any():
                raise Fault("times in nanoseconds must lie in 1679 to 2261. Round them.")
            array = array + extras["nanos"].astype("m8[ns]")
        if form == "clock":
            remarks.note("times of day, in seconds")
            seconds = (array - np.datetime64(0, "s")) / np.timedelta64(1, "s")
            return Times(field, seconds, None, text, "second")
        if form == "epoch":
            offsets = np.broadcast_to(np.int16(0), len(array))
            remarks.note("times read as {} since 1970", verbatim(_EPOCH_UNITS[field.epoch_digits]))
        if short := "short" + order in extras:
            first = dates.FIRST_SHORT_YEAR
            remarks.note("two-digit years read as {} to {}", first, first + 99)
        return Times(field, array, offsets, text, "year", short, chosen)
