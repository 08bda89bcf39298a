"""The body of a file in blocks of whole lines, and irregular lines made fit for the parser."""

import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from dobm_cli.io import limits
from dobm_cli.io.cells.kinds import Kind, is_comment, kind_of
from dobm_cli.io.detect import BLANKS, ReadPlan, Row, Shape, split
from dobm_cli.io.detect.layout import check_one_table
from dobm_cli.io.remarks import Fault, Remarks, counted
from dobm_cli.io.source import BREAK, long_line
from dobm_cli.wording.reading import Layout

BLOCK_BYTES = 4 << 20


def blocks(file: IO[bytes], plan: ReadPlan) -> Iterator[tuple[bytes, range]]:
    """Each block, with the numbers of its lines."""
    line, longest = plan.first_line, limits.MAX_LINE_BYTES
    file.seek(plan.start)
    while (start := file.tell()) < plan.stop:
        file.seek(min(plan.stop, start + BLOCK_BYTES))
        file.readline(longest)
        for _ in range(20):  # End on a row of data, so that a second table's head stays whole.
            text = file.readline(longest).decode(errors="replace").replace("\r", "")
            if plan.shape.is_anchored(plan.shape.row(text.rstrip("\n"))):
                break
        size = min(plan.stop, file.tell()) - start
        file.seek(start)
        data, at = _plain(file.read(size), plan.shape.delimiter), 0
        while len(data) - at > longest:
            if (end := data.rfind(b"\n", at, at + longest)) < 0:
                raise long_line(line + data.count(b"\n", 0, at))
            at = end + 1
        yield data, range(line, line := line + _count(data, "\n"))


def _count(data: bytes, char: str) -> int:
    """Several times quicker than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(char)))


def _has(data: bytes, part: bytes) -> bool:
    """Looking for one byte is far quicker than looking for several."""
    return all(byte in data for byte in part[:12]) and part in data


def _plain(data: bytes, delimiter: str) -> bytes:
    """Valid UTF-8 in which every line ends in LF, and no blanks pad delimiters or quotes."""
    if not data.isascii():
        data = data.decode(errors="backslashreplace").replace("\ufeff", "").encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data.endswith(b"\n"):
        data = data.rstrip(b"\0\x1a") + b"\n"
    if delimiter == BLANKS:
        data = data.replace(b"\t", b" ")
        while b"  " in data:
            data = data.replace(b"  ", b" ")
        return data.replace(b"\n ", b"\n").replace(b" \n", b"\n").removeprefix(b" ")
    if _has(data, b' "'):
        return re.sub(b'(?<![^\n%s]) +"' % re.escape(delimiter.encode()), b'"', data)
    return data


def _header(plan: ReadPlan) -> bytes:
    worded = plan.header and re.search(r"[^\W\d]", plan.header)
    return _plain((plan.header or "").encode(), plan.shape.delimiter) if worded else b""


def has_odd_lines(data: bytes, plan: ReadPlan) -> bool:
    """Whether the parser could take the block without complaint, yet read it wrongly."""
    return bool(
        ((b"#" in data or _has(data, b"//")) and re.search(rb"(?m)^[ \t]*(#|//)", data))
        or (_header(plan) and _has(data, _header(plan)))
        or (b'"' in data and (_count(data, '"') % 2 or BREAK in data))
    )


def tidied(
    data: bytes, numbers: range, plan: ReadPlan, wanted: list[int], remarks: Remarks
) -> tuple[bytes, list[int]]:
    """The rows of data alone, all of one width, and the numbers of their lines."""
    shape, header, kept = plan.shape, _header(plan).decode()[:-1], {}
    lines, sign = data.decode().split("\n")[:-1], shape.delimiter
    check_one_table(lines, numbers.start, shape, plan.header)
    nothing, mark = sign + " \t" + '"' * (shape.width > 1), re.escape(sign)
    cell = rf'(?:"[^"]*+(?:""[^"]*+)*+"|(?!"))[^{mark}]*+'
    regular = re.compile(rf"(?!\s*[#/]){cell}(?:{mark}{cell}){{{shape.width - 1}}}").fullmatch
    closed, inner_end = re.compile(rf"{cell}(?:{mark}{cell})*+").fullmatch, BREAK.decode()
    for number, line in zip(numbers, lines, strict=True):
        if not line.strip(nothing):
            continue
        if line == header:
            remarks.note("repeated header skipped")
            continue
        if inner_end in line or not regular(line):
            if is_comment(line):
                continue
            if not closed(line) or _swallows_rows(line.split(inner_end), shape):
                raise Fault(
                    "a quote opens here and does not close in its row. Mend it.", line=number
                )
            if len(row := split(line, sign)) != shape.width:
                row = _refitted(row, number, shape, wanted, remarks)
                line = sign.join('"{}"'.format(text.replace('"', '""')) for text in row)
        kept[number] = line
    return "\n".join([*kept.values(), ""]).encode(), list(kept)


def _swallows_rows(lines: list[str], shape: Shape) -> bool:
    """Whether the lines that quotes join are rows of data each, and not the parts of one."""
    unquoted = "".join(lines[0].rsplit('"', 1))
    first, *rest = (split(line, shape.delimiter) for line in (unquoted, *lines[1:]))
    whole = [len(row) == shape.width and shape.is_data(row) for row in rest]
    # After a line break in the first cell, the last line has all the fields of a row by right.
    return any(whole if shape.could_be_data(first) else whole[:-1])


def _refitted(row: Row, line: int, shape: Shape, wanted: list[int], remarks: Remarks) -> Row:
    """A row of another width, if its wanted cells can still be trusted."""
    last, width = shape.kinds[-1], shape.width
    if len(row) > width:
        surplus = "".join(row[width:]).strip()
        # Digits where a remark or nothing belongs are the rest of a number that was split.
        spilled = last is not Kind.NUMBER and kind_of(row[width - 1]) is Kind.NUMBER
        in_remark = last in (Kind.TEXT, Kind.MISSING) and width - 1 not in wanted
        if not spilled and (not surplus or in_remark or is_comment(surplus)):
            return row[:width]
    elif shape.is_anchored(row):
        # With a field dropped from its middle, a row's later cells are under the wrong names.
        cut = shape.lacks_numbers(row)
        if cut and len(row) > wanted[-1] and not remarks.warnings:
            remarks.warn(Layout.SHORT_ROW(line=line, fields=len(row), width=width))
        if not (cut and shape.delimiter == BLANKS and len(row) > shape.anchor + 1):
            return row + [""] * (width - len(row))
    raise Fault(
        "this row has {} where the others have {}. Mend or remove it; if another table starts "
        "here, give that a file of its own.",
        counted(len(row), "field"),
        width,
        line=line,
    )
