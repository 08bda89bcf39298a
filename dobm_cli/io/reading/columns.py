"""What the sample shows of each column, and which columns the flags name."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dobm_cli.io.reading import names, numbers
from dobm_cli.io.reading.arrays import Floats
from dobm_cli.io.reading.cells import Kind, kind_of
from dobm_cli.io.reading.header import Header
from dobm_cli.io.reading.layout import Layout
from dobm_cli.io.reading.remarks import Fault, listed, quoted


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str
    aliases: tuple[str, ...]
    kind: Kind
    cells: list[str]
    """A sample, in file order. The first `consecutive` of them follow one another in the file."""
    consecutive: int
    extra: bool
    """Whether it lies past the last name of the header."""

    @property
    def label(self) -> str:
        return self.name or str(self.index + 1)

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if kind_of(cell) is not Kind.MISSING]

    @cached_property
    def variety(self) -> int:
        return len(set(self.filled))

    @cached_property
    def numbers(self) -> Floats:
        """A rough reading of the sample, before the decimal mark is settled."""
        marks = ",." if any("," in cell and "." not in cell for cell in self.cells) else ".,"
        readings = (numbers.parse(c, marks[0]) or numbers.parse(c, marks[1]) for c in self.cells)
        return np.array([r[0] for r in readings if r and abs(r[0]) < 1e300], float)

    @property
    def runs_one_way(self) -> bool:
        """Whether the numbers rise, or fall, with few turns: series may follow each other."""
        steps = np.diff(self.numbers)
        up, down = int((steps > 0).sum()), int((steps < 0).sum())
        return up + down > 0 and min(up, down) <= (up + down) / 5

    @property
    def is_monotonic(self) -> bool:
        steps = np.diff(self.numbers)
        return len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())

    @property
    def step(self) -> float | None:
        """The step between consecutive rows if it is the same throughout, or between restarts."""
        if self.kind is not Kind.NUMBER or len(self.numbers) < max(3, len(self.cells)):
            return None
        top = self.numbers[: max(3, self.consecutive)]
        steps = np.diff(top)[top[1:] != top[0]]
        if len(steps) < 2 or not steps[0] or np.ptp(steps) > 1e-3 * abs(steps[0]):
            return None
        return float(steps[0])

    @property
    def is_index(self) -> bool:
        """Whether it numbers the rows."""
        stem = names.stem(self.name)
        if stem in names.INDEX or stem.startswith("unnamed0"):
            return self.step == 1
        return self.index == 0 and not stem and self.step == 1 and self.numbers[0] in (0, 1)

    @property
    def is_label(self) -> bool:
        """Whether its name says that it tells series apart."""
        whole = self.kind is Kind.TEXT or all(cell.isalnum() for cell in self.filled)
        last_word = names.words(self.name)[-1:]
        return whole and (names.stem(self.name) in names.LABEL or last_word == ["id"])


def describe_columns(layout: Layout, header: Header) -> list[Column]:
    return [
        Column(
            index=k,
            name=name,
            aliases=tuple(row[k] for row in header.aliases),
            kind=layout.shape.kinds[k],
            cells=[numbers.bare(row[k]) for row in layout.rows],
            consecutive=len(layout.first_rows),
            extra=k >= header.named_width,
        )
        for k, name in enumerate(header.names)
    ]


def find_column(columns: list[Column], asked: str, flag: str) -> Column:
    """The column with this name or, failing that, this position."""
    wanted = " ".join(asked.split())
    position = int(wanted) if wanted.isascii() and wanted.isdigit() and len(wanted) < 9 else 0
    key = names.key(wanted)
    for found in (
        [c for c in columns if c.name == wanted],
        [c for c in columns if c.name.casefold() == wanted.casefold()],
        [c for c in columns if c.index + 1 == position],
        [c for c in columns if key and not position and names.key(c.name) == key],
        [c for c in columns if wanted.casefold() in map(str.casefold, c.aliases) and not position],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            places = ", ".join(str(c.index + 1) for c in found[:10])
            raise Fault(f"columns {places} are all called {quoted(asked)}. Give {flag} a position.")
    if not any(c.name for c in columns):
        raise Fault(
            f"there is no column {quoted(asked)}. The file has no header, so {flag} takes a "
            f"position from 1 to {len(columns)}."
        )
    choices = listed((c.label for c in columns), most=30)
    raise Fault(
        f"there is no column {quoted(asked)}. {flag} takes one of {choices}, or a position."
    )
