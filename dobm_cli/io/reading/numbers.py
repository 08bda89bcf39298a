"""Numbers as people write them, and the marks that stand for a missing one."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from dobm_cli.io.reading import arrays
from dobm_cli.io.reading.arrays import Cells, Floats, Mask

PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_MISSING = re.compile(
    r"|\.{1,3}|[-–—−]{1,3}|…|\?|:|\\n|null|none|nil|missing|[-+]?nan|nat|<na>|n[./]?\s?[ad]\.?"
    r"|k\.\s?a\.|н/д|#n/?a( n/a)?|#n/d|#nv|#(div/0|value|num|ref|null)!",
    re.IGNORECASE,
)
_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[¢-¥₠-₿฿￥元円원]|USD|EUR|GBP|JPY|CHF|CNY|CAD|AUD|INR|BRL|SEK|NOK|DKK|PLN"
    r"|RUB|KRW|TL|Rs\.?|Rp|Fr\.|kr\.?|zł|Kč|Ft|руб\.?)"
)
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-+]?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)(?P<power>[eEdD][-+]?[0-9]{1,4})?"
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


@dataclass(frozen=True)
class Numbers:
    values: Floats
    """NaN where a cell is missing or text."""
    is_text: Mask | None = None
    units: frozenset[str] = frozenset()


@dataclass(frozen=True)
class NumberFormat:
    """How one column writes its numbers."""

    decimal: str
    na_values: tuple[str, ...] = ()

    @cached_property
    def _na_numbers(self) -> list[float]:
        readings: Iterable[tuple[float, str] | None] = (
            parse(text, self.decimal) or parse(text, OTHER_MARK[self.decimal])
            for text in self.na_values
        )
        return [reading[0] for reading in readings if reading]

    def is_missing(self, cell: str) -> bool:
        text = bare(cell).casefold()
        return is_missing(text) or any(text == bare(na).casefold() for na in self.na_values)

    def read(self, cells: Cells) -> Numbers:
        values = arrays.cast(cells, np.float64) if self.decimal == "." else None
        read = self._read_mixed(cells) if values is None else Numbers(values)
        if not self._na_numbers:
            return read
        return replace(
            read, values=np.where(np.isin(read.values, self._na_numbers), np.nan, read.values)
        )

    def _read_mixed(self, cells: Cells) -> Numbers:
        """Plain numbers in bulk, and each different cell among the rest once."""
        cells = pc.utf8_trim_whitespace(cells)
        first = (parse(text, self.decimal) for text in cells[:10].to_pylist())
        unit = next((reading[1] for reading in first if reading), "")
        plain, bulk = self._read_plain(cells, unit)
        values = np.empty(len(cells))
        values[plain] = bulk
        texts, places = arrays.distinct(arrays.where(cells, ~plain))
        readings = [parse(text, self.decimal) for text in texts]
        values[~plain] = np.array([r[0] if r else np.nan for r in readings])[places]
        unread = [not (r or self.is_missing(t)) for r, t in zip(readings, texts, strict=True)]
        is_text = np.zeros(len(cells), bool)
        is_text[~plain] = np.array(unread, bool)[places]
        return Numbers(values, is_text, frozenset({unit, *(r[1] for r in readings if r)} - {""}))

    def _read_plain(self, cells: Cells, unit: str) -> tuple[Mask, Floats | None]:
        """Which cells are only digits, marks and this unit, and their values."""
        thousands = OTHER_MARK[self.decimal]

        def cast(some: Cells) -> Floats | None:
            pointed = some if self.decimal == "." else pc.replace_substring(some, ",", ".")
            return arrays.cast(pointed, np.float64)

        # Often nothing is odd but a missing value here and there, and no pattern is needed.
        plain = arrays.ends_in_digit(cells)
        some = arrays.where(cells, plain)
        if not unit and not arrays.holds(some, thousands) and (values := cast(some)) is not None:
            return plain, values
        digits = _digits_pattern(self.decimal, thousands)
        sign = re.escape(unit)
        shapes = rf"-?{digits}(?:[eE][-+]?[0-9]{{1,3}})?"
        if unit:
            shapes += rf"|-?{sign}{digits}|-?{digits} ?{sign}"
        plain = arrays.matches(cells, shapes)
        some = arrays.where(cells, plain)
        for extra in (unit, " ", thousands) if unit else (thousands,):
            some = pc.replace_substring(some, extra, "")
        return plain, cast(some)
