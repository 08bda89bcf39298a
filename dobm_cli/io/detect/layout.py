"""The layout of a file, from a sample: its delimiter, where its table lies, and its header."""

import re
from collections import Counter
from itertools import pairwise
from typing import IO, NamedTuple

from dobm_cli.io import limits
from dobm_cli.io.cells import dates, names, numbers
from dobm_cli.io.cells.kinds import Kind, is_comment, kind_of, usual_kind
from dobm_cli.io.detect import BLANKS, Row, Shape, split
from dobm_cli.io.remarks import Fault, Remarks, counted, quoted
from dobm_cli.io.source import long_line
from dobm_cli.wording.reading import Layout

# The few lines that detection looks at: the first, the last and some spread between them.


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


# Where the table lies: below titles and metadata, above a footer or a second table.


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
        raise Fault("found no data in the first {}.", counted(len(head), "line"))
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
            remarks.warn(Layout.LAST_LINE_CUT(text=quoted(line)))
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
        remarks.warn(Layout.DAMAGED_LAST_ROW(text=quoted(doubtful[-1])))
    elif footer:
        remarks.note("{} skipped", counted(len(footer), "footer line"))
    return stop


def looks_like_data(row: Row, shape: Shape) -> bool:
    """Whether a row outside the table could be a damaged row of it."""
    anchor = row[min(shape.anchor, len(row) - 1)].strip()
    if shape.width == 1:
        return len(anchor.split()) <= 2 and not re.match(r"[(\[]|\w+: ", anchor)
    if any(kind_of(row[k]) is Kind.NUMBER for k in shape.numeric if k < len(row)):
        return not anchor or (len(row) == shape.width and bool(re.search(r"\d", anchor)))
    return bool(re.fullmatch(r"[-+]?\d[\d\WT]*([;|\t].*)?", anchor))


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


# What separates the fields: the character that leaves the most numbers and dates whole.


UNDIVIDED = "\x1f"
"""Stands in for the delimiter of a file with one column."""
NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", BLANKS: "space"}
DECLARATION = re.compile(r'"?sep=([ -~\t])"?[,;\t]*', re.IGNORECASE)


def find_delimiter(head: list[str], spread: list[str], decimal: str | None) -> str:
    if declared := DECLARATION.fullmatch(head[0]):
        return declared[1]
    head = [line for line in head if line.strip() and not is_comment(line)]
    body = [line for line in head + spread if re.search(r"\d", line)]
    longest = max(map(len, body), default=1)
    lines = thinned(body, max(5, min(40, 20_000 // longest)))

    present = [mark for mark in NAMES if 2 * sum(mark in line for line in lines) > len(lines)]
    # Titles and footers have no say.
    marks = [mark for mark in present if mark != BLANKS]
    divided = [line for line in lines if any(mark in line for mark in marks)]
    lines = divided or lines
    if "\t" in present and BLANKS not in present:
        present.append(BLANKS)
    if any(_heads_a_table(head[:100], lines, mark) for mark in present if mark not in " \t"):
        present = [mark for mark in present if mark != BLANKS]
    best = max([*present, UNDIVIDED], key=lambda mark: _merit(lines, mark))
    if best in (",", BLANKS) and _is_one_number(head, lines, best, decimal):
        return UNDIVIDED
    worded_dates = (
        kind_of(line) is Kind.DATE and re.search(r"[^\W\d]", line) for line in lines[1:]
    )
    return UNDIVIDED if best == BLANKS and all(worded_dates) else best


def _merit(lines: list[str], delimiter: str) -> tuple[int, int]:
    """The digits that land in numbers and times, then how many lines agree on their width."""
    rows = [split(line, delimiter) for line in lines]
    whole = "".join(cell for row in rows for cell in row if kind_of(cell) is not Kind.TEXT)
    agreeing = max(Counter(map(len, rows)).values(), default=0)
    # A single column agrees with itself whatever it holds, so only its digits count.
    return sum(map(str.isdigit, whole)), 0 if delimiter == UNDIVIDED else agreeing


def _heads_a_table(head: list[str], lines: list[str], delimiter: str) -> bool:
    """Whether some line of names divides into as many fields as the data do."""
    width = Counter(len(split(line, delimiter)) for line in lines).most_common(1)[0][0]
    return width > 1 and any(
        len(row) == width and all(kind_of(cell) is Kind.TEXT for cell in row[1:])
        for row in (split(line, delimiter) for line in head)
    )


def _is_one_number(head: list[str], lines: list[str], mark: str, decimal: str | None) -> bool:
    """Whether lines such as `1,5` or `1 234` each hold one number, not two."""
    data = [line for line in lines if kind_of(split(line, mark)[0]) is Kind.NUMBER]
    if not data or any(kind_of(line) is not Kind.NUMBER for line in data):
        return False
    rows = [split(line, mark) for line in data]
    if decimal == mark or all(len(row) == 1 for row in rows):
        return True
    first = next((k for k, line in enumerate(head) if kind_of(line) is Kind.NUMBER), 0)
    n_names = len(split(head[first - 1], mark)) if first else 0
    if mark == "," and n_names > 1:
        return False
    if n_names == 1 and " " not in head[first - 1].strip():
        return True
    leading = [numbers.parse(row[0], ".") for row in rows]
    rising = all(a and b and a[0] < b[0] for a, b in pairwise(leading))
    if rising and len({len(row) for row in rows}) == 1:
        return False
    if n_names == 1 or decimal or any(len(row) == 1 for row in rows):
        return True
    raise Fault(
        "{} could be one number or two columns. Give {--decimal:{}} for one, or {--delimiter:{}} "
        "for two.",
        quoted(data[0]),
        "." if "." in data[0] else ",",
        NAMES[mark],
    )


# What a row of data looks like, judged from the rows that are most alike.


_ANCHORS = (Kind.DATE, Kind.CLOCK, Kind.NUMBER)


def usual_shape(lines: list[str], delimiter: str, date_format: str | None) -> Shape | None:
    """The shape of most rows. Rows with a date count extra: metadata seldom start with one."""
    rows = [split(line, delimiter) for line in lines if not is_comment(line)]
    alike: dict[tuple[int, Kind], list[Row]] = {}
    for row in rows:
        if len(row) > limits.MAX_COLUMNS:
            raise Fault(
                "{:,} columns are more than the limit of {:,}.", len(row), limits.MAX_COLUMNS
            )
        if Kind.NUMBER in (kinds := list(map(kind_of, row))):
            anchor = next(kind for kind in _ANCHORS if kind in kinds)
            alike.setdefault((kinds.index(anchor), anchor), []).append(row)
    if not alike:
        return None
    place, kind = max(alike, key=lambda a: len(alike[a]) * (1 if a[1] is Kind.NUMBER else 3))
    widths = Counter(map(len, alike[place, kind]))
    width = max(w for w in widths if 3 * widths[w] >= max(widths.values()))
    full = [row for group in alike.values() for row in group if len(row) == width]
    gappy = [row for row in full if kind_of(row[place]) is Kind.MISSING]
    data = [row for row in rows if len(row) > place and kind_of(row[place]) is kind]
    data += gappy if len(gappy) > 1 else []
    kinds = [usual_kind(row[k] for row in data if k < len(row)) for k in range(width)]
    if Kind.NUMBER not in kinds:
        raise Fault(
            "found no column of numbers. If there is one, {give --delimiter} or {--decimal}."
        )

    def fullness(k: int) -> tuple[int, bool]:
        filled = sum(kind_of(row[k]) is kinds[k] for row in data if k < len(row))
        return round(4 * filled / len(data)), kinds[k] is not Kind.NUMBER

    patterns = [dates.pattern_of(date_format)] if date_format and date_format != "%s" else []
    if kind is Kind.DATE and sum(bool(re.fullmatch(dates.YEAR, row[place])) for row in full) > 2:
        patterns.append(dates.YEAR)  # Yearly rows beside those of a finer frequency.
    if len(gappy) > 1:
        place = max((k for k in range(width) if kinds[k] in _ANCHORS), key=fullness)
    return Shape(delimiter, tuple(kinds), place, tuple(patterns))


# Which of the lines above the data names the columns, and how its names line up with them.


_PROSE = re.compile(r" (of|the|and|are|is|was|were|for|from|with|by) |[a-z]{4}[.:]$")


class Header(NamedTuple):
    names: list[str]
    """One for each column; empty where it has none."""
    aliases: list[Row]
    """The other rows of a header of several rows, which also name columns."""
    line: str | None
    named_width: int
    """How many columns the header reaches over; any beyond are extra fields."""


def find_header(above: list[str], shape: Shape, rows: list[Row], remarks: Remarks) -> Header:
    width = shape.width
    worded = {k: _names_in(above[k], shape) for k in range(len(above))[-60:]}
    worded = {k: row for k, row in worded.items() if "".join(row).strip("-=_:+ ")}
    # A header may start with "@timestamp"; several lines that start with @ instruct a program.
    marked = [k for k in worded if above[k].startswith("@")]
    if len(marked) > 1 or any(above[k].startswith("@ ") for k in marked):
        worded = {k: row for k, row in worded.items() if k not in marked}
    candidates = {k: row for k, row in worded.items() if _could_be_header(row, above[k], shape)}
    best = max(
        candidates, key=lambda k: (*_header_merit(candidates[k], above[k], shape), k), default=-1
    )
    _report_skipped(above, best, shape, remarks)
    if not candidates:
        remarks.notes += ["no header"] * (width > 1)
        return Header([""] * width, [], None, width)
    row = _aligned(candidates[best], shape, rows, remarks, best + 1)
    found = (row + [""] * width)[:width]
    aliases = [r for k, r in candidates.items() if k != best and len(r) == width]
    below = candidates.get(best + 1, [])
    if len(below) == width and len(set(filter(None, found))) < len(list(filter(None, found))):
        found = [f"{name} {part}".strip() for name, part in zip(found, below, strict=True)]
    return Header(found, aliases, above[best], min(len(row), width))


def _names_in(line: str, shape: Shape) -> Row:
    line = line.lstrip("#/ ") if is_comment(line) else line
    row = split(line, shape.delimiter)
    if shape.delimiter == BLANKS and len(row) > shape.width:
        row = re.split(r"\s{2,}|\t", line.strip())
    return [" ".join(cell.replace("\ufeff", "").strip().strip("\"'").split()) for cell in row]


def _could_be_header(row: Row, line: str, shape: Shape) -> bool:
    if DECLARATION.fullmatch(line) or (len(row) < shape.width and shape.is_data(row)):
        return False
    if is_comment(line):
        # A sentence may have as many words, or commas, as the table has columns.
        text, spaced = line.lstrip("#/ ").rstrip(), shape.delimiter == BLANKS
        familiar = sum(map(names.hints_time, row)) > 0 or names.is_known(row[0])
        prose = _PROSE.search(text) or (spaced and re.fullmatch(r"[A-Z][a-z]+( [a-z]+){2,}", text))
        if prose and (not familiar or (spaced and _PROSE.search(text))):
            return False
        return len(row) == shape.width and (shape.width > 1 or " " not in row[0])
    return len(row) >= max(min(shape.width, 2), shape.width // 2) or (
        shape.width == 2 and (names.is_known(row[0]) or (line[0] == '"' and " " not in row[0]))
    )


def _header_merit(row: Row, line: str, shape: Shape) -> tuple[int, ...]:
    """A header names every column of numbers, in words, and often in familiar ones."""
    others = [cell for k, cell in enumerate(row) if k != shape.anchor]
    over_numbers = [row[k] for k in shape.numeric if k < len(row) and k != shape.anchor]
    return (
        not is_comment(line),
        any(over_numbers) or shape.numeric == [shape.anchor],
        0 if Kind.DATE in map(kind_of, row[1:2]) else max(map(names.familiarity, row)),
        sum(map(bool, others)),
        sum(cell[:1].isalpha() for cell in others),
    )


def _aligned(row: Row, shape: Shape, rows: list[Row], remarks: Remarks, line: int) -> Row:
    """Names for a header with fewer of them than the rows have fields."""
    kinds = shape.kinds
    filled = max(k for k, kind in enumerate(kinds) if kind is not Kind.MISSING) + 1
    if shape.delimiter == BLANKS and len(row) < filled:
        for k in range(1, len(row) + 1):
            if kinds[k - 1 : k + 1] == (Kind.DATE, Kind.CLOCK):
                row = [*row[:k], "", *row[k:]]
    if len(row) >= filled:
        return row
    if shape.delimiter == "," and _splits_a_cell(shape, rows, len(row)):
        raise Fault(
            "the header has {} but the rows have {} fields, so commas may be splitting numbers or "
            "dates. Quote them, or name every column.",
            counted(len(row), "name"),
            filled,
            line=line,
        )
    firsts = [int(r[0]) if re.fullmatch(" *[0-9]{1,12} *", r[0]) else -2 for r in rows[:12]]
    row_names = min(firsts, default=0) >= 0 and all(b == a + 1 for a, b in pairwise(firsts))
    if kinds[0] is Kind.DATE:
        row_names = not names.hints_time(row[0]) and (names.is_known(row[0]) or len(row) == 1)
    elif names.hints_time(row[0]):
        row_names = row_names or kinds[1] is Kind.DATE
    if len(row) == filled - 1 and row_names:
        remarks.note("the first column has no name")
        return ["", *row]
    extra = counted(filled - len(row), "field")
    if names.hints_time(row[min(shape.anchor, len(row) - 1)]):
        remarks.note("{} past the header's last name", extra)
    else:
        remarks.warn(Layout.SHORT_HEADER(extra=extra))
    return row


def _splits_a_cell(shape: Shape, rows: list[Row], named: int) -> bool:
    """Whether two neighbouring columns could be `1,5`, `1,234.5` or `Jan 5, 2024`."""
    rows = [row for row in rows if row[named].strip()]
    whole = r"\D{0,3}\d{1,3},\d{3}(\.\d+)?|[^\W\d]+\.? \d\d?, ?\d{4}.*"
    whole += r"|-?\d+,\d+" * (not any("." in row[k] for row in rows for k in shape.numeric))
    return any(
        all("," not in r[k] and re.fullmatch(whole, ",".join(r[k : k + 2]).strip()) for r in rows)
        for k in range(named)
    )


def _report_skipped(above: list[str], header: int, shape: Shape, remarks: Remarks) -> None:
    skipped = {k: row for k, line in enumerate(above) if k != header and (row := shape.row(line))}
    damaged = [k for k, row in skipped.items() if k > header and looks_like_data(row, shape)]
    table = [
        k for k, row in skipped.items() if row[1:] and kind_of(row[0]) in (Kind.NUMBER, Kind.DATE)
    ]
    if damaged:
        remarks.warn(Layout.DAMAGED_FIRST_ROW(line=damaged[0] + 1, text=quoted(above[damaged[0]])))
    elif len(table) > 5:
        remarks.warn(Layout.TABLE_ABOVE(line=table[0] + 1))
    elif skipped:
        remarks.note("{} above the data skipped", counted(len(skipped), "line"))
