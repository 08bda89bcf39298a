"""The few shapes that every table is built from. Each cell is plain text, never markup."""

import io
import math
import shutil
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from dobm_cli.report import numbers
from dobm_cli.report.messages import Record, labels
from dobm_cli.text import joined, printable, source_label

WIDTH = 80
PLACES = {"plus": "above", "inside": "inside", "minus": "below"}

FOUND, NOT_FOUND, ALARM = "bold green", "bold", "bold red"
"""The styles of an answer, on a terminal."""


def plain(text: str | Text, style: str = "") -> Text:
    return text if isinstance(text, Text) else Text(printable(text), style)


def render(content: RenderableType, terminal: bool) -> str:
    """The text of a table; styled, and fitted to a narrow window, only for a terminal."""
    width = min(WIDTH, shutil.get_terminal_size().columns) if terminal else WIDTH
    text = io.StringIO()
    Console(file=text, width=width, height=25, force_terminal=terminal).print(content)
    return "".join(line.rstrip() + "\n" for line in text.getvalue().splitlines())


def page(*parts: RenderableType | None) -> RenderableType:
    """Parts one under another, with a blank line between."""
    spaced = [piece for part in parts if part is not None for piece in (Text(), part)]
    return Group(*spaced[1:])


def columns(header: Sequence[str], rows: Iterable[Sequence[str | Text]], gap: int = 3) -> Table:
    """Rows named on the left, with figures aligned on the right. Only the names may wrap."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, gap - 1))
    table.add_column(plain(header[0]), overflow="fold", min_width=8)
    for name in header[1:]:
        table.add_column(plain(name), justify="right", no_wrap=True, overflow="fold")
    for row in rows:
        table.add_row(*map(plain, row))
    return table


def facts(rows: Iterable[tuple[str, str]]) -> Table:
    """Short paragraphs, each under a word."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="cyan", no_wrap=True)
    table.add_column(overflow="fold")
    for name, text in rows:
        table.add_row(plain(name), plain(text))
    return table


def one_row_each(
    records: Sequence[Record],
    header: Sequence[str],
    cells: Callable[[Record], Sequence[str | Text]],
    legend: str,
    optional: Sequence[str] = (),
) -> RenderableType:
    """The compact table of many series. The `optional` columns go, in order, until it fits."""
    failed = ["failed", *[""] * (len(header) - 1)]
    table: list[list[str | Text]] = [["Series", *header]]
    for one, name in zip(records, labels(records), strict=True):
        table.append([name, *(failed if one["error"] else cells(one))])
    for title in optional:
        if title in table[0] and width_of(table, gap=2) > WIDTH:
            column = table[0].index(title)
            table = [row[:column] + row[column + 1 :] for row in table]
    return page(columns([*map(str, table[0])], table[1:], gap=2), plain(legend))


def width_of(table: Sequence[Sequence[str | Text]], gap: int) -> int:
    return sum(max(map(len, column)) + gap for column in zip(*table, strict=True)) - gap


def significant(record: Record, key: str) -> bool:
    return record.get(key) is not None and record[key] <= 1 - record["level"] + 1e-12


def p_value(record: Record, key: str) -> str:
    """A p-value; one that no bootstrap draw reached is an upper bound."""
    bound = key in record.get("p_values_at_floor", ()) and record[key] >= 1e-4
    return "≤" * bound + numbers.p_value(record[key])


def p_clause(record: Record, key: str) -> str:
    """Such as "p=0.031" or "p≤0.002", with no space for a line to break at."""
    text = p_value(record, key)
    return f"p{'=' * text[0].isdigit()}{text}"


def edge_fields(record: Record) -> list[str]:
    return ["threshold"] if record.get("band_lower") is None else ["band_lower", "band_upper"]


def edge_word(record: Record) -> str:
    return edge_fields(record)[0].partition("_")[0]


def zones(record: Record) -> list[str]:
    """The suffixes of a record's zones, from the top down."""
    return ["plus", "minus"] if edge_word(record) == "threshold" else ["plus", "inside", "minus"]


def step_size(record: Record) -> float | None:
    """About one step of the series near its threshold, in the file's units, for rounding."""
    sigmas = [record[key] for key in ("sigma_plus", "sigma_minus") if record.get(key)]
    if not sigmas:
        first, last = record["first_value"], record["last_value"]
        travel = abs(last - first)
        if record["log"]:
            travel = abs(math.log(last / first)) * record[edge_fields(record)[0]]
        return float(travel / record["n"] ** 0.5) or None
    step = min(sigmas) * (record.get("horizon") or record["dt"]) ** 0.5
    return float(step * record[edge_fields(record)[0]] if record["log"] else step)


def threshold_text(record: Record, field: str = "threshold", end: str = "") -> str:
    """An edge or one of its bounds: in full if given, else rounded to its precision."""
    if record["threshold_source"] != "estimated":
        return numbers.number(record[field], 12)
    scale = step_size(record)
    if scale and record.get(f"{field}_low") is not None:
        scale = min(scale, record[f"{field}_high"] - record[f"{field}_low"])
    return numbers.level(record[field + end], scale)


def edges_text(record: Record) -> str:
    """The threshold, or the band as LOW to HIGH."""
    return " to ".join(threshold_text(record, field) for field in edge_fields(record))


def threshold_fact(record: Record) -> tuple[str, str]:
    default = "the default, as the series takes both signs"
    if record["log"]:
        default = "the default with --log for a series that keeps near it"
    why = {"zero": default, "given": "as given"}.get(record["threshold_source"], "estimated")
    if record.get("threshold_at_median"):
        why = "the median, as no switch was found"
    return edge_word(record).capitalize(), f"{edges_text(record)}, {why}."


def method_fact(record: Record) -> tuple[str, str]:
    names = {
        "exact": "Exact maximum likelihood",
        "robust": "Robust method of moments",
        "qmle": "The paper's closed form",
    }
    return "Method", f"{names[record['method']]}, {record['method_reason']}."


def reading_facts(record: Record) -> list[tuple[str, str]]:
    """What was read, and how its time is counted."""
    name = "" if record["series"] in (None, record["column"]) else f" for {record['series']}"
    what = "logarithms" if record["log"] else "values"
    read = (
        f"{record['n']:,} {what} of '{record['column']}'{name} in {source_label(record['source'])}"
    )
    if record["first_time"] is not None:
        read += f", {numbers.moment(record['first_time'])} to {numbers.moment(record['last_time'])}"
    step = f"Δt={numbers.number(record['dt'])}"
    if record["time_unit"] != "time unit":
        step += f" {record['time_unit']}{'s' * (record['dt'] != 1)}"
    if hours := record.get("trading_hours"):
        step += f" of trading time, at {hours:.3g} hours a day"
    missing = [f"{record['n_missing']:,} missing"] if record["n_missing"] else []
    parts = [read, *missing, step + " on average" * (not record["equal_steps"]), *record["notes"]]
    return [("Read", "; ".join(parts) + ".")]


# What was taken out of a series, in words.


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
