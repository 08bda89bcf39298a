"""What was taken out of a series, in words."""

from typing import Any

from dobm_cli.report import numbers
from dobm_cli.report.messages import Record
from dobm_cli.text import joined


def _season(record: Record) -> str:
    cycles: list[dict[str, Any]] = record["baseline"]["cycles"]
    if not cycles:
        return "" if "trend" in record["removed"] else "the mean, as no season shows"
    if cycles[0]["unit"] == "time":
        return "the season"
    return f"the {joined([cycle['name'] for cycle in cycles])} season" + "s" * (len(cycles) > 1)


def _trend(record: Record) -> str:
    slope = f"{record['trend_slope']:+.3g}" + " in the logarithm" * record["log"]
    return f"a trend of {slope} per {record['time_unit']}"


def removed_clause(record: Record) -> str:
    """Empty if the series is as it was read."""
    removed = record.get("removed") or ()
    parts = [{"season": _season, "trend": _trend}[name](record) for name in removed]
    parts = [part for part in parts if part]
    if record.get("weight_source") == "fitted":
        parts.insert(0, f"a hedge of fitted weight {numbers.number(record['weight'])}")
    if not parts:
        return ""
    text = joined(parts)
    if removed:
        levels = "ratios to" if record["log"] else "distances from"
        several = len(parts) > 1 or len(record["baseline"]["cycles"]) > 1
        text += f"; levels are now {levels} {'their fit' if several else 'it'}"
    return text


def removed_facts(record: Record) -> list[tuple[str, str]]:
    return (
        [("Removed", f"{text[0].upper()}{text[1:]}.")] if (text := removed_clause(record)) else []
    )
