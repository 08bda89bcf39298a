"""What goes to stderr: notes, warnings, errors and progress."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from dobm_cli.report.numbers import moment
from dobm_cli.text import printable, source_label

Record = dict[str, Any]
Item = TypeVar("Item")


def say(kind: str, message: str) -> None:
    """One plain line on stderr. A stderr that is closed or full must not fail the run."""
    with suppress(OSError, AttributeError):
        sys.stderr.write(f"{kind}: {printable(message)}\n")
        sys.stderr.flush()


def label(one: Record, several_sources: bool) -> str:
    """The least that tells a record from the others of its run."""
    if "figure" in one:
        return f"{one['regime']}, {one['steps']:,} steps"
    parts = [str(one["series"])] if one.get("series") is not None else []
    if one.get("source") is not None and (several_sources or not (parts or one["window"])):
        parts.insert(0, source_label(str(one["source"])))
    if one.get("window"):
        end = one["last_time"]
        parts.append(f"#{one['window']}" if end is None else f"to {moment(end)}")
    return " ".join(parts)


def labels(records: Sequence[Record]) -> list[str]:
    several = len({str(one.get("source")) for one in records}) > 1
    return [label(one, several) for one in records]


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
