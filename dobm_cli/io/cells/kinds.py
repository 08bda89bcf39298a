"""What a single cell looks like, before anything is known about its column."""

import re
from collections import Counter
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache

from dobm_cli.io.cells import dates, numbers

Kind = Enum("Kind", "MISSING NUMBER DATE CLOCK TEXT")


@lru_cache(maxsize=1 << 14)
def kind_of(cell: str) -> Kind:
    if numbers.PLAIN.fullmatch(cell):
        return Kind.NUMBER
    text = numbers.bare(cell)
    if numbers.is_missing(text):
        return Kind.MISSING
    if len(text) > 400:
        return Kind.TEXT
    if numbers.decimals_allowed(text):
        return Kind.NUMBER
    text = re.sub(dates.RANGE_END, "", text) if dates.is_range(text) else text
    if dates.is_clock(text):
        return Kind.CLOCK
    return Kind.DATE if dates.shape_of(text) else Kind.TEXT


def usual_kind(cells: Iterable[str]) -> Kind:
    """The kind of most cells that are not missing. One word, however often repeated, is a flag."""
    counts = Counter(map(kind_of, set(cells)))
    del counts[Kind.MISSING]
    return max(Kind, key=lambda kind: counts[kind])


def is_comment(line: str) -> bool:
    """Whether a line is a comment; one that starts with a mark such as #N/A is not."""
    line = line.lstrip()
    if line.startswith("#"):
        return not numbers.is_missing(re.split(r"[,;|\s]", line, maxsplit=1)[0])
    return line.startswith("//")
