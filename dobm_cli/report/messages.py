"""What goes to stderr: notes, warnings, errors and progress."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from dobm_cli.report.numbers import moment
from dobm_cli.text import printable, source_label

Record = dict[str, Any]
Item = TypeVar("Item")

_MOST_REMARKS = 12


def say(kind: str, message: str) -> None:
    """One plain line on stderr. A stderr that is closed or full must not fail the run."""
    with suppress(OSError, AttributeError):
        sys.stderr.write(f"{kind}: {printable(message)}\n")
        sys.stderr.flush()


def labels(records: Sequence[Record]) -> list[str]:
    """For each record, the least that tells it from the others."""
    several = len({str(one.get("source")) for one in records}) > 1
    out = []
    for one in records:
        if "figure" in one:
            out.append(f"{one['regime']}, {one['steps']:,} steps")
            continue
        parts = [str(one["series"])] if one.get("series") is not None else []
        if one.get("source") is not None and (several or not (parts or one["window"])):
            parts.insert(0, source_label(str(one["source"])))
        if one.get("window"):
            end = one["last_time"]
            parts.append(f"#{one['window']}" if end is None else f"to {moment(end)}")
        out.append(" ".join(parts))
    return out


def tell(records: Sequence[Record], notes: bool) -> None:
    """Every error, and each distinct remark once; past a dozen, only how many more there are."""
    names = labels(records)
    remarks: dict[tuple[str, str], list[str]] = {}
    for kind in ("warning", "note") if notes else ("warning",):
        for one, name in zip(records, names, strict=True):
            for text in one[kind + "s"]:
                remarks.setdefault((kind, text), []).append(name)
    shown = list(remarks.items())[: _MOST_REMARKS if len(records) > 1 else None]
    for (kind, text), owners in shown:
        who = owners[0] if len(owners) == 1 else f"{len(owners)} of {len(records)}"
        say(kind, text if len(owners) == len(records) else f"{who}: {text}")
    if more := len(remarks) - len(shown):
        say("warning", f"{more} more remarks are in the records: use --format json or csv.")
    for one, name in zip(records, names, strict=True):
        if one["error"] is not None:
            say("error", one["error"] if name in one["error"] else f"{name}: {one['error']}")


def tracked(items: Iterable[Item], what: str, total: int | None = None) -> Iterator[Item]:
    """The items, with a progress bar if stderr is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield from items
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), *([] if total else [MofNCompleteColumn()]))
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(what, total=total)
        for item in items:
            progress.advance(task)
            yield item
