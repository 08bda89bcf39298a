"""A screen: the records of a run, strongest evidence of reversion first."""

import math
from collections.abc import Iterable
from typing import Any

from dobm_cli.core.evidence.discoveries import q_values
from dobm_cli.io.write.records import Record


def _strength(one: Record) -> tuple[bool, float, float]:
    p_value, half_life = (
        math.inf if one.get(key) is None else one[key] for key in ("reversion_p_value", "half_life")
    )
    return one["error"] is not None, p_value, half_life


def ranked(records: Iterable[Record]) -> list[Record]:
    """By p-value, then by half-life, then as given; those with no test, and so no q, come last."""
    rows = [one | {"reversion_q_value": None} for one in sorted(records, key=_strength)]
    tested = [one for one in rows if one.get("reversion_p_value") is not None]
    p_values: list[Any] = [one["reversion_p_value"] for one in tested]
    for one, q in zip(tested, q_values(p_values), strict=True):
        one["reversion_q_value"] = q
    return rows
