"""What the sample shows of each column, and which hold the series or tell several apart."""

import re
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from dobm_cli.io.cells import Floats, dates, names, numbers
from dobm_cli.io.cells.kinds import Kind, kind_of
from dobm_cli.io.cells.numbers import shown_by
from dobm_cli.io.detect import Field, Row
from dobm_cli.io.detect.layout import Header
from dobm_cli.io.remarks import Fault, quoted
from dobm_cli.io.series import ReadOptions
from dobm_cli.wording import Flag, phrase
from dobm_cli.wording.reading import Cell


class Column:
    """Nothing is worked out until it is asked for, so that a wide file stays quick."""

    def __init__(self, index: int, header: Header, kind: Kind, rows: list[Row], top: int) -> None:
        """`rows` are in file order, and the first `top` of them follow one another."""
        self.index, self.kind, self._rows, self._top = index, kind, rows, top
        self.name, self.aliases = header.names[index], [row[index] for row in header.aliases]
        self.label, self._names = self.name or str(index + 1), header.names
        self.extra = index >= header.named_width

    def field(self) -> Field:
        asked = self.name if self.name and self._names.count(self.name) == 1 else None
        return Field(self.index, self.label, asked or str(self.index + 1), self.decimal)

    @cached_property
    def _written(self) -> list[str]:
        return [numbers.bare(row[self.index]) for row in self._rows]

    @cached_property
    def range_end(self) -> str:
        """If the cells are "start - end", the pattern of what follows the start."""
        cells = self._written[:12] if self.kind is not Kind.NUMBER else []
        if 2 * sum(map(dates.is_range, cells)) > len(cells):
            return dates.RANGE_END
        # 09:00-10:00 is a range, and not a UTC offset, if the next one starts at its end.
        hours = [re.search(r"(?<![^ T])(\d\d?(?::\d\d)?) ?- ?(\d\d?(?::\d\d)?)$", c) for c in cells]
        chained = sum(bool(a and b and (a[2] == b[1] or a[1] == b[2])) for a, b in pairwise(hours))
        return r" ?- ?[\d:]+$" if 2 * chained > len(cells) else ""

    @cached_property
    def cells(self) -> list[str]:
        end = self.range_end
        return [re.sub(end, "", cell) for cell in self._written] if end else self._written

    @cached_property
    def decimal(self) -> str | None:
        return shown_by(self.cells)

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
        top = self.numbers[: max(3, self._top)]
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
        called = names.stem(self.name) in names.LABEL or names.is_identifier(self.name)
        return called and (self.kind is Kind.TEXT or all(map(str.isalnum, self.filled)))

    @property
    def is_measure(self) -> bool:
        return self.kind is Kind.NUMBER and not (self.is_index or self.is_label)

    @property
    def is_varying_label(self) -> bool:
        return self.is_label and 1 < self.variety <= len(self.cells) / 2

    @property
    def is_named_as_time(self) -> bool:
        """A name that leaves doubt, as "t" or "data" does, needs numbers that run one way."""
        is_data = names.stem(self.name) == "data"
        if self.kind is not Kind.NUMBER or (names.is_time(self.name) and not is_data):
            return names.hints_time(self.name)
        return names.hints_time(self.name) and not (is_data and self.index) and self.runs_one_way


def choices(columns: list[Column], most: int) -> str:
    """Columns for a message. A long name comes with its position, which is easier to type."""
    shown = [
        quoted(c.label, 120) + f" (column {c.index + 1})" * (len(c.label) > 40) for c in columns
    ]
    return ", ".join(shown[:most]) + f" and {len(shown) - most:,} more" * (len(shown) > most)


def find_column(columns: list[Column], asked: str, flag: Flag) -> Column:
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
            raise Fault(
                "columns {} are all called {}. Give {} a position.", places, quoted(asked), flag
            )
    if not any(c.name for c in columns):
        raise Fault(
            "there is no column {}. The file has no header, so {} takes a position from 1 to {}.",
            quoted(asked),
            flag,
            len(columns),
        )
    fix = phrase("{} takes one of {}, or a position.", flag, choices(columns, 30))
    raise Fault("there is no column {}. {}", quoted(asked), fix)


def find_values(columns: list[Column], taken: set[int], options: ReadOptions) -> list[Field]:
    """The columns asked for. One that is not there has an `error`, and the rest go on."""
    free = [c for c in columns if c.index not in taken]
    if not options.columns:
        possible = _possible(free, len(columns))
        chosen = possible if options.all_columns and possible else [_default(free, possible)]
        return [column.field() for column in chosen]
    fields = []
    for asked in options.columns:
        try:
            fields.append(free_column(columns, taken, asked, Flag("column")).field())
        except Fault as fault:
            fields.append(Field(-1, asked, error=fault.message))
    failed = all(field.error for field in fields) and (len(fields) == 1 or options.by)
    if failed and not options.any_length:
        raise Fault("{}", fields[0].error)
    if options.all_columns:  # besides those named, when a file is read again
        named = {field.index for field in fields}
        fields += [c.field() for c in _possible(free, len(columns)) if c.index not in named]
    return fields


def free_column(columns: list[Column], taken: set[int], asked: str, flag: Flag) -> Column:
    column = find_column(columns, asked, flag)
    if column.index in taken:
        raise Fault(
            "column {} holds the times or the labels, or is named twice. Choose another with {}, "
            "or if it holds no times {give --time-column:none}.",
            quoted(column.label),
            flag,
        )
    return column


def _possible(free: list[Column], width: int) -> list[Column]:
    """Columns that are not times, row numbers, labels or text. Some may be empty or constant."""
    free = [c for c in free if c.kind in (Kind.NUMBER, Kind.MISSING)]
    plain = [c for c in free if not (c.extra or (width > 1 and _is_bookkeeping(c)))]
    return plain if any(c.kind is Kind.NUMBER for c in plain) else free


def _is_bookkeeping(column: Column) -> bool:
    if column.kind is Kind.MISSING:
        return not column.name
    stem = names.stem(column.name)
    nameless = column.index == 0 and stem in ("", "unnamed0")
    return (
        column.is_index
        or column.is_label
        or (nameless and all(map(str.isdigit, column.filled)) and column.is_monotonic)
        or (names.is_time(column.name) and stem != "data")
        or stem in names.CALENDAR
        or (names.hints_time(column.name) and column.runs_one_way)
    )


def _default(free: list[Column], possible: list[Column]) -> Column:
    """The column named as the close, price or value, or else the only one that varies."""
    # A close that is constant, empty or text is a fault to report, not a reason to read the volume.
    numeric = set(possible)
    ranks = {
        c: rank
        for c in free
        if (rank := names.value_rank(c.name)) is not None
        and (c in numeric or rank == 0 or re.search(r"\d", "".join(c.filled[:5])))
    }
    best = min(ranks.values(), default=0)
    found = [c for c in ranks if ranks[c] == best] or [c for c in possible if c.variety > 1]
    found = found or [c for c in possible if c.filled] or possible
    if len(found) == 1:
        return found[0]
    if not found:
        raise Fault("found times but no column of values. If there is one, {give --column}.")
    raise Fault(
        "several columns could hold the series: {}. Choose with {--column}, or "
        "{give --all-columns}.",
        choices(found, 15),
    )


def check_not_across(columns: list[Column], titled: bool) -> None:
    """Refuse a table without a time column, whose header or first row is a run of times."""
    numeric = [c for c in columns if c.kind is Kind.NUMBER]

    def times_in(row: Row) -> list[str]:
        years = [
            cell for cell in row if re.fullmatch(r"[A-Za-z]{0,2}(1[6-9]|20)\d\d( \[.*)?", cell)
        ]
        steps = set(np.diff([int(re.findall(r"\d{4}", year)[0]) for year in years]))
        even = len(steps) == 1 and 0 not in steps
        found = years if even else [cell for cell in row if kind_of(cell) is Kind.DATE]
        return found if len(found) > max(2, len(numeric) / 2) else []

    found = times_in([c.name for c in numeric]) if titled else []
    if numeric and len(numeric[0].cells) > 1 and not found:
        first, second = ([c.cells[k] for c in numeric] for k in (0, 1))
        found = times_in(first) if not any(re.fullmatch(r"(19|20)\d\d", x) for x in second) else []
    if found:
        raise Fault(
            "time runs across the header, from {} to {}, so no column is a series. Transpose the "
            "table, so that each row is one time.",
            quoted(found[0]),
            quoted(found[-1]),
        )


def with_last_cell(field: Field, last_rows: list[Row]) -> Field:
    """A file that is still being written may end in the middle of this column's last number."""
    *earlier, last = [row[-1].strip() for row in last_rows]

    def digits(cell: str) -> tuple[int, int]:
        whole, _, places = cell.partition(field.decimal or ".")
        return sum(map(str.isdigit, whole)), sum(map(str.isdigit, places))

    usual = [digits(cell) for cell in earlier if any(map(str.isdigit, cell))]
    if len(usual) < 10 or not re.fullmatch(r"[-+]?\d[\d.,]*([eE][-+]?\d*)?", last):
        return field
    whole, places = digits(last)
    fewer_places = places < min(shape[1] for shape in usual)
    smaller = not places and whole < min(usual)[0]
    if (fewer_places and smaller) or not numbers.decimals_allowed(last):
        return replace(field, warning=Cell.CUT_OFF(cell=quoted(last)), cut=True)
    doubt = Cell.MAYBE_CUT_OFF(cell=quoted(last))
    return replace(field, warning=doubt) if fewer_places or smaller else field


def possible_labels(free: list[Column], time_name: str) -> list[Column]:
    """Columns of words or whole numbers that repeat: not the IDs of single rows.

    Beside years, a season or a month is a part of the time, and no label.
    """
    if names.stem(time_name) in names.YEAR:
        free = [c for c in free if names.stem(c.name) not in names.PART_OF_YEAR]
    first = free[0].index if free else 0
    found = [
        c
        for c in free
        if (c.is_label or c.kind is Kind.TEXT or c.index <= first + 20)
        and (c.kind is Kind.TEXT or all(map(str.isalnum, c.filled)))
        and (0 < c.variety <= len(c.cells) / 2 or c.is_label)
    ]
    return sorted(found, key=lambda c: (not c.is_varying_label, c.kind is not Kind.TEXT))[:12]
