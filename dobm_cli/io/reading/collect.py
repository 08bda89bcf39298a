"""Columns gathered block by block into arrays, with a record of the cells that did not parse."""

import re
from bisect import bisect_right
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from dobm_cli.io.reading import arrays, limits
from dobm_cli.io.reading.arrays import Cells, Growing, Integers, Mask
from dobm_cli.io.reading.columns import Column
from dobm_cli.io.reading.numbers import NumberFormat
from dobm_cli.io.reading.remarks import Fault, Remarks, listed, quoted


class LineNumbers:
    """The line of the file on which each row starts."""

    def __init__(self) -> None:
        self.count = 0
        self._first_rows: list[int] = []
        self._lines: list[range | Integers] = []

    def add(self, lines: range | Integers) -> None:
        self._first_rows.append(self.count)
        self._lines.append(lines)
        self.count += len(lines)

    def of(self, row: int) -> int:
        block = bisect_right(self._first_rows, row) - 1
        return int(self._lines[block][row - self._first_rows[block]])


class Rejects:
    """The cells of a column that could not be read."""

    def __init__(self) -> None:
        self._rows: list[Integers] = []
        self._cells: list[Cells] = []

    def add(self, cells: Cells, rejected: Mask | None, first_row: int) -> None:
        if rejected is not None and rejected.any():
            self._rows.append(np.flatnonzero(rejected) + first_row)
            self._cells.append(arrays.where(cells, rejected))

    def mask(self, count: int) -> Mask | None:
        if not self._rows:
            return None
        rejected = np.zeros(count, bool)
        for rows in self._rows:
            rejected[rows] = True
        return rejected

    def text(self, row: int) -> str:
        block = bisect_right(self._rows, row, key=lambda rows: int(rows[0])) - 1
        return str(self._cells[block][int(np.searchsorted(self._rows[block], row))].as_py()).strip()


class Values:
    """A column of numbers: NaN where a cell is missing or rejected."""

    def __init__(self, column: Column, number_format: NumberFormat, remarks: Remarks) -> None:
        self.column = column
        self.format = number_format
        self.remarks = remarks
        self.rejects = Rejects()
        self.rejected: Mask | None = None
        self.array: NDArray[np.float64] = np.empty(0)
        self._growing = Growing(np.float64)
        self._units: set[str] = set()
        self._last_cells: Cells = arrays.cells_of([])

    def add(self, cells: Cells, first_row: int) -> None:
        values, rejected, units = self.format.read(cells)
        self._growing.add(values)
        self.rejects.add(cells, rejected, first_row)
        self._units |= units
        if len(cells):
            self._last_cells = cells[-30:]

    def finish(self, unfinished_line: int | None) -> None:
        """`unfinished_line` is the last line's number if this column ends it without a line end."""
        self.array = self._growing.array()
        self.rejected = self.rejects.mask(len(self.array))
        if len(self._units) > 1:
            self.remarks.warn(f"the values mix units: {listed(sorted(self._units))}")
        elif "%" in self._units:
            self.remarks.note("values in percent")
        if unfinished_line is not None and len(self._last_cells) >= 10:
            *earlier, last = self._last_cells.to_pylist()
            if self._places(last) < min(map(self._places, earlier)):
                self.remarks.warn(
                    f"line {unfinished_line} has no line end and its value, {quoted(last)}, is "
                    "shorter than the others; it may be cut off"
                )

    def _places(self, cell: str) -> int:
        decimals = re.search(rf"[{self.format.decimal}](\d*)", cell)
        return len(decimals[1]) if decimals else 0


class Groups:
    """The label of each row, as its place among the labels in order of appearance."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self._places: dict[str, int] = {}
        self._codes = Growing(np.int32)

    def add(self, cells: Cells) -> None:
        labels, places = arrays.distinct(pc.utf8_trim_whitespace(cells))
        codes = [self._places.setdefault(label, len(self._places)) for label in labels]
        if len(self._places) > limits.MAX_GROUPS:
            raise Fault(
                f"column {quoted(self.column.label)} has more than the limit of "
                f"{limits.MAX_GROUPS:,} labels. Give --by a column that names each series."
            )
        self._codes.add(np.array(codes, np.int32)[places])

    def members(self) -> dict[str, Any]:
        """The rows of each label: a slice where labels come in blocks, else their indices."""
        codes = self._codes.array()
        in_blocks = bool((codes[1:] >= codes[:-1]).all())
        order = None
        if not in_blocks:
            # NumPy sorts 16-bit keys in linear time.
            order = np.argsort(codes.astype(np.min_scalar_type(len(self._places))), kind="stable")
        places = np.arange(len(self._places) + 1, dtype=np.int32)
        ends = np.searchsorted(codes, places, sorter=order).tolist()
        spans = (slice(ends[k], ends[k + 1]) for k in range(len(self._places)))
        return {
            label: span if order is None else order[span]
            for label, span in zip(self._places, spans, strict=True)
        }
