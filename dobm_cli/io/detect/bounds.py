"""Where the table lies: below titles and metadata, above a footer or a second table."""

import re

from dobm_cli.io.cells import names
from dobm_cli.io.cells.kinds import Kind, kind_of
from dobm_cli.io.detect.plan import BLANKS, Row, Shape
from dobm_cli.io.detect.sample import Sample
from dobm_cli.io.remarks import Fault, Remarks, counted, quoted


class SecondTable(Exception):
    """Another table starts at this line, so the file must be looked at again without it."""

    def __init__(self, line: int) -> None:
        self.line = line


def first_row(head: list[str], shape: Shape) -> int:
    """How many lines lie above the data."""

    def row(k: int) -> Row:
        return shape.row(head[k]) if 0 <= k < len(head) else []

    tests = (shape.is_data, shape.is_anchored)
    first = next((k for test in tests for k in range(len(head)) if test(row(k))), None)
    if first is None:
        raise Fault(f"found no data in the first {counted(len(head), 'line')}.")
    # A line of metadata can pass for data, until the file's first header turns up below it.
    full = (k for k in range(min(first + 6, len(head) - 1)) if len(row(k)) == shape.width > 1)
    header = next((k for k in full if names.is_time(row(k)[shape.anchor])), -1)
    if header > first and not shape.is_data(row(first + 1)):
        return header + 1
    # So can a header of 0, 1, 2, or a short line of numbers, if no header stands above it.
    numbered = shape.width > 2 and row(first) == list(map(str, range(shape.width)))
    short = len(row(first)) < shape.width - 1 and len(row(first + 1)) == shape.width
    bare = len(row(first - 1)) < shape.width - 1
    if (numbered and bare and shape.anchor == 0 and row(first + 1)) or (
        short and (bare or shape.delimiter == BLANKS)
    ):
        return first + 1
    # The first rows may lack their values, or have text in place of them.
    for k in reversed(range(first)):
        if shape.could_be_data(row(k)) or (k > 0 and _lacks_only_its_anchor(row(k), shape)):
            first = k
        elif row(k):
            break
    return first


def _lacks_only_its_anchor(row: Row, shape: Shape) -> bool:
    return (
        len(row) == shape.width
        and shape.kinds[shape.anchor] is Kind.NUMBER
        and kind_of(row[shape.anchor]) is Kind.MISSING
        and all(kind_of(row[k]) is not Kind.TEXT for k in shape.numeric)
        and (len(row) == 1 or row[1:] != list(map(str, range(shape.width - 1))))
    )


def end_of_data(sample: Sample, shape: Shape, start: int, remarks: Remarks) -> int:
    """The offset of the footer, or of a last line that is still being written."""
    stop, footer, total = sample.size, list[str](), None
    for at, line in reversed(sample.tail.items()):
        row = shape.row(line)
        unfinished = stop == sample.size and not sample.finished and at > start
        if (
            unfinished
            and shape.could_be_data(row)
            and (shape.lacks_numbers(row) or line.count('"') % 2)
        ):
            remarks.warn(f"left out the last line, {quoted(line)}, which is cut short")
            return at
        if at <= start or shape.could_be_data(row):
            break
        if _lacks_only_its_anchor(row, shape):
            # One last row without its first number may be a total; more are a short column.
            if total is not None:
                stop, footer = total, footer[:-1]
            if total is not None or shape.width == 1 or row[shape.anchor].strip():
                break
            total = stop
        stop, footer = at, footer + [line] * bool(row)
    else:
        return sample.size
    if doubtful := [line for line in footer if looks_like_data(shape.row(line), shape)]:
        remarks.warn(
            f"left out {quoted(doubtful[-1])} at the end, which is not a whole row of data"
        )
    elif footer:
        remarks.note(f"{counted(len(footer), 'footer line')} skipped")
    return stop


def looks_like_data(row: Row, shape: Shape) -> bool:
    """Whether a row outside the table could be a damaged row of it."""
    anchor = row[min(shape.anchor, len(row) - 1)].strip()
    if shape.width == 1:
        return len(anchor.split()) <= 2 and not re.match(r"[(\[]", anchor)
    if any(kind_of(row[k]) is Kind.NUMBER for k in shape.numeric if k < len(row)):
        return not anchor or (len(row) == shape.width and bool(re.search(r"\d", anchor)))
    return bool(re.fullmatch(r"[-+]?\d[\d\WT]*", anchor))


def check_one_table(lines: list[str], first_line: int, shape: Shape, header: str | None) -> None:
    """A second table starts with new names or a title, set off by an empty line or by its width."""
    sign = re.escape(shape.delimiter)
    has_number = re.compile(rf'(?:^|{sign})[ "]*[-+]?\d[\d.:/ -]*"?(?:{sign}|$)').search
    floor = 0
    for k, line in enumerate(lines):
        if has_number(line) or not (row := shape.row(line)) or shape.is_anchored(row):
            continue
        kinds = list(map(kind_of, row))
        worded = [n for n in range(1, len(row)) if kinds[n] is Kind.TEXT]
        if Kind.NUMBER in kinds or all(n < shape.width and n not in shape.numeric for n in worded):
            continue
        top = k
        while top > floor and not shape.is_anchored(shape.row(lines[top - 1])):
            top -= 1
        rows, floor = {n: shape.row(lines[n]) for n in range(top, k + 1)}, k + 1
        new = [n for n in rows if rows[n] and rows[n] != shape.row(header or "")]
        if new and any(len(row) != shape.width for row in rows.values()):
            raise SecondTable(first_line + new[0])
