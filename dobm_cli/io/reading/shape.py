"""What a row of data looks like, judged from the rows that are most alike."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from dobm_cli.io.reading import date_formats, limits
from dobm_cli.io.reading.cells import Kind, kind_of, usual_kind
from dobm_cli.io.reading.remarks import Fault
from dobm_cli.io.series import ReadOptions

Row = list[str]
_ANCHORS = (Kind.DATE, Kind.CLOCK, Kind.NUMBER)


@dataclass(frozen=True)
class Shape:
    """The kind of each column. The `anchor` is the first time, or else the first number."""

    kinds: list[Kind]
    anchor: int
    date_pattern: str | None

    @property
    def width(self) -> int:
        return len(self.kinds)

    @cached_property
    def numeric(self) -> list[int]:
        return [k for k, kind in enumerate(self.kinds) if kind is Kind.NUMBER]

    def is_anchored(self, row: Row) -> bool:
        if len(row) <= self.anchor:
            return False
        cell = row[self.anchor]
        if self.date_pattern and date_formats.fits(self.date_pattern, cell.strip()):
            return True
        return kind_of(cell) is self.kinds[self.anchor]

    def is_data(self, row: Row) -> bool:
        """Whether a row is beyond doubt one of data."""
        others = [k for k in self.numeric if k != self.anchor] or self.numeric
        return self.could_be_data(row) and any(
            kind_of(row[k]) is Kind.NUMBER for k in others if k < len(row)
        )

    def could_be_data(self, row: Row) -> bool:
        return len(row) >= min(self.width, 2) and self.is_anchored(row)


def usual_shape(rows: list[Row], options: ReadOptions) -> Shape:
    """The shape of most rows. Rows with a date count extra: metadata seldom start with one."""
    given = options.date_format
    pattern = date_formats.pattern_of(given) if given and given != "%s" else None
    alike: dict[tuple[int, Kind], list[Row]] = {}
    for row in rows:
        if len(row) > limits.MAX_COLUMNS:
            raise Fault(f"{len(row):,} columns are more than the limit of {limits.MAX_COLUMNS:,}.")
        kinds = [kind_of(cell) for cell in row]
        anchor = next((k for k in _ANCHORS if k in kinds), None)
        if anchor and Kind.NUMBER in kinds:
            alike.setdefault((kinds.index(anchor), anchor), []).append(row)
    if not alike:
        raise Fault("found no rows of numbers. If there are some, give --delimiter or --encoding.")
    place, kind = max(alike, key=lambda a: len(alike[a]) * (1 if a[1] is Kind.NUMBER else 3))
    widths = Counter(map(len, alike[place, kind]))
    width = max(w for w in widths if 3 * widths[w] >= max(widths.values()))
    data = [row for row in rows if len(row) > place and kind_of(row[place]) is kind]
    gappy = [
        row
        for group in alike.values()
        for row in group
        if len(row) == width and kind_of(row[place]) is Kind.MISSING
    ]
    if len(gappy) > 1:
        data += gappy
    kinds = [usual_kind(row[k] for row in data if k < len(row)) for k in range(width)]
    if Kind.NUMBER not in kinds:
        raise Fault("found no column of numbers. If there is one, give --delimiter or --decimal.")
    return Shape(kinds, _fullest(data, kinds) if len(gappy) > 1 else place, pattern)


def _fullest(data: list[Row], kinds: list[Kind]) -> int:
    """The best anchor where the first choice has gaps: a column that most rows fill."""

    def merit(k: int) -> tuple[int, bool]:
        filled = sum(kind_of(row[k]) is kinds[k] for row in data if k < len(row))
        return round(4 * filled / len(data)), kinds[k] is not Kind.NUMBER

    return max((k for k, kind in enumerate(kinds) if kind in _ANCHORS), key=merit)
