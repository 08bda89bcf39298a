"""A block of lines as columns of cells, each row with its line number.

`fields` cuts a regular block. One with comments, rows of empty cells or rows of another width
goes through the `csv` module, which is slower but sees each line.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from dobm_cli.io.reading import arrays, fields
from dobm_cli.io.reading.arrays import Cells, Integers
from dobm_cli.io.reading.blocks import Text, has_open_quote, tidy
from dobm_cli.io.reading.cells import Kind, is_comment, kind_of
from dobm_cli.io.reading.delimiter import BLANKS
from dobm_cli.io.reading.header import Header
from dobm_cli.io.reading.layout import Layout
from dobm_cli.io.reading.remarks import Fault, Remarks, counted
from dobm_cli.io.reading.shape import Row


@dataclass(frozen=True)
class Block:
    cells: dict[int, Cells]
    lines: range | Integers
    remarks: Remarks = field(default_factory=Remarks)


class Splitter:
    """Takes the `wanted` columns out of blocks of lines. Threads may share one."""

    def __init__(self, layout: Layout, header: Header, wanted: Sequence[int]) -> None:
        self._shape = layout.shape
        self._delimiter = layout.delimiter
        long = layout.stop - layout.start >= fields.LONG_BYTES
        self._cut = fields.by_arrow if long else fields.by_pandas
        self._wanted = sorted({*wanted, layout.shape.anchor})
        line = header.line or ""
        self._header = tidy(line.encode(), layout.delimiter) if re.search(r"[^\W\d]", line) else b""

    def split(self, text: Text) -> Block:
        regular = None if self._has_odd_lines(text.data) else self._split_regular(text)
        return regular or self._split_irregular(text)

    def _has_odd_lines(self, data: bytes) -> bool:
        """Whether `fields` could take the block without complaint, yet read it wrongly."""

        def has(part: bytes) -> bool:
            # Looking for one byte is far quicker than looking for several.
            return all(byte in data for byte in part[:12]) and part in data

        return bool(
            ((has(b"#") or has(b"//")) and re.search(rb"(?m)^[ \t]*(#|//)", data))
            or (self._header and has(self._header))
            or has_open_quote(data)
            or (self._delimiter != BLANKS and has(self._delimiter.encode() + b' "'))
            or (self._shape.width == 1 and (has(b" \n") or has(b"\t\n")))
        )

    def _split_regular(self, text: Text) -> Block | None:
        columns = self._cut(text.data, self._delimiter, self._shape.width, self._wanted)
        if columns is None:
            return None
        lines: range | Integers = text.lines
        if len(columns[0]) != len(lines):
            # Empty lines were passed over. Any other difference is a cell of several lines.
            ends = np.flatnonzero(np.frombuffer(text.data, np.uint8) == ord("\n"))
            lines = text.lines.start + np.flatnonzero(np.diff(ends, prepend=-1) > 1)
        if len(columns[0]) != len(lines):
            return None
        cells = dict(zip(self._wanted, columns, strict=True))
        # An empty anchor may belong to an empty row.
        return Block(cells, lines) if arrays.lengths(cells[self._shape.anchor]).all() else None

    def _split_irregular(self, text: Text) -> Block:
        width, remarks = self._shape.width, Remarks()
        kept: list[Row] = []
        lines: list[int] = []
        for line, row in self._records(text, remarks):
            if (
                len(row) < width
                and text.unfinished
                and line == text.lines[-1]
                and self._is_cut(row)
            ):
                remarks.warn(f"left out line {line}, the last, which is cut short")
                continue
            kept.append(row if len(row) == width else self._refitted(row, line, remarks))
            lines.append(line)
        cells = {k: arrays.cells_of([row[k] for row in kept]) for k in self._wanted}
        return Block(cells, np.array(lines, np.int64), remarks)

    def _is_cut(self, row: Row) -> bool:
        """Whether a short row lacks numbers, and not merely a remark at its end."""
        return Kind.NUMBER in self._shape.kinds[len(row) :]

    def _records(self, text: Text, remarks: Remarks) -> Iterator[tuple[int, Row]]:
        """Rows that are not comments, empty or a repeat of the header, with their first lines."""
        header = self._header.decode()
        done = 0

        def texts() -> Iterator[str]:
            for k, line in enumerate(io.StringIO(text.data.decode(), newline="\n")):
                between_rows = k == done
                if between_rows and line == header:
                    remarks.note("repeated header skipped")
                skipped = between_rows and (line == header or line.isspace() or is_comment(line))
                yield "\n" if skipped else line

        reader = csv.reader(texts(), delimiter=self._delimiter, skipinitialspace=True)
        try:
            for row in reader:
                line, spanned, done = text.lines[done], reader.line_num - done, reader.line_num
                if spanned > 1:
                    self._refuse_swallowed_rows(row, line)
                if "".join(row).strip() or len(row) == self._shape.width == 1:
                    yield line, row
        except csv.Error as error:
            message = "a quote is never closed, or a field is too long."
            raise Fault(message, text.lines[done]) from error

    def _refuse_swallowed_rows(self, row: Row, line: int) -> None:
        inner = [text.split(self._delimiter) for cell in row for text in cell.split("\n")[1:]]
        if any(len(row) == self._shape.width and self._shape.is_data(row) for row in inner):
            raise Fault("a quote opens here and runs over the next rows. Close or remove it.", line)

    def _refitted(self, row: Row, line: int, remarks: Remarks) -> Row:
        """A row of another width, if its wanted cells can still be trusted."""
        kinds, width = self._shape.kinds, self._shape.width
        if len(row) > width:
            surplus = "".join(row[width:]).strip()
            # Digits where a remark or nothing belongs are the rest of a number that was split.
            spilled = kinds[-1] is not Kind.NUMBER and kind_of(row[width - 1]) is Kind.NUMBER
            in_remark = kinds[-1] in (Kind.TEXT, Kind.MISSING) and width - 1 not in self._wanted
            if not spilled and (not surplus or in_remark or is_comment(surplus)):
                return row[:width]
        elif self._shape.is_anchored(row):
            # With a field dropped from its middle, a row's later cells are under the wrong names.
            doubtful = self._is_cut(row) and len(row) > self._wanted[-1]
            if doubtful and not remarks.warnings:
                remarks.warn(
                    f"line {line} has {len(row)} of {width} fields; the last were taken as empty"
                )
            if not (
                self._delimiter == BLANKS
                and self._is_cut(row)
                and len(row) > self._shape.anchor + 1
            ):
                return row + [""] * (width - len(row))
        raise Fault(
            f"this row has {counted(len(row), 'field')} where the others have {width}. "
            "Mend or remove it, or give --delimiter.",
            line,
        )
