"""Which of the lines above the data names the columns, and how its names line up with them."""

import re
from dataclasses import dataclass
from itertools import pairwise

from dobm_cli.io.reading import names
from dobm_cli.io.reading.cells import Kind, is_comment, kind_of
from dobm_cli.io.reading.delimiter import BLANKS, DECLARATION, split
from dobm_cli.io.reading.layout import Layout, looks_like_data
from dobm_cli.io.reading.remarks import Fault, Remarks, counted, quoted
from dobm_cli.io.reading.shape import Row

_MOST_ROWS = 60


@dataclass(frozen=True)
class Header:
    names: list[str]
    """One for each column; empty where it has none."""
    aliases: list[Row]
    """The other rows of a header of several rows, which also name columns."""
    line: str | None
    named_width: int
    """How many columns the header reaches over; any beyond are extra fields."""


def find_header(layout: Layout, remarks: Remarks) -> Header:
    width = layout.shape.width
    candidates: dict[int, Row] = {}
    for k, line in list(enumerate(layout.above))[-_MOST_ROWS:]:
        row = _names_in(line, layout)
        if any(row) and not DECLARATION.fullmatch(line) and _could_be_header(row, line, layout):
            candidates[k] = row
    if not candidates:
        _report_skipped(layout, None, remarks)
        if width > 1:
            remarks.note("no header")
        return Header([""] * width, [], None, width)

    best = max(candidates, key=lambda k: (*_merit(candidates[k], layout.above[k], layout), k))
    _report_skipped(layout, best, remarks)
    row = _aligned(candidates[best], layout, remarks, best + 1)
    found = (row + [""] * width)[:width]
    aliases = [r for k, r in candidates.items() if k != best and len(r) == width]
    below = candidates.get(best + 1, [])
    if len(below) == width and len(set(filter(None, found))) < len(list(filter(None, found))):
        found = [f"{name} {part}".strip() for name, part in zip(found, below, strict=True)]
    return Header(found, aliases, layout.above[best], min(len(row), width))


def _names_in(line: str, layout: Layout) -> Row:
    if is_comment(line):
        line = line.lstrip("#/ ")
    row = split(line, layout.delimiter)
    if layout.delimiter == BLANKS and len(row) > layout.shape.width:
        row = re.split(r"\s{2,}|\t", line.strip())
    return [" ".join(cell.replace("\ufeff", "").strip().strip("\"'").split()) for cell in row]


def _could_be_header(row: Row, line: str, layout: Layout) -> bool:
    shape = layout.shape
    if all(re.fullmatch(r"[-=_:+ ]*", cell) for cell in row):
        return False
    if is_comment(line):
        return len(row) == shape.width and (shape.width > 1 or " " not in row[0])
    return len(row) >= max(min(shape.width, 2), shape.width // 2) or (
        shape.width == 2
        and (names.is_known(row[0]) or (line.startswith('"') and " " not in row[0]))
    )


def _merit(row: Row, line: str, layout: Layout) -> tuple[int, ...]:
    """A header names every column of numbers, in words, and often in familiar ones."""
    shape = layout.shape
    over_numbers = [row[k] for k in shape.numeric if k < len(row) and k != shape.anchor]
    return (
        not is_comment(line),
        any(over_numbers) or shape.numeric == [shape.anchor],
        0 if Kind.DATE in map(kind_of, row[1:2]) else max(map(names.familiarity, row)),
        sum(bool(cell) for k, cell in enumerate(row) if k != shape.anchor),
        sum(cell[:1].isalpha() for k, cell in enumerate(row) if k != shape.anchor),
    )


def _aligned(row: Row, layout: Layout, remarks: Remarks, line: int) -> Row:
    """Names for a header with fewer of them than the rows have fields."""
    kinds = layout.shape.kinds
    filled = max(k for k, kind in enumerate(kinds) if kind is not Kind.MISSING) + 1
    if layout.delimiter == BLANKS and len(row) < filled:
        for k in range(1, len(row) + 1):
            if kinds[k - 1 : k + 1] == [Kind.DATE, Kind.CLOCK]:
                row = [*row[:k], "", *row[k:]]
    if len(row) >= filled:
        return row
    if layout.delimiter == "," and _splits_a_cell(layout, len(row)):
        raise Fault(
            f"the header has {counted(len(row), 'name')} but the rows have {filled} fields, so "
            "commas may be splitting numbers or dates. Quote them, or name every column.",
            line,
        )
    if len(row) == filled - 1 and _starts_with_row_names(row, layout):
        remarks.note("the first column has no name")
        return ["", *row]
    extra = counted(filled - len(row), "field")
    if names.hints_time(row[min(layout.shape.anchor, len(row) - 1)]):
        remarks.note(f"{extra} past the header's last name")
    else:
        remarks.warn(f"rows have {extra} more than the header; names were matched from the left")
    return row


def _starts_with_row_names(row: Row, layout: Layout) -> bool:
    kinds = layout.shape.kinds
    if names.hints_time(row[0]):
        return kinds[0] is not Kind.DATE and (kinds[1] is Kind.DATE or _counts_rows(layout))
    if kinds[0] is Kind.DATE:
        return names.is_known(row[0]) or len(row) == 1
    return _counts_rows(layout)


def _counts_rows(layout: Layout) -> bool:
    cells = [row[0].strip() for row in layout.first_rows]
    return all(re.fullmatch("[0-9]{1,12}", cell) for cell in cells) and all(
        int(b) - int(a) == 1 for a, b in pairwise(cells)
    )


def _splits_a_cell(layout: Layout, named: int) -> bool:
    """Whether two neighbouring columns could be `1,5`, `1,234.5` or `Jan 5, 2024`."""
    shape = layout.shape
    rows = [row for row in layout.rows if row[named].strip()]
    whole = [r"\D{0,3}\d{1,3},\d{3}(\.\d+)?", r"[^\W\d]+\.? \d\d?, ?\d{4}.*"]
    if not any("." in row[k] for row in rows for k in shape.numeric):
        whole.append(r"-?\d+,\d+")
    pattern = re.compile("|".join(whole))
    return any(
        all(
            "," not in row[k] and pattern.fullmatch(",".join(row[k : k + 2]).strip())
            for row in rows
        )
        for k in range(named)
    )


def _report_skipped(layout: Layout, header: int | None, remarks: Remarks) -> None:
    skipped = [
        (k, line)
        for k, line in enumerate(layout.above)
        if k != header and line.strip(layout.delimiter + " \t") and not is_comment(line)
    ]
    for k, line in skipped:
        below = header is None or k > header
        if below and looks_like_data(split(line, layout.delimiter), layout.shape):
            remarks.warn(f"left out line {k + 1}, {quoted(line)}, which is not a whole row of data")
            return
    if skipped:
        remarks.note(f"{counted(len(skipped), 'line')} above the data skipped")
