"""Numbers as a reader wants them."""

import math

UNDEFINED = "n/a"


def number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return UNDEFINED
    if 10**digits <= abs(value) < 1e7:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def level(value: float | None, scale: float | None) -> str:
    """A level of the series, with digits enough to show a hundredth of `scale`."""
    if not value or not scale:
        return number(value, 6)
    digits = math.ceil(math.log10(abs(value)) - math.log10(scale)) + 2
    return number(value, min(max(digits, 4), 15))


def p_value(value: float | None) -> str:
    if value is None:
        return UNDEFINED
    return "< 0.0001" if value < 1e-4 else f"{value:.2g}" if value < 0.01 else f"{value:.3f}"


def p_clause(value: float) -> str:
    """Such as "p = 0.031" or "p < 0.0001"."""
    text = p_value(value)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def percent(value: float | None) -> str:
    """A chance or a share, which is never rounded to the certain or the impossible."""
    if value is None:
        return UNDEFINED
    if 0 < value < 0.0005:
        return "< 0.1%"
    return "> 99.9%" if 0.9995 < value < 1 else f"{value:.1%}"


def confidence(value: float) -> str:
    return f"{100 * value:g}%"
