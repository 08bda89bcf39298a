"""The shapes of dates and clock times, as patterns that both `re` and Arrow understand.

Groups are named after strptime's directives. Besides them: `q` is a quarter, and `_1`, `_2`
and `_3` are the parts of a date whose order the shape does not give.
"""

import re
from collections.abc import Sequence
from functools import cache

from dobm_cli.errors import UsageError
from dobm_cli.io.cells.names import key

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


def format_of(text: str, order: str = "dmY") -> str:
    """The --date-format that reads a date, less its clock."""
    text, out, done = text.strip(), "", 0
    for name, (start, end) in _spans(text).items():
        letter = order[int(name[1]) - 1] if name[0] == "_" else name
        if letter in "YmbdqV":
            between = re.sub(r"^[^\W\d]{2,}", "%a", text[:start]) if not done else text[done:start]
            out += between + ("%y" if letter == "Y" and end - start == 2 else f"%{letter}")
            done = end
    return out + (text[done:] if len(text) == done + 1 else "")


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
            f"--date-format takes a pattern with a year, such as %d/%m/%Y, using {known} once "
            f"each at most, or %s alone; got {date_format!r}."
        )
    return pattern
