"""Dates and clock times in cells: their shapes, their values, and the order of day and month.

Shapes are patterns that both `re` and Arrow understand, with groups named after strptime's
directives. Besides them, `q` is a quarter, and `_1`, `_2` and `_3` are the parts of a date whose
order the shape does not give.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from dobm_cli.errors import UsageError
from dobm_cli.io.cells import Cells, Floats, cast, mapped, matches, numbers
from dobm_cli.io.cells.names import key
from dobm_cli.io.remarks import Fault, Remarks, argument, quoted
from dobm_cli.wording import Flag, in_a_row, verbatim
from dobm_cli.wording.reading import Timing

NO_ZONE = -(2**15)
FIRST_SHORT_YEAR = 1940
"""Two-digit years fall in the century that starts here."""
_MONTHS = (
    "january januar jänner janvier enero janeiro gennaio januari styczeń stycznia ocak января",
    "february februar février febrero fevereiro febbraio februari luty lutego şubat февраля",
    "march märz maerz mrz mars marzo março maart mrt marts marzec marca mart марта",
    "april avril abril aprile kwiecień kwietnia nisan апреля",
    "may mai mayo maio maggio mei maja mayıs мая май",
    "june juni juin junio junho giugno czerwiec czerwca haziran июня",
    "july juli juillet julio julho luglio lipiec lipca temmuz июля",
    "august août agosto augustus augusti sierpień sierpnia ağustos августа",
    "september septembre septiembre setembro settembre wrzesień września eylül сентября",
    "october oktober octobre octubre outubro ottobre październik października ekim октября",
    "november novembre noviembre novembro listopada kasım ноября",
    "december dezember décembre diciembre dezembro dicembre grudzień grudnia aralık декабря",
)
_ZONE_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1},
    **{"MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11},
    **{"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
_LETTERS = "[A-Za-zÀ-žА-я]"
_YEAR, _ANY_YEAR = r"(?P<Y>\d{4})", r"(?P<Y>\d{4}|\d\d)"
_MONTH, _DAY = r"(?P<m>\d\d?)", r"(?P<d>\d\d?)"
_NAME = rf"(?P<b>{_LETTERS}{{3,12}})\.?"
_ORDINAL = rf"{_DAY}(?:st|nd|rd|th|er)?"
_GAP = r"(?: de |[-/., ]{0,3})"
_WEEKDAY = rf"(?:{_LETTERS}{{2,10}}\.?,? +)??"
_ZONE = r"(?P<z>(?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?|Z|[A-Z]{2,4})"
_MERIDIEM = r"(?P<p>[AaPp]\.? ?[Mm]\.?)"
CLOCK = (
    r"(?P<H>\d\d?)(?:[:h.]?(?P<M>\d\d)(?:[:.]?(?P<S>\d\d)(?:[.,: ]?(?P<f>\d{1,9})\d*)?)?)?"
    rf" ?{_MERIDIEM}?(?: Uhr)? ?{_ZONE}?(?: [A-Z]{{3,4}}| \w+/\w+| \([^)]*\)|\[[^]]*\])?"
)
_AND_CLOCK = rf"(?:(?:[Tt_:]|,? +(?:- |at )?){CLOCK}|Z)?"
YEAR = r"(?:1[6-9]|2[01])\d\d"
_FULL_YEAR = rf"(?P<Y>{YEAR})"
RANGE_END = r"(?: +(?:-|to) +| *[–—] *|/\d{4}-\d\d-).*"
"""What follows the start in "start - end"."""

COMPACT_DAY = rf"{_FULL_YEAR}(?P<m>0[1-9]|1[0-2])(?P<d>[0-3]\d)(?:[Tt_ -]*{CLOCK})?"
COMPACT_MONTH = rf"{_FULL_YEAR}(?P<m>0[1-9]|1[0-2])"
COMPACT_SHORT = rf"(?P<Y>\d\d)(?P<m>0[1-9]|1[0-2])(?P<d>[0-3]\d){_AND_CLOCK}"
# 1871.09 is September; October may have lost its zero, as 1871.1.
DOTTED_MONTH = rf"{_YEAR}\.(?P<tenths>\d\d?)"
YEAR_FIRST = rf"{_YEAR}[-/.年년] ?{_MONTH}[-/.月월] ?{_DAY}[日일.]?{_AND_CLOCK}"
_SHAPES = (
    YEAR_FIRST,
    rf"{_WEEKDAY}(?P<_1>\d\d?)[-/.] ?(?P<_2>\d\d?)[-/.] ?"
    rf"(?P<_3>\d{{4}}|\d\d)\.?{_AND_CLOCK}",
    COMPACT_DAY,
    rf"{_WEEKDAY}{_ORDINAL}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}{_AND_CLOCK}",
    rf"{_WEEKDAY}{_NAME}{_GAP}{_ORDINAL}[-/., ]+{_ANY_YEAR}{_AND_CLOCK}",
    rf"{_WEEKDAY}{_NAME} +{_DAY} {CLOCK} {_YEAR}",
    rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY}{_AND_CLOCK})?",
    rf"{_NAME}{_GAP}'?{_ANY_YEAR}",
    rf"{_YEAR}(?:[-/年]|[- ]?[Mm]){_MONTH}月?",
    rf"{_MONTH}[-/]{_YEAR}",
    rf"{_YEAR}[-/:. ]?[QqT](?P<q>[1-4])",
    rf"[QqT](?P<q>[1-4])[-/ ]?{_YEAR}",
    rf"(?P<q>[1-4])Q ?{_ANY_YEAR}",
    rf"{_YEAR}-?W(?P<V>\d\d)",
)
_DIRECTIVES = {
    **{"Y": _YEAR, "y": r"(?P<Y>\d\d)", "m": _MONTH, "d": _DAY, "e": " ?" + _DAY, "%": "%"},
    **{"b": _NAME, "B": _NAME, "a": f"{_LETTERS}+", "A": f"{_LETTERS}+", "p": _MERIDIEM},
    **{"H": r"(?P<H>\d\d?)", "I": r"(?P<H>\d\d?)", "M": r"(?P<M>\d\d?)", "S": r"(?P<S>\d\d?)"},
    **{"f": r"(?P<f>\d{1,9})", "z": _ZONE, "Z": _ZONE, "j": r"(?P<j>\d{1,3})", "q": "(?P<q>[1-4])"},
    **{"V": r"(?P<V>\d\d)"},
}


@cache
def compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.ASCII)


@cache
def _month_prefixes() -> dict[str, int]:
    found: dict[str, set[int]] = {}
    for number, spellings in enumerate(_MONTHS, 1):
        for name in map(key, spellings.split()):
            for length in range(3, len(name) + 1):
                found.setdefault(name[:length], set()).add(number)
    return {prefix: min(months) for prefix, months in found.items() if len(months) == 1}


def month_number(name: str) -> int:
    """The month of a name or its abbreviation, 0 if it is none."""
    return _month_prefixes().get(key(name), 0)


def zone_minutes(zone: str) -> int:
    """Minutes ahead of UTC; `NO_ZONE` for no zone, or a name that does not fix an offset."""
    if match := re.search(r"([-+])(\d\d?):?(\d\d)?$", zone):
        return (60 * int(match[2]) + int(match[3] or 0)) * (-1 if match[1] == "-" else 1)
    return 60 * _ZONE_HOURS[zone] if zone in _ZONE_HOURS else NO_ZONE


def fits(pattern: str, text: str) -> bool:
    match = compiled(pattern).fullmatch(text)
    return bool(match and ("b" not in match.re.groupindex or month_number(match["b"])))


def shape_of(text: str) -> str | None:
    if not 5 <= len(text) <= 80 or not re.search(r"\d\d", text):
        return None
    return next((shape for shape in _SHAPES if fits(shape, text)), None)


def common_shape(texts: Sequence[str]) -> str | None:
    """The shape that most of some cells have."""
    shapes = {shape_of(text) for text in texts[:: max(1, len(texts) // 12)]}
    ordered = [shape for shape in _SHAPES if shape in shapes]
    return max(ordered, key=lambda shape: sum(fits(shape, text) for text in texts), default=None)


def is_clock(text: str) -> bool:
    return ":" in text[:3] and fits(CLOCK, text)


def is_range(text: str) -> bool:
    """Whether a cell is "start - end", which "date - clock" is not."""
    start, *end = re.split(r" +(?:-|to) +| *[–—] *|/(?=\d{4}-\d\d-)", text, maxsplit=1)
    if not end or not (shape_of(start) or is_clock(start)):
        return False
    return bool(shape_of(end[0]) or (":" in start and is_clock(end[0])))


def _spans(text: str) -> dict[str, tuple[int, int]]:
    """Where the parts of a date lie in it."""
    shape = _YEAR if fits(YEAR, text) else shape_of(text) or COMPACT_MONTH
    match = compiled(shape).fullmatch(text)
    return {k: match.span(k) for k, part in match.groupdict().items() if part} if match else {}


def frequency(text: str) -> str | None:
    """How often dates written like this one come round."""
    parts = _spans(text.strip())
    kinds = {"daily": ("d", "_1"), "weekly": "V", "monthly": "mb", "quarterly": "q", "yearly": "Y"}
    return next((kind for kind, marks in kinds.items() if any(m in parts for m in marks)), None)


def format_flag(text: str, order: str = "dmY") -> Flag:
    """The --date-format that reads a date, less its clock."""
    text, out, done = text.strip(), "", 0
    for name, (start, end) in _spans(text).items():
        letter = order[int(name[1]) - 1] if name[0] == "_" else name
        if letter in "YmbdqV":
            between = re.sub(r"^[^\W\d]{2,}", "%a", text[:start]) if not done else text[done:start]
            out += between + ("%y" if letter == "Y" and end - start == 2 else f"%{letter}")
            done = end
    return Flag("date_format", (argument(out + text[done:] * (len(text) == done + 1)),))


def pattern_of(date_format: str) -> str:
    """The pattern of a strptime format. One without a clock may be followed by any clock."""
    spelled = date_format.replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S")
    parts = re.findall(r"%.?|[^%]", spelled)
    used = {part[1:] for part in parts if part.startswith("%")}
    pattern = "".join(
        _DIRECTIVES.get(part[1:], "") if part.startswith("%") else re.escape(part) for part in parts
    )
    if not used & set("HIMSfpzZ"):
        pattern += _AND_CLOCK
    groups = re.findall(r"\(\?P<(\w+)>", pattern)
    if used - set(_DIRECTIVES) or not used & set("YyHI") or len(set(groups)) < len(groups):
        known = " ".join(f"%{letter}" for letter in _DIRECTIVES if letter != "%")
        raise UsageError(
            "{--date-format} takes a pattern with a year, such as %d/%m/%Y, using {} once each at "
            "most, or %s alone; got {!r}.",
            known,
            date_format,
        )
    return pattern


NOT_A_TIME = np.iinfo(np.int64).min
A_DAY = 86_400 * 10**6
Stamps: TypeAlias = dict[str, NDArray[Any]]
"""Microseconds, in UTC where zoned, under each order of day, month and year that was tried.

Where some cell has them, also "nanos" past those, zone "offsets", and
"short" + order for two-digit years.
"""


def read_dates(cells: Cells, pattern: str, orders: tuple[str, ...]) -> Stamps:
    if pattern == YEAR_FIRST:
        for unit in ("us", "ns"):
            with suppress(ValueError):
                return _read_iso(cells, unit)
    groups = trimmed(cells).str.extract(f"^(?:{pattern})$")
    fits = groups.iloc[:, 0].notna().to_numpy()
    found = {str(k): text.fillna("") for k, text in groups.items() if (text != "").any()}

    def number(name: str, default: int = 0) -> NDArray[np.int64]:
        text = found.get(name)
        if text is None:
            return np.full(len(cells), default)
        return cast(
            text.mask(empty, str(default)) if (empty := text == "").any() else text, pa.int64()
        )

    hour, minute, second = map(number, "HMS")
    fits = fits & (minute < 60) & (second <= 60) & ((hour < 24) | ((hour == 24) & (minute == 0)))
    if "p" in found:
        half = mapped(found["p"], lambda text: {"a": 0, "p": 12}.get(text[:1].lower(), -1), int)
        fits &= (half != 0) | (hour <= 12)
        hour = np.where(half < 0, hour, hour % 12 + half)
    clock, stamps = (3600 * hour + 60 * minute + second) * 10**6, {}
    if "f" in found:
        nanos = cast(found["f"].str.pad(9, "right", "0"), pa.int64())
        clock, stamps["nanos"] = clock + nanos // 1000, (nanos % 1000).astype(np.int16)
    if "z" in found:
        zones = stamps["offsets"] = mapped(found["z"], zone_minutes, np.int16)
        clock -= np.where(zones == NO_ZONE, 0, zones).astype(np.int64) * 60 * 10**6
    for order in orders:
        name = dict(zip(order, "123", strict=True)) if "_1" in groups else {}
        y, m, d = (f"_{name[part]}" if name else part for part in "Ymd")
        year, month, day = number(y, 1970), number(m, 1), number(d, 1)
        if y in found and (short := matches(found[y], r"\d\d?")).any():
            first = FIRST_SHORT_YEAR
            year = np.where(short, first + (year - first) % 100, year)
            stamps["short" + order] = short.astype(np.int16)
        if "b" in found:
            month = mapped(found["b"], month_number, int)
        elif "q" in found:
            month = 3 * number("q") - 2
        elif "tenths" in found:
            month = cast(found["tenths"].str.pad(2, "right", "0"), pa.int64())
        months = (12 * (year - 1970) + month - 1).astype("M8[M]")
        start, end = (
            (months + k).astype("M8[D]").view(np.int64) for k in (0, 12 if "j" in found else 1)
        )
        days = start + (number("j") if "j" in found else day) - 1
        real = fits & (year > 0) & (month >= 1) & (month <= 12) & (start <= days) & (days < end)
        if "V" in found:
            # Week 1 holds 4 January, and 1 January 1970 was a Thursday.
            days = start + 3 - (start + 6) % 7 + 7 * (number("V") - 1)
            real &= (number("V") >= 1) & (number("V") <= 53)
        stamps[order] = np.where(real, days * A_DAY + clock, NOT_A_TIME)
    return stamps


def _read_iso(cells: Cells, unit: str) -> Stamps:
    """The quick way for ISO 8601, with a zone on every cell or on none."""
    zoned = any(":" in cell and (cell[-1] == "Z" or cell[-6:-5] in "+-") for cell in cells[:1])
    ticks = cast(cells, pa.timestamp(unit, "UTC" if zoned else None)).view(np.int64)
    stamps = {"Ymd": ticks}
    if unit == "ns":
        stamps = {"Ymd": ticks // 1000, "nanos": (ticks % 1000).astype(np.int16)}
    if zoned:
        ends = cells.str.slice(-6).str.replace(".*Z", "Z", regex=True)
        stamps["offsets"] = mapped(ends, zone_minutes, np.int16)
    return stamps


def trimmed(cells: Cells) -> Cells:
    """Cells without padding or spreadsheet guards, and with ordinary spaces."""
    if not matches(cells, "[ -~]*").all():
        cells = cells.str.replace("[\xa0\u202f\u2009]", " ", regex=True)
        cells = cells.str.replace("[\u200b\u200e\u200f]", "", regex=True)
    return cells.str.strip(" \t\"'=")


def read_epochs(cells: Cells, decimal: str, usual_digits: int) -> Stamps:
    """Epochs in seconds, ms, µs or ns, told apart by size; small ones take the usual unit."""
    counts = numbers.read(cells, decimal).values
    known = np.abs(counts) < 9e18
    counts = np.where(known, counts, 0)
    digits = epoch_digits(counts)
    seconds = counts / 10.0**digits
    digits = np.where((seconds > 3e8) & (seconds < 4.2e9), digits, usual_digits)
    whole, scale = counts.astype(np.int64), 10 ** np.maximum(6 - digits, 0)
    fraction = np.rint((counts - whole) * scale).astype(np.int64)
    if (long := np.abs(counts) > 2**53).any():  # More digits than a float holds.
        long &= matches(cells := trimmed(cells), r"-?\d+")
        whole[long] = cast(cells[long], pa.int64())
    micros, nanos = np.divmod(whole * scale, np.where(digits == 9, 1000, 1))
    micros = np.where(known & (np.abs(counts) * scale < 9e18), micros + fraction, NOT_A_TIME)
    return {"Ymd": micros, "nanos": nanos.astype(np.int16)}


def epoch_digits(counts: Floats) -> NDArray[np.int64]:
    """The decimal places of a second that each epoch counts in: 0, 3, 6 or 9."""
    return 3 * np.searchsorted([1e11, 1e14, 1e17], np.abs(counts))


_ORDERS = {"dmY": "day first", "mdY": "month first", "Ymd": "year first"}


def choose_order(readings: Stamps, example: str, known: str | None, remarks: Remarks) -> str:
    """Whether 01/02/2024 is in January or February, decided once from the whole column.

    The order that gives real dates wins; then the one `known`; then sorted dates; then even steps.
    """
    days = {order: ticks[ticks != NOT_A_TIME] // A_DAY for order, ticks in readings.items()}
    left = [order for order in days if len(days[order]) == max(map(len, days.values()))]
    left = [order for order in left if order == known] or left
    if len(left) > 1:
        steps = {order: np.diff(days[order]) for order in left}
        left = [k for k in left if (steps[k] >= 0).all() or (steps[k] <= 0).all()] or left
        unevenness = {order: _unevenness(days[order]) for order in left}
        best = min(unevenness.values())
        left = [order for order in left if best > 5 or unevenness[order] < 10 * best]
    left = [order for order in left if order != "Ymd"] or left
    # No country writes the month first with dots.
    if len(left) > 1 and not np.array_equal(days["dmY"], days["mdY"]) and "." not in example[:3]:
        flags = in_a_row(" or ", (format_flag(example, k) for k in left))
        if not np.allclose(steps["dmY"], steps["mdY"], rtol=0.005):
            raise Fault(
                "dates such as {} could be day first or month first. Give {}.",
                quoted(example),
                flags,
            )
        remarks.warn(Timing.DAY_OR_MONTH(example=quoted(example), flags=flags))
        left = ["mdY"]
    remarks.note("dates read {}", verbatim(_ORDERS[left[0]]))
    return left[0]


def _unevenness(days: NDArray[np.int64]) -> float:
    steps = np.diff(np.unique(days))
    return float(steps.max() / np.median(steps)) if len(steps) > 1 else 1.0
