"""Which columns hold the series when no flag names them."""

from dobm_cli.io.reading import names
from dobm_cli.io.reading.cells import Kind
from dobm_cli.io.reading.columns import Column
from dobm_cli.io.reading.remarks import Fault, argument, listed


def possible_values(columns: list[Column], taken: list[Column]) -> list[Column]:
    """Columns that are not times, row numbers, labels or text. Some may be empty or constant."""
    free = [c for c in columns if c not in taken and c.kind in (Kind.NUMBER, Kind.MISSING)]
    plain = [c for c in free if not (c.extra or _is_bookkeeping(c, len(columns)))]
    return plain if any(c.kind is Kind.NUMBER for c in plain) else free


def _is_bookkeeping(column: Column, width: int) -> bool:
    if column.kind is Kind.MISSING:
        return not column.name
    if width == 1:
        return False
    stem = names.stem(column.name)
    row_names = (
        column.index == 0 and stem in ("", "unnamed0") and all(map(str.isdigit, column.filled))
    )
    return (
        column.is_index
        or column.is_label
        or (row_names and column.is_monotonic)
        or (names.is_time(column.name) and stem != "data")
        or stem in names.YEAR | names.MONTH | names.DAY | names.QUARTER
        or (names.hints_time(column.name) and column.runs_one_way)
    )


def default_value(columns: list[Column], taken: list[Column]) -> Column:
    """The only column that varies, or else the one named as the close, price or value."""
    possible = possible_values(columns, taken)
    varying = [c for c in possible if c.variety > 1]
    # A close that is constant, empty or text is a fault to report, not a reason to read the volume.
    ranked = {
        c: rank
        for c in columns
        if c not in taken
        and (rank := names.value_rank(c.name)) is not None
        and (
            c in possible
            or rank == 0
            or any(char.isdigit() for cell in c.filled[:5] for char in cell)
        )
    }
    if len(varying) == 1 and not ranked:
        return varying[0]
    choices = [c for c in ranked if ranked[c] == min(ranked.values())]
    choices = choices or varying or [c for c in possible if c.filled] or possible
    if len(choices) == 1:
        return choices[0]
    if not choices:
        raise Fault("found times but no column of values. If there is one, give --column.")
    raise Fault(
        f"several columns could hold the series: {listed(c.label for c in choices)}. "
        "Choose with --column, or give --all-columns."
    )


def grouping_hint(columns: list[Column], times: list[Column]) -> str | None:
    """The `--by` flag that would split the file into series, if some column looks fit for it."""

    def rows_told_apart(*keys: Column) -> int:
        return len(set(zip(*(column.cells for column in keys), strict=True)))

    fit = [
        c
        for c in columns
        if c not in times
        and c.variety > 1
        and (
            c.is_label
            or (
                c.variety <= len(c.cells) / 2
                and (c.kind is Kind.TEXT or (c.index == 0 and all(map(str.isdigit, c.filled))))
                and rows_told_apart(c, *times) == len(c.cells)
            )
        )
    ]
    best = max(fit, key=lambda c: (rows_told_apart(c, *times), c.is_label), default=None)
    return f"--by {argument(best.label)}" if best else None
