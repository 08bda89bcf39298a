"""The body of the file in blocks of whole lines."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from dobm_cli.io.reading import limits
from dobm_cli.io.reading.delimiter import BLANKS
from dobm_cli.io.reading.layout import Layout
from dobm_cli.io.reading.source import long_line

# No more than the longest line allowed, so that only the last line of a read can be too long.
READ_BYTES = limits.MAX_LINE_BYTES
_MOST_LINES_IN_A_CELL = 200


@dataclass(frozen=True)
class Text:
    data: bytes
    lines: range
    unfinished: bool
    """Whether its last line had no line end."""


def read_blocks(file: IO[bytes], layout: Layout, reads_a_block: int) -> Iterator[Text]:
    line = len(layout.above) + 1
    file.seek(layout.start)
    while file.tell() < layout.stop:
        parts: list[bytes] = []
        count = 0
        while len(parts) < reads_a_block and (raw := _whole_lines(file, layout.stop, line + count)):
            parts.append(tidy(raw, layout.delimiter))
            count += _occurrences(parts[-1], "\n")
        if not parts:
            return
        data = b"".join(parts)
        yield Text(
            data, range(line, line + count), layout.unfinished and file.tell() >= layout.stop
        )
        line += count


def _occurrences(data: bytes, char: str) -> int:
    """Several times quicker than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(char)))


def has_open_quote(data: bytes) -> bool:
    return b'"' in data and _occurrences(data, '"') % 2 == 1


def _whole_lines(file: IO[bytes], stop: int, line: int) -> bytes:
    def rest_of_line() -> bytes:
        return file.readline(min(stop - file.tell(), limits.MAX_LINE_BYTES + 1))

    # Finding the end first spares a copy of the block.
    start = file.tell()
    end = file.seek(min(stop, start + READ_BYTES)) + len(rest_of_line())
    file.seek(start)
    data = file.read(end - start)
    if len(data) - data.rfind(b"\n", 0, -1) - 1 > limits.MAX_LINE_BYTES:
        raise long_line(line + data.count(b"\n", 0, -1))
    if has_open_quote(data):
        for _ in range(_MOST_LINES_IN_A_CELL):
            more = rest_of_line()
            data += more
            if len(more) > limits.MAX_LINE_BYTES:
                raise long_line(line + data.count(b"\n", 0, -1))
            if has_open_quote(more) or not more:
                break
    return data


def tidy(data: bytes, delimiter: str) -> bytes:
    """Valid UTF-8 in which every line ends in LF, and blanks that delimit are single."""
    if not data.isascii():
        data = data.decode(errors="backslashreplace").replace("\ufeff", "").encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data.endswith(b"\n"):
        data = data.rstrip(b"\0\x1a") + b"\n"
    if delimiter == BLANKS:
        data = data.replace(b"\t", b" ")
        while b"  " in data:
            data = data.replace(b"  ", b" ")
        data = data.replace(b"\n ", b"\n").replace(b" \n", b"\n").removeprefix(b" ")
    return data
