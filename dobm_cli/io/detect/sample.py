"""The few lines that detection looks at: the first, the last and some spread between them."""

from typing import IO, NamedTuple

from dobm_cli.io import limits
from dobm_cli.io.remarks import Fault
from dobm_cli.io.source.unpack import long_line

_HEAD_BYTES = 4 << 20
_TAIL_BYTES = 1 << 17
_SPREAD_LINES = 150


class Sample(NamedTuple):
    """Each part maps the offset of a line's first byte to its text, in file order."""

    head: dict[int, str]
    spread: dict[int, str]
    tail: dict[int, str]
    size: int
    finished: bool
    """Whether the last line has its line end."""


def take_sample(file: IO[bytes], size: int) -> Sample:
    """Lines from the first `size` bytes."""
    head: dict[int, str] = {}
    file.seek(0)
    while (start := file.tell()) < min(size, _HEAD_BYTES) and len(head) < limits.MAX_HEAD_LINES:
        if len(raw := file.readline(limits.MAX_LINE_BYTES + 1)) > limits.MAX_LINE_BYTES:
            raise long_line(len(head) + 1)
        head[start] = _text(raw)
    if start >= size and not any(map(str.strip, head.values())):
        raise Fault("the file is empty.")

    longest = max(map(len, head.values())) + 1
    count, reach, spread = min(_SPREAD_LINES, max(10, (1 << 20) // longest)), 4096 + 8 * longest, {}
    for k in range(count if start < size else 0):
        file.seek(start + (size - start) * k // count)
        partial, at, raw = file.readline(reach), file.tell(), file.readline(reach)
        if partial.endswith(b"\n") and raw.endswith(b"\n") and at < size:
            spread[at] = _text(raw)

    start = file.seek(max(0, size - _TAIL_BYTES - 4 * longest))
    data, tail, at = file.read(size - start), [], size
    for raw in reversed(data.splitlines(True)[start > 0 :][-limits.MAX_FOOTER_LINES - 1 :]):
        tail.append((at := at - len(raw), _text(raw)))
    return Sample(head, spread, dict(reversed(tail)), size, data.endswith((b"\n", b"\r")))


def _text(raw: bytes) -> str:
    text = raw.decode(errors="backslashreplace").lstrip("\ufeff")
    return text.strip("\r\n\0\x1a").replace("\r", " ")


def thinned(lines: list[str], most: int) -> list[str]:
    """At most `most` lines, evenly spaced and in order."""
    if len(lines) <= most:
        return lines
    return [lines[k * (len(lines) - 1) // (most - 1)] for k in range(most)]
