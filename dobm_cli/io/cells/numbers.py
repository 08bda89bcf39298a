"""Numbers as people write them, and the marks that stand for a missing one."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dobm_cli.io.cells import NO_CELLS, Cells, Floats, cast, mapped, matches
from dobm_cli.io.remarks import Fault, Remarks, quoted
from dobm_cli.wording.reading import Cell

PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_MISSING = re.compile(
    r"|\.{1,3}|[-–—−]{1,3}|…|\?|:|\\n|null|none|nil|missing|[-+]?nan(\(\w*\))?|nat|<na>"
    r"|n[./]?\s?[ad]\.?|k\.\s?a\.|н/д|#n/?a( n/a)?|#n/d|#nv|#(div/0|value|num|ref|null)!",
    re.IGNORECASE,
)
_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[¢-¥₠-₿฿￥元円원]|USD|EUR|GBP|JPY|CHF|CNY|CAD|AUD|INR|BRL|SEK|NOK|DKK|PLN"
    r"|RUB|KRW|TL|Rs\.?|Rp|Fr\.|kr\.?|zł|Kč|Ft|руб\.?)"
)
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-+]?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)(?P<power>[eEdD][-+]?[0-9]+)?"
    rf"(?P<scale>[kKMB])? ?(?P<after>{_CURRENCY}|[%‰])?(?P<trailing>-?)"
)
_BRACKETED = re.compile(rf"({_CURRENCY}?) ?\((.+)\)")
_INFINITE = re.compile(r"[-+]?(inf|infinity|∞)", re.IGNORECASE)
_SCALES = {"k": "e3", "K": "e3", "M": "e6", "B": "e9"}
_LOOKALIKES = str.maketrans(
    "−–‐‑－＋\xa0\u202f\u2009’ʼ％．，０１２３４５６７８９",
    "-----+   ''%.,0123456789",
    "\u200b\u200e\u200f\u202a\u202c\ufeff",
)


def _digits_pattern(decimal: str, marks: str) -> str:
    """Digits with thousands in threes, or in the twos and three of India."""
    grouped = "|".join(rf"[1-9][0-9]{{0,2}}(?:[{m}][0-9]{{3}})+" for m in marks)
    if "," in marks:
        grouped += r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
    return rf"(?:(?:[0-9]+|{grouped})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"


OTHER_MARK = {".": ",", ",": "."}
_DIGITS = {
    mark: re.compile(_digits_pattern(mark, other + "' ")) for mark, other in OTHER_MARK.items()
}


def bare(cell: str) -> str:
    """A cell without padding, look-alike characters or the guards that spreadsheets add."""
    cell = (cell if cell.isascii() else cell.translate(_LOOKALIKES)).strip()
    if cell.startswith(('="', '"', "'")):
        return cell.lstrip("=").strip("\"'").strip()
    return cell


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(bare(cell)) is not None


def parse(cell: str, decimal: str) -> tuple[float, str] | None:
    """A cell's number and its currency or percent sign; None if it is not a number."""
    if decimal == "." and PLAIN.fullmatch(cell):
        return float(cell), ""
    text = bare(cell)
    if text.endswith(")") and (owed := _BRACKETED.fullmatch(text)):
        text = f"-{owed[1]}{owed[2].strip()}"
    match = _DRESSED.fullmatch(text)
    if not match:
        return (float(text.replace("∞", "inf")), "") if _INFINITE.fullmatch(text) else None
    sign = match["sign"] + match["inner"] + match["trailing"]
    digits, power, scale = match["digits"], match["power"], match["scale"]
    if len(sign) > 1 or (power and scale) or not _DIGITS[decimal].fullmatch(digits):
        return None
    digits = re.sub(f"[^0-9{decimal}]", "", digits).replace(",", ".")
    exponent = "e" + power[1:] if power else _SCALES.get(scale, "")
    return float(sign + digits + exponent), match["before"] or match["after"] or ""


def decimals_allowed(cell: str) -> str:
    """The decimal marks under which a cell is a number: both, one or none."""
    return "".join(mark for mark in OTHER_MARK if parse(cell, mark))


class Numbers(NamedTuple):
    values: Floats
    """NaN where a cell is missing or is among the `text`."""
    text: Cells
    units: set[str]
    grouped: Cells
    """The first few like 1,234, whose thousands mark could pass for a decimal one."""


def read(cells: Cells, decimal: str, na_values: tuple[str, ...] = ()) -> Numbers:
    """What `parse` makes of each cell: plain ones in bulk, and each different other one once."""
    text, units, grouped = NO_CELLS, set[str](), NO_CELLS
    values = None
    with suppress(ValueError):  # Cells that the parser has read as numbers pass through here.
        values = cast(cells, pa.float64()) if decimal == "." else None
    if values is None:
        cells, thousands = cells.str.strip(), OTHER_MARK[decimal]
        unit = next((found[1] for cell in cells.iloc[:10] if (found := parse(cell, decimal))), "")
        digits, sign = _digits_pattern(decimal, thousands), re.escape(unit)
        shapes = (
            rf"-?{digits}(?:[eE][-+]?[0-9]+)?"
            + rf"|-?{sign}{digits}|-?{digits} ?{sign}" * bool(unit)
        )
        plain = matches(cells, shapes)
        bulk, rest, values = cells[plain], cells[~plain], np.empty(len(cells))
        grouped = bulk[matches(bulk, rf"-?\d{{1,3}}[{thousands}]\d{{3}}")].iloc[:10]
        for extra in (unit, " ", thousands) if unit else (thousands,):
            bulk = bulk.str.replace(extra, "", regex=False)
        values[plain] = cast(bulk.str.replace(",", ".") if decimal == "," else bulk, pa.float64())
        readings = {cell: parse(cell, decimal) or (np.nan, "") for cell in rest.unique().tolist()}
        values[~plain] = mapped(rest, lambda cell: readings[cell][0], float)
        units = {unit, *(reading[1] for reading in readings.values())} - {""}
        marks = {bare(mark).casefold() for mark in na_values}
        text = cells[np.isnan(values)]
        text = text[
            ~mapped(text, lambda cell: is_missing(cell) or bare(cell).casefold() in marks, bool)
        ]
    for mark in na_values:
        if found := parse(mark, decimal) or parse(mark, OTHER_MARK[decimal]):
            values = np.where(values == found[0], np.nan, values)
    return Numbers(values, text, units, grouped)


def shown_by(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of the cells which allow only one of them allow."""
    votes = Counter(decimals_allowed(cell) for cell in cells if "," in cell or "." in cell)
    return max(".,", key=lambda mark: votes[mark]) if votes["."] or votes[","] else None


@dataclass(frozen=True)
class Custom:
    """What the rest of the file says of the decimal mark, where cells such as 1.234 do not."""

    shown: str | None
    """By all the columns that show one."""
    continental: bool
    commas_delimit: bool

    def settle(self, cells: Cells, label: str, remarks: Remarks) -> str:
        """The mark of a whole column, whose sample did not show it."""
        marked = cells[matches(cells, r".*(?:\d[.,]|[.,]\d).*")]
        clear = marked[~matches(marked, r"\D*[1-9]\d{0,2}[.,]\d{3}\D*")]
        if (mark := shown_by(clear.iloc[:1000]) or self.shown) or marked.empty:
            return mark or "."
        example = marked.iloc[0]
        mark = "," if "," in example else "."
        # 998 beside 1.002: a number too small for a thousands mark has no mark at all.
        if matches(cells, r" *-?\d{3} *").any() and matches(marked, r" *-?\d[.,].*").any():
            return OTHER_MARK[mark]
        if self.continental == (mark == ","):
            return mark
        if mark == "," and self.commas_delimit:
            remarks.warn(Cell.THOUSANDS(cell=quoted(example)))
            return "."
        raise Fault(
            "{} in column {} could have a decimal mark or a thousands mark. Give {--decimal:.} or "
            "{--decimal:,} to settle it.",
            quoted(example),
            quoted(label),
        )
