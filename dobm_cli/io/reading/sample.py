"""The few lines that detection looks at: the first, the last and some spread between them."""

import os
from dataclasses import dataclass
from typing import IO

from dobm_cli.io.reading import limits
from dobm_cli.io.reading.remarks import Fault
from dobm_cli.io.reading.source import long_line

_HEAD_BYTES = 4 << 20
_TAIL_BYTES = 1 << 17
_SPREAD_LINES = 150
_SPREAD_BYTES = 1 << 20


@dataclass(frozen=True)
class Line:
    text: str
    start: int
    """Offset of its first byte."""


@dataclass(frozen=True)
class Sample:
    head: list[Line]
    spread: list[str]
    """Lines from after the head, in file order."""
    tail: list[Line]
    size: int
    ends_in_newline: bool


def take_sample(file: IO[bytes]) -> Sample:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    head: list[Line] = []
    while len(head) < limits.MAX_HEAD_LINES and (start := file.tell()) < min(size, _HEAD_BYTES):
        raw = file.readline(limits.MAX_LINE_BYTES + 1)
        if len(raw) > limits.MAX_LINE_BYTES:
            raise long_line(len(head) + 1)
        head.append(Line(_text(raw), start))
    if file.tell() >= size and not any(line.text.strip() for line in head):
        raise Fault("the file is empty.")

    after_head = file.tell()
    longest = max(len(line.text) for line in head) + 1
    count = max(10, min(_SPREAD_LINES, _SPREAD_BYTES // longest))
    spread, reach = {}, 4096 + 8 * longest
    for k in range(count if after_head < size else 0):
        file.seek(after_head + (size - after_head) * k // count)
        partial, start, raw = file.readline(reach), file.tell(), file.readline(reach)
        if partial.endswith(b"\n") and raw.endswith(b"\n"):
            spread[start] = _text(raw)

    start = file.seek(max(0, size - _TAIL_BYTES - 4 * longest))
    data = file.read(size - start)
    pieces = data.splitlines(keepends=True)[0 if start == 0 else 1 :]
    tail, start = [], size
    for raw in reversed(pieces[-limits.MAX_FOOTER_LINES - 1 :]):
        start -= len(raw)
        tail.append(Line(_text(raw), start))
    return Sample(head, list(spread.values()), tail[::-1], size, data.endswith((b"\n", b"\r")))


def _text(raw: bytes) -> str:
    return (
        raw.decode(errors="backslashreplace")
        .lstrip("\ufeff")
        .strip("\r\n\0\x1a")
        .replace("\r", " ")
    )


def thinned(lines: list[str], most: int) -> list[str]:
    """At most `most` lines, evenly spaced and in order."""
    if len(lines) <= most:
        return lines
    return [lines[k * (len(lines) - 1) // (most - 1)] for k in range(most)]
