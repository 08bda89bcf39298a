"""What separates the fields: the character that leaves the most numbers and dates whole."""

import re
from collections import Counter
from itertools import pairwise

from dobm_cli.io.cells import numbers
from dobm_cli.io.cells.kinds import Kind, is_comment, kind_of
from dobm_cli.io.detect.plan import BLANKS, split
from dobm_cli.io.detect.sample import thinned
from dobm_cli.io.remarks import Fault, quoted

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
        f"{quoted(data[0])} could be one number or two columns. Give "
        f"--decimal {'.' if '.' in data[0] else ','} for one, or --delimiter {NAMES[mark]} for two."
    )
