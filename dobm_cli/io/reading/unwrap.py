"""Undo a spreadsheet's mistake: each comma-separated line saved as one cell."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from typing import IO

from dobm_cli.io.reading import limits
from dobm_cli.io.reading.cells import Kind, kind_of
from dobm_cli.io.reading.remarks import Remarks
from dobm_cli.io.reading.source import spool

_ONE_CELL = re.compile(rb'(?:\xef\xbb\xbf)?(?:"((?:[^"]|"")*+)";*|([^";]*);+)\r?\n?')


def unwrapped(file: IO[bytes], stack: ExitStack, remarks: Remarks) -> IO[bytes]:
    """The file itself, or a copy without the quotes and semicolons put around whole rows."""
    top = list(islice(_lines(file), 12))
    wrapped = sum(line != _row(line) and _is_a_row(_row(line)) for line in top)
    if wrapped < max(2, len(top) - 1):
        return file
    remarks.note("each row was wrapped in one cell")
    return spool(map(_row, _lines(file)), stack)


def _lines(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(lambda: file.readline(limits.MAX_LINE_BYTES + 1), b"")


def _row(line: bytes) -> bytes:
    match = _ONE_CELL.fullmatch(line)
    return (match[1] or match[2] or b"").replace(b'""', b'"') + b"\n" if match else line


def _is_a_row(row: bytes) -> bool:
    text = row.decode(errors="replace").strip()
    fields = re.split(r"[,;\t]", text)
    return kind_of(text) is Kind.TEXT and len(fields) > 1 and any(map(str.isdigit, text))
