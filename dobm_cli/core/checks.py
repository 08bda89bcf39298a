"""Checks of what goes into an analysis, and of what comes out."""

import math

from dobm_cli.errors import UsageError
from dobm_cli.wording import phrase


def check_choice(flag: str, value: str, *choices: str) -> None:
    if value not in choices:
        raise UsageError("{} must be {}, not {!r}.", phrase(flag), " or ".join(choices), value)


def check_level(level: float) -> None:
    if not 0 < level <= 0.9999:
        raise UsageError(
            "{--level} must be above 0 and at most 0.9999, such as 0.95; not {}.", level
        )


def optional(value: float) -> float | None:
    """A plain float, or None for what is undefined."""
    return float(value) if math.isfinite(value) else None
