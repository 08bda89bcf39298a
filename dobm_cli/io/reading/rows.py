"""The body of the file as blocks of cells, each row with its line number.

Arrow splits a regular block. One with comments, empty rows or rows of another width goes
through the `csv` module, which is slower but sees each line.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from dobm_cli.io.reading import arrays, limits
from dobm_cli.io.reading.arrays import Cells, Integers
from dobm_cli.io.reading.cells import Kind, is_comment
from dobm_cli.io.reading.delimiter import BLANKS
from dobm_cli.io.reading.header import Header
from dobm_cli.io.reading.layout import Layout, Row
from dobm_cli.io.reading.remarks import Fault, Remarks, counted
from dobm_cli.io.reading.source import long_line

# No larger than the longest line allowed, so that only a block's last line can be too long.
BLOCK_BYTES = limits.MAX_LINE_BYTES
_MOST_LINES_IN_A_CELL = 200


@dataclass(frozen=True)
class Block:
    cells: dict[int, Cells]
    lines: range | Integers


class Rows:
    """Streams the `wanted` columns of a file."""

    def __init__(
        self, layout: Layout, header: Header, wanted: Sequence[int], remarks: Remarks
    ) -> None:
        self._layout = layout
        self._header = header
        self._wanted = sorted({*wanted, layout.shape.anchor})
        self._remarks = remarks
        self._header_bytes = self._tidy((header.line or "").encode()).strip(b"\n")
        self._short_row_seen = False
        fields = [str(k) for k in range(layout.shape.width)]
        self._arrow_options = {
            "read_options": arrow_csv.ReadOptions(
                column_names=fields, use_threads=False, block_size=8 * limits.MAX_LINE_BYTES
            ),
            "parse_options": arrow_csv.ParseOptions(delimiter=layout.delimiter),
            "convert_options": arrow_csv.ConvertOptions(
                include_columns=[fields[k] for k in self._wanted],
                column_types={fields[k]: pa.string() for k in self._wanted},
                check_utf8=False,
            ),
        }

    def blocks(self, file: IO[bytes]) -> Iterator[Block]:
        line = len(self._layout.above) + 1
        file.seek(self._layout.start)
        while raw := self._whole_lines(file, line):
            data = self._tidy(raw)
            count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
            lines = range(line, line + count)
            unfinished = self._layout.unfinished and file.tell() >= self._layout.stop
            yield self._split_regular(data, lines) or self._split_irregular(data, lines, unfinished)
            line += count

    def _whole_lines(self, file: IO[bytes], line: int) -> bytes:
        def left() -> int:
            return max(0, self._layout.stop - file.tell())

        def rest_of_line() -> bytes:
            return file.readline(min(left(), limits.MAX_LINE_BYTES + 1))

        data = file.read(min(left(), BLOCK_BYTES)) + rest_of_line()
        if len(data) - data.rfind(b"\n", 0, -1) - 1 > limits.MAX_LINE_BYTES:
            raise long_line(line + data.count(b"\n", 0, -1))
        if b'"' in data and data.count(b'"') % 2:
            for _ in range(_MOST_LINES_IN_A_CELL):
                more = rest_of_line()
                data += more
                if more.count(b'"') % 2 or not more.endswith(b"\n"):
                    break
        return data

    def _tidy(self, data: bytes) -> bytes:
        """Valid UTF-8 in which every line ends in LF, and blanks that delimit are single."""
        if not data.isascii():
            data = data.decode(errors="backslashreplace").replace("\ufeff", "").encode()
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n")
            if b"\r" in data:
                data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if not data.endswith(b"\n"):
            data = data.rstrip(b"\0\x1a") + b"\n"
        if self._layout.delimiter == BLANKS:
            data = data.replace(b"\t", b" ")
            while b"  " in data:
                data = data.replace(b"  ", b" ")
            data = data.replace(b"\n ", b"\n").replace(b" \n", b"\n").removeprefix(b" ")
        return data

    def _split_regular(self, data: bytes, lines: range) -> Block | None:
        if any(mark[:1] in data and mark in data for mark in (b"#", b"//")) and re.search(
            rb"(?m)^[ \t]*(#|//)", data
        ):
            return None
        if self._repeats_header(data) or (b'"' in data and re.search(rb'[,;|\t] +"', data)):
            return None
        try:
            table = arrow_csv.read_csv(pa.BufferReader(data), **self._arrow_options)
        except pa.ArrowInvalid:
            return None
        if table.num_rows != len(lines) or (b'"' in data and data.count(b'"') % 2):
            return None
        cells = dict(
            zip(self._wanted, (c.chunk(0) for c in table.combine_chunks().columns), strict=True)
        )
        # An empty anchor may belong to an empty row.
        if not arrays.lengths(cells[self._layout.shape.anchor]).all():
            return None
        return Block(cells, lines)

    def _repeats_header(self, data: bytes) -> bool:
        letters = re.sub(rb"[^A-Za-z\x80-\xff]", b"", self._header_bytes)
        # Looking for one byte is far quicker than looking for several.
        return (
            bool(letters)
            and all(byte in data for byte in letters[:8])
            and self._header_bytes in data
        )

    def _split_irregular(self, data: bytes, lines: range, unfinished: bool) -> Block:
        width = self._layout.shape.width
        kept: list[Row] = []
        numbers: list[int] = []
        for line, row in self._records(data, lines):
            if len(row) < width and unfinished and line == lines[-1]:
                self._remarks.warn(f"left out line {line}, the last, which is cut short")
                continue
            kept.append(row if len(row) == width else self._refitted(row, line))
            numbers.append(line)
        cells = {k: arrays.cells_of([row[k] for row in kept]) for k in self._wanted}
        return Block(cells, np.array(numbers, np.int64))

    def _records(self, data: bytes, lines: range) -> Iterator[tuple[int, Row]]:
        """Rows that are not comments, empty or a repeat of the header, with their first lines."""
        delimiter = self._layout.delimiter
        header = self._header_bytes.decode() + "\n"
        done = 0

        def texts() -> Iterator[str]:
            for k, text in enumerate(io.StringIO(data.decode(), newline="\n")):
                between_rows = k == done
                if between_rows and text == header and text != "\n":
                    self._remarks.note("repeated header skipped")
                    text = "\n"
                yield "\n" if between_rows and is_comment(text) else text

        reader = csv.reader(texts(), delimiter=delimiter, skipinitialspace=True)
        try:
            for row in reader:
                line, spanned, done = lines[done], reader.line_num - done, reader.line_num
                if spanned > 1:
                    self._refuse_swallowed_rows(row, line)
                if "".join(row).strip() or (
                    row == [""] and self._layout.shape.width == 1 and b'""' in data
                ):
                    yield line, row
        except csv.Error as error:
            raise Fault("a quote is never closed, or a field is too long.", lines[done]) from error

    def _refuse_swallowed_rows(self, row: Row, line: int) -> None:
        shape, delimiter = self._layout.shape, self._layout.delimiter
        inner = [text.split(delimiter) for cell in row for text in cell.split("\n")[1:]]
        if any(len(fields) == shape.width and shape.is_data(fields) for fields in inner):
            raise Fault(
                "a quote opens here and runs on over the next rows. Close or remove it.", line
            )

    def _refitted(self, row: Row, line: int) -> Row:
        """A row of another width, if its wanted cells can still be trusted."""
        kinds = self._layout.shape.kinds
        width = len(kinds)
        if len(row) > width:
            unquoted_text = kinds[-1] in (Kind.TEXT, Kind.MISSING) and width - 1 not in self._wanted
            surplus = "".join(row[width:]).strip()
            spilled = re.fullmatch(r"[\d.]+", row[width - 1]) is not None
            if spilled and kinds[-1] is not Kind.NUMBER:
                raise _wrong_width(row, width, line)
            if not surplus or unquoted_text or is_comment(surplus):
                return row[:width]
            raise _wrong_width(row, width, line)
        if not self._layout.shape.is_anchored(row):
            raise _wrong_width(row, width, line)
        if Kind.NUMBER in kinds[len(row) :] and len(row) > self._wanted[-1]:
            if self._layout.delimiter == BLANKS:
                raise _wrong_width(row, width, line)
            if not self._short_row_seen:
                self._remarks.warn(
                    f"line {line} has {len(row)} of {width} fields; the last were taken as empty"
                )
            self._short_row_seen = True
        return row + [""] * (width - len(row))


def _wrong_width(row: Row, width: int, line: int) -> Fault:
    return Fault(
        f"this row has {counted(len(row), 'field')} where the others have {width}. "
        "Mend or remove it, or give --delimiter.",
        line,
    )
