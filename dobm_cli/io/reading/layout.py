"""Where the table lies in the file: below titles and metadata, above the footer."""

import re
from dataclasses import dataclass

from dobm_cli.io.reading import names
from dobm_cli.io.reading.cells import Kind, is_comment, kind_of
from dobm_cli.io.reading.delimiter import NAMES, UNDIVIDED, split
from dobm_cli.io.reading.remarks import Fault, Remarks, counted, quoted
from dobm_cli.io.reading.sample import Sample, thinned
from dobm_cli.io.reading.shape import Row, Shape, usual_shape
from dobm_cli.io.series import ReadOptions

_SAMPLE_CELLS = 40_000


@dataclass(frozen=True)
class Layout:
    delimiter: str
    shape: Shape
    above: list[str]
    """The lines before the data."""
    start: int
    stop: int
    """The bytes of the data are [start, stop)."""
    unfinished: bool
    """Whether the last row lacks its line end, and so may have been cut short."""
    has_quotes: bool
    first_rows: list[Row]
    """Consecutive rows from the top."""
    rows: list[Row]
    """Those, then rows from all over the file, in file order."""


def find_layout(sample: Sample, delimiter: str, options: ReadOptions, remarks: Remarks) -> Layout:
    def rows_of(lines: list[str]) -> list[Row]:
        rows = (split(line, delimiter) for line in lines if not is_comment(line))
        return [row for row in rows if any(cell.strip() for cell in row)]

    head = [line.text for line in sample.head]
    widest = max(line.count(delimiter) for line in head) + 1
    most = max(20, min(150, _SAMPLE_CELLS // widest))
    some = rows_of(thinned(head, most) + thinned(sample.spread, most))
    if not any(kind_of(cell) is Kind.NUMBER for row in some for cell in row):
        some = rows_of(thinned(head, 15 * most))
    shape = usual_shape(some, options)
    first = _first_data_line(head, delimiter, shape)
    stop = _end_of_data(sample, delimiter, shape, sample.head[first].start, remarks)
    if delimiter not in (",", UNDIVIDED) and not options.delimiter:
        remarks.note(f"{NAMES.get(delimiter, delimiter)}-separated")

    def full(lines: list[str]) -> list[Row]:
        rows = [row for row in rows_of(lines) if shape.is_anchored(row)]
        return [(row + [""] * shape.width)[: shape.width] for row in rows]

    body = [line.text for line in sample.head[first:] if line.start < stop]
    first_rows = full(body[:most])
    later = full(thinned(body[most:], most) + sample.spread)
    return Layout(
        delimiter=delimiter,
        shape=shape,
        above=head[:first],
        start=sample.head[first].start,
        stop=stop,
        unfinished=stop == sample.size and not sample.ends_in_newline,
        has_quotes='"' in sample.head[first].text,
        first_rows=first_rows,
        rows=first_rows + later,
    )


def _first_data_line(head: list[str], delimiter: str, shape: Shape) -> int:
    def row_at(k: int) -> Row:
        return [] if is_comment(head[k]) else split(head[k], delimiter)

    first = next((k for k in range(len(head)) if shape.is_data(row_at(k))), None)
    if first is None:
        first = next((k for k in range(len(head)) if shape.is_anchored(row_at(k))), None)
    if first is None:
        raise Fault(f"found no data in the first {counted(len(head), 'line')}.")
    # A line of metadata can pass for data, until the file's first header turns up below it.
    named = (k for k in range(min(first + 6, len(head) - 1)) if _names_a_time(row_at(k), shape))
    if (header := next(named, -1)) > first and not shape.is_data(row_at(first + 1)):
        return header + 1
    if _numbers_the_columns(row_at(first), shape) and first + 1 < len(head):
        return first + 1
    # The first rows may lack their values, or have text in place of them.
    for k in reversed(range(first)):
        row = row_at(k)
        if not any(cell.strip() for cell in row):
            continue
        if not shape.could_be_data(row) and not (k > 0 and _lacks_only_its_anchor(row, shape)):
            break
        first = k
    return first


def _names_a_time(row: Row, shape: Shape) -> bool:
    return len(row) == shape.width > 1 and names.is_time(row[shape.anchor])


def _numbers_the_columns(row: Row, shape: Shape) -> bool:
    """A header of 0, 1, 2, ... Two such cells could be a time and a value, so it takes three."""
    return len(row) >= 3 and row == [str(k) for k in range(shape.width)] and shape.anchor == 0


def _lacks_only_its_anchor(row: Row, shape: Shape) -> bool:
    return (
        len(row) == shape.width
        and shape.anchor in shape.numeric
        and kind_of(row[shape.anchor]) is Kind.MISSING
        and all(kind_of(row[k]) is not Kind.TEXT for k in shape.numeric)
        and row[1:] != [str(k) for k in range(shape.width - 1)] + ([] if row[1:] else [""])
    )


def _end_of_data(sample: Sample, delimiter: str, shape: Shape, start: int, remarks: Remarks) -> int:
    stop = before_blank = sample.size
    blank_seen = False
    footer: list[str] = []
    for line in reversed(sample.tail):
        row = [] if is_comment(line.text) else split(line.text, delimiter)
        if line.start <= start or shape.could_be_data(row):
            break
        if any(cell.strip() for cell in row):
            if _lacks_only_its_anchor(row, shape):
                # One last row without its first number may be a total; more are a short column.
                if blank_seen:
                    stop = before_blank
                    footer.pop()
                if blank_seen or shape.width == 1 or row[shape.anchor].strip():
                    break
                blank_seen, before_blank = True, stop
            footer.append(line.text)
        stop = line.start
    else:
        return sample.size
    doubtful = [text for text in footer if looks_like_data(split(text, delimiter), shape)]
    if doubtful:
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
