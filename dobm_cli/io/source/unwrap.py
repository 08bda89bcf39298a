"""One row a line: join quoted cells of several lines, and free rows saved as one cell."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from typing import IO

import numpy as np

from dobm_cli.io import limits
from dobm_cli.io.cells.kinds import Kind, kind_of
from dobm_cli.io.remarks import Remarks
from dobm_cli.io.source.unpack import chunks, spool

BREAK = b"\v"
"""Stands for a line end inside a cell. Empty lines follow the row, so line numbers stay true."""
_ONE_CELL = re.compile(rb'(?:\xef\xbb\xbf)?(?:"((?:[^"]|"")*+)";*|([^";]*);+)\r?\n?')
_OPENS = re.compile(rb'(?!\s*(#|//))(.*[^\w"])?"([^"]|"")*+\Z')
_CLOSES = re.compile(rb'([^"]|"")*+"(?!\w)')


def unwrapped(file: IO[bytes], stack: ExitStack, remarks: Remarks) -> IO[bytes]:
    """The file itself, or a copy without the quotes and semicolons put around whole rows."""
    top = list(islice(_lines(file), 12))
    if sum(line != _row(line) and _is_a_row(_row(line)) for line in top) < max(2, len(top) - 1):
        return file
    remarks.note("each row was wrapped in one cell")
    return spool(map(_row, _lines(file)), stack)


def _lines(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(lambda: file.readline(limits.MAX_LINE_BYTES + 1), b"")


def has_open_quote(file: IO[bytes]) -> bool:
    file.seek(0)
    for chunk in chunks(file):
        rest = file.readline(limits.MAX_LINE_BYTES)
        if b'"' in chunk or b'"' in rest:
            quotes, ends = (
                np.flatnonzero(np.frombuffer(chunk + rest, np.uint8) == c) for c in b'"\n'
            )
            if (np.searchsorted(quotes, ends) % 2).any():
                return True
    return False


def joined(file: IO[bytes]) -> Iterator[bytes]:
    held: list[bytes] = []
    for line in _lines(file):
        odd = line.count(b'"') % 2
        if held and b'"' in line.replace(b'""', b"") and not _CLOSES.match(line):
            yield from held
            held = []
        if held and odd:
            yield BREAK.join([*(x.rstrip(b"\r\n") for x in held), line]) + b"\n" * len(held)
            held = []
        elif len(held) > limits.MAX_CELL_LINES:
            yield from (*held, line)
            held = []
        elif held or (odd and _OPENS.match(line)):
            held.append(line)
        else:
            yield line
    yield from held


def _row(line: bytes) -> bytes:
    match = _ONE_CELL.fullmatch(line)
    return (match[1] or match[2] or b"").replace(b'""', b'"') + b"\n" if match else line


def _is_a_row(row: bytes) -> bool:
    text = row.decode(errors="replace").strip()
    return kind_of(text) is Kind.TEXT and all(re.search(p, text) for p in (r"[,;\t]", r"\d"))
