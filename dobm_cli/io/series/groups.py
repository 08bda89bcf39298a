"""The rows of each series in a file of several, and the labels that tell them apart."""

import unicodedata
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dobm_cli.io import limits
from dobm_cli.io.cells.column import Cells, Mask, mapped
from dobm_cli.io.remarks import Fault

Rows = slice | NDArray[np.intp]


def _label(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).strip().splitlines()) or "(blank)"


def _refined(codes: Any, cells: Cells) -> Any:
    """Group numbers in order of appearance, once groups are also split by these labels."""
    numbers: dict[str, int] = {}
    own = mapped(cells, lambda cell: numbers.setdefault(_label(cell), len(numbers)), np.int32)
    return own if codes is None else pd.factorize(codes.astype(np.int64) * len(numbers) + own)[0]


def _compact(rows: NDArray[np.intp]) -> Rows | None:
    """A slice where the rows follow one another, so that a series is a view; None for no rows."""
    if not len(rows):
        return None
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows


def members(by: list[Cells], kept: Mask | None) -> list[tuple[list[str], Rows | None]]:
    """Each combination of labels, in order of appearance, and which of its rows are `kept`."""
    if not by:
        return [([], slice(None) if kept is None else _compact(np.flatnonzero(kept)))]
    codes: Any = None
    for cells in by:
        codes = _refined(codes, cells)
    if codes.max() >= limits.MAX_GROUPS:
        raise Fault(
            f"--by finds more than the limit of {limits.MAX_GROUPS:,} labels. Give it a column "
            "that names each series."
        )
    # NumPy sorts 16-bit keys in linear time.
    order = np.argsort(codes.astype(np.min_scalar_type(codes.max())), kind="stable")
    return [
        (
            [_label(c.iloc[rows[0]]) for c in by],
            _compact(rows if kept is None else rows[kept[rows]]),
        )
        for rows in np.split(order, np.cumsum(np.bincount(codes))[:-1])
    ]


def splitting_flags(
    labels: dict[str, Cells], given: int, times: NDArray[Any] | None, labelled: bool
) -> str | None:
    """The fewest --by flags, besides the first `given`, under which hardly a time repeats."""
    moments = None if times is None else pd.factorize(times, use_na_sentinel=False)[0]

    def repeats(chosen: list[str]) -> float:
        codes, groups = moments, None
        for name in chosen:
            codes, groups = _refined(codes, labels[name]), _refined(groups, labels[name])
        if groups is not None and len(groups) < limits.MIN_VALUES * (groups.max() + 1):
            return np.inf
        return 0 if moments is None or codes is None else len(codes) - 1 - codes.max()

    chosen, others = list(labels)[:given], list(labels)[given:]
    now = before = repeats(chosen)
    if not before and labelled and repeats(others[:1]) == 0:
        return f"--by {others[0]}"
    for name in others:
        if now and (fewer := repeats([*chosen, name])) < now:
            chosen, now = [*chosen, name], fewer
    for name in chosen[given:][::-1]:
        if repeats(rest := [kept for kept in chosen if kept != name]) <= now + before / 100:
            chosen = rest
    return " ".join(f"--by {n}" for n in chosen) if chosen[given:] and now <= before / 10 else None
