"""Columns gathered block by block into arrays, with a record of the cells that did not parse."""

import re
import unicodedata
from bisect import bisect_right
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from dobm_cli.io.reading import arrays, limits
from dobm_cli.io.reading.arrays import Cells, Growing, Integers, Mask
from dobm_cli.io.reading.columns import Column
from dobm_cli.io.reading.numbers import NumberFormat, Numbers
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

    def add(self, cells: Cells, read: Numbers, first_row: int) -> None:
        self._growing.add(read.values)
        self.rejects.add(cells, read.is_text, first_row)
        self._units |= read.units
        if len(cells):
            self._last_cells = arrays.copied(cells[-30:])

    def finish(self, unfinished_line: int | None) -> None:
        """`unfinished_line` is the last line's number if this column ends it without a line end."""
        self.array = self._growing.array()
        self.rejected = self.rejects.mask(len(self.array))
        if len(self._units) > 1:
            self.remarks.warn(f"the values mix units: {listed(sorted(self._units))}")
        elif "%" in self._units:
            self.remarks.note("values in percent")
        if unfinished_line is not None:
            self._check_last_cell(unfinished_line)

    def _check_last_cell(self, line: int) -> None:
        """A file that is still being written may end in the middle of a number."""
        *earlier, last = (cell.strip() for cell in self._last_cells.to_pylist())
        shapes = [self._digits(cell) for cell in earlier if any(map(str.isdigit, cell))]
        if len(shapes) < 10 or not re.fullmatch(r"[-+]?\d[\d.,]*([eE][-+]?\d*)?", last):
            return
        whole, places = self._digits(last)
        fewer_places = places < min(shape[1] for shape in shapes)
        unreadable = self.rejected is not None and self.rejected[-1]
        cut = f"line {line} has no line end, and its value {quoted(last)} looks cut off"
        if unreadable or (fewer_places and not places and whole < min(shapes)[0]):
            self.array[-1] = np.nan
            if self.rejected is not None:
                self.rejected[-1] = False
            self.remarks.warn(f"{cut}; it was left out")
        elif fewer_places or (not places and whole < min(shapes)[0]):
            self.remarks.warn(cut)

    def _digits(self, cell: str) -> tuple[int, int]:
        """How many digits stand before the decimal mark, and how many after."""
        whole, _, places = cell.partition(self.format.decimal)
        return sum(map(str.isdigit, whole)), sum(map(str.isdigit, places))


class Groups:
    """The label of each row, as its place among the labels in order of appearance."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self._places: dict[str, int] = {}
        self._codes = Growing(np.int32)

    def add(self, cells: Cells) -> None:
        labels, places = arrays.distinct(pc.utf8_trim_whitespace(cells))
        labels = [unicodedata.normalize("NFC", label) or "(blank)" for label in labels]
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
