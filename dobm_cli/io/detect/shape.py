"""What a row of data looks like, judged from the rows that are most alike."""

import re
from collections import Counter

from dobm_cli.io import limits
from dobm_cli.io.cells import dates
from dobm_cli.io.cells.kinds import Kind, is_comment, kind_of, usual_kind
from dobm_cli.io.detect.plan import Row, Shape, split
from dobm_cli.io.remarks import Fault

_ANCHORS = (Kind.DATE, Kind.CLOCK, Kind.NUMBER)


def usual_shape(lines: list[str], delimiter: str, date_format: str | None) -> Shape | None:
    """The shape of most rows. Rows with a date count extra: metadata seldom start with one."""
    rows = [split(line, delimiter) for line in lines if not is_comment(line)]
    alike: dict[tuple[int, Kind], list[Row]] = {}
    for row in rows:
        if len(row) > limits.MAX_COLUMNS:
            raise Fault(f"{len(row):,} columns are more than the limit of {limits.MAX_COLUMNS:,}.")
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
        raise Fault("found no column of numbers. If there is one, give --delimiter or --decimal.")

    def fullness(k: int) -> tuple[int, bool]:
        filled = sum(kind_of(row[k]) is kinds[k] for row in data if k < len(row))
        return round(4 * filled / len(data)), kinds[k] is not Kind.NUMBER

    patterns = [dates.pattern_of(date_format)] if date_format and date_format != "%s" else []
    if kind is Kind.DATE and sum(bool(re.fullmatch(dates.YEAR, row[place])) for row in full) > 2:
        patterns.append(dates.YEAR)  # Yearly rows beside those of a finer frequency.
    if len(gappy) > 1:
        place = max((k for k in range(width) if kinds[k] in _ANCHORS), key=fullness)
    return Shape(delimiter, tuple(kinds), place, tuple(patterns))
