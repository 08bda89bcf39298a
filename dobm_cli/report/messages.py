"""What goes to stderr: notes, warnings, errors and progress."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import Any, TypeVar

from dobm_cli.report.numbers import moment
from dobm_cli.stopping import tidied
from dobm_cli.text import printable, source_label
from dobm_cli.wording import worded

Record = dict[str, Any]
Item = TypeVar("Item")
Label = Callable[[Record, bool], str]


_state: dict[str, Any] = {"quiet": False, "bar": True, "flags": {}}


@contextmanager
def _setting(name: str, value: object) -> Iterator[None]:
    before, _state[name] = _state[name], value
    try:
        yield
    finally:
        _state[name] = before


def is_quiet() -> bool:
    return bool(_state["quiet"])


def set_given_flags(flags: dict[str, object]) -> None:
    """The flags on the command line of the present run, with their values."""
    _state["flags"] = flags


def given_flags() -> dict[str, object]:
    return dict(_state["flags"])


def as_said(message: str) -> str:
    """With flags, and with no advice to give those that were."""
    return worded(message, {flag[2:].replace("-", "_"): v for flag, v in given_flags().items()})


@contextmanager
def quietly(quiet: bool) -> Iterator[None]:
    """If `quiet`, only errors and alerts are said within; the libraries' warnings are not."""
    with ExitStack() as stack:
        if quiet:
            import logging

            stack.enter_context(_setting("quiet", True))
            stack.enter_context(warnings.catch_warnings(action="ignore"))
            stack.callback(logging.disable, logging.NOTSET)
            logging.disable(logging.WARNING)
        yield


def progress_bar(wanted: bool) -> AbstractContextManager[None]:
    """Within, `tracked` shows a bar only if it is wanted."""
    return _setting("bar", wanted)


def say(kind: str, message: str) -> None:
    """One plain line on stderr. A stderr that is closed or full must not fail the run."""
    if kind in ("error", "alert") or not is_quiet():
        with suppress(OSError, AttributeError):
            sys.stderr.write(f"{kind}: {printable(as_said(message))}\n")
            sys.stderr.flush()


def say_compiling(kept: bool) -> None:
    later = "Later runs reuse them." if kept else "To keep them, set NUMBA_CACHE_DIR to a folder."
    say("note", f"Compiling the inner loops, which takes some seconds. {later}")


def label(one: Record, several_sources: bool) -> str:
    """The least that tells a record from the others of its run."""
    parts = [str(one["series"])] if one.get("series") is not None else []
    if one.get("source") is not None and (several_sources or not (parts or one["window"])):
        parts.insert(0, source_label(str(one["source"])))
    if one.get("window"):
        end = one["last_time"]
        parts.append(f"#{one['window']}" if end is None else f"to {moment(end)}")
    return " ".join(parts)


def labels(records: Sequence[Record], label: Label = label) -> list[str]:
    several = len({str(one.get("source")) for one in records}) > 1
    return [label(one, several) for one in records]


def tracked(items: Iterable[Item], what: str, total: int | None = None) -> Iterator[Item]:
    """The items, with a progress bar if stderr is a terminal."""
    if is_quiet() or not _state["bar"] or sys.stderr is None or not sys.stderr.isatty():
        yield from items
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), *([] if total else [MofNCompleteColumn()]))
    console = Console(stderr=True)
    progress = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    with tidied(console.show_cursor), progress:
        task = progress.add_task(what, total=total)
        for item in items:
            progress.advance(task)
            yield item
