"""Blocks of cells to whole columns of numbers and times. Threads may call `read` at once."""

import re
from typing import Any

import numpy as np
import pandas as pd

from dobm_cli.io.cells import dates, names, numbers, stamps
from dobm_cli.io.cells.column import NO_CELLS, Cells
from dobm_cli.io.cells.day_order import choose_order
from dobm_cli.io.cells.marks import Custom
from dobm_cli.io.cells.stamps import NOT_A_TIME, Stamps
from dobm_cli.io.detect.plan import Field, TimeField
from dobm_cli.io.remarks import Fault, Remarks, listed
from dobm_cli.io.series.track import Times, Values

_EPOCH_UNITS = {0: "seconds", 3: "milliseconds", 6: "microseconds", 9: "nanoseconds"}


def _together(blocks: list[Cells]) -> Cells:
    return pd.concat(some) if (some := [cells for cells in blocks if len(cells)]) else NO_CELLS


class NumberColumn:
    def __init__(self, field: Field, custom: Custom, na_values: tuple[str, ...] = ()) -> None:
        self.field, self.indices, self.blocks = field, [field.index], list[Any]()
        self._custom, self._na_values = custom, na_values

    def read(self, frame: pd.DataFrame) -> "numbers.Numbers | Cells":
        """While the decimal mark is undecided, the cells stay text."""
        cells, mark = frame[self.field.index], self.field.decimal
        return numbers.read(cells, mark, self._na_values) if mark else cells

    def finish(self) -> Values:
        field, remarks, blocks, self.blocks = self.field, Remarks(), self.blocks, []
        try:
            if field.error:
                raise Fault(field.error)
            mark = field.decimal or self._custom.settle(_together(blocks), field.label, remarks)
        except Fault as fault:
            return Values(field.label, np.empty(0), NO_CELLS, remarks, fault)
        if not field.decimal:
            blocks = [numbers.read(cells, mark, self._na_values) for cells in blocks]
        array = np.concatenate([block.values for block in blocks])
        text = _together([block.text for block in blocks])
        if field.cut:
            text, array[-1] = text[text.index != blocks[-1].last_line], np.nan
        units = sorted(set().union(*(block.units for block in blocks)))
        remarks.notes += ["decimal comma"] * (mark == ",") + ["values in percent"] * (
            units == ["%"]
        )
        remarks.warnings += [f"the values mix units: {listed(units)}"] * (len(units) > 1)
        remarks.warnings += filter(None, [field.warning])
        return Values(field.label, array, text, remarks)


class TimeColumn:
    def __init__(self, field: TimeField, custom: Custom) -> None:
        self.field, self.indices = field, [part.index for part in field.parts]
        self._numbers = NumberColumn(field.first, custom)
        self.blocks = self._numbers.blocks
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
            piece = stamps.trimmed(frame[part.index])
            piece = piece.str.replace(part.drop, "", regex=True) if part.drop else piece
            piece = piece.str.pad(part.pad, "left", "0") if part.pad else piece
            cells = cells + part.joint + piece if k else piece
        if field.form == "epoch":
            found = stamps.read_epochs(cells, field.first.decimal or ".", field.epoch_digits)
        else:
            found = stamps.read_dates(cells, field.pattern, self._orders)
        failed = np.logical_or.reduce([found[order] == NOT_A_TIME for order in self._orders])
        return found, cells[failed] if failed.any() else NO_CELLS

    def finish(self, remarks: Remarks) -> Times:
        field, form, label = self.field, self.field.form, self.field.first.label
        if form in ("number", "serial"):
            read = self._numbers.finish()
            self.blocks.clear()
            if read.fault:
                raise read.fault
            known = np.abs(read.array) < (1e6 if form == "serial" else np.inf)
            read.array[~known] = np.nan
            if form == "number":
                return Times(label, form, read.array, None, read.text, names.time_unit(label))
            remarks.note("dates read as spreadsheet day numbers")
            # They count from 30 December 1899.
            seconds = np.rint((read.array - 25_569) * 86_400).astype("M8[s]")
            return Times(label, form, seconds.astype("M8[us]"), None, read.text, "year")
        found: list[Stamps] = [block[0] for block in self.blocks]
        text = _together([block[1] for block in self.blocks])
        self.blocks.clear()

        def whole(key: str, absent: int = 0) -> Any:
            """The blocks' arrays as one; None if no cell had anything to put there."""
            if not any(key in block and (block[key] != absent).any() for block in found):
                return None
            sizes = (len(block[self._orders[0]]) for block in found)
            fillers = (np.broadcast_to(np.int16(absent), size) for size in sizes)
            return np.concatenate([b.get(key, f) for b, f in zip(found, fillers, strict=True)])

        readings = {order: np.concatenate([b[order] for b in found]) for order in self._orders}
        order = choose_order(readings, field.example, remarks) if len(readings) > 1 else "Ymd"
        array, offsets = readings[order].view("M8[us]"), whole("offsets", dates.NO_ZONE)
        if (nanos := whole("nanos")) is not None:
            if (np.abs(readings[order]) > 9.2e15).any():
                raise Fault("times in nanoseconds must lie in 1679 to 2261. Round them.")
            array = array + nanos.astype("m8[ns]")
        if form == "clock":
            remarks.note("times of day, in seconds")
            seconds = (array - np.datetime64(0, "s")) / np.timedelta64(1, "s")
            return Times(label, form, seconds, None, text, "second")
        if form == "epoch":
            offsets = np.broadcast_to(np.int16(0), len(array))
            remarks.note(f"times read as {_EPOCH_UNITS[field.epoch_digits]} since 1970")
        if short := whole("short" + order) is not None:
            first = dates.FIRST_SHORT_YEAR
            remarks.note(f"two-digit years read as {first} to {first + 99}")
        return Times(label, form, array, offsets, text, "year", field.example, short)
