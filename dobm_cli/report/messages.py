"""What goes to stderr: notes, warnings, errors and progress."""

import sys
import warnings
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from dobm_cli.report.numbers import moment
from dobm_cli.stopping import tidied
from dobm_cli.text import printable, source_label
from dobm_cli.wording import Message, kind_of, parts, worded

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


# The notes, warnings and errors of a run, each said once however many series share it.


_MOST_LINES, _MOST_NAMES, _MOST_KEPT = 12, 3, 1000


@dataclass
class _Remark:
    """The messages of one kind, and whether their facts differ by more than the series' names."""

    count: int = 0
    varies: bool = False
    examples: list[tuple[Record, str]] = field(default_factory=list)


def _shape(kind: str, text: str) -> object:
    """What like messages share. An error is known by its cause too, which is one of its facts."""
    if kind != "error" and (sentence := kind_of(text)):
        return sentence
    return tuple(part.templates for part in parts(text) if isinstance(part, Message)) or text


def _facts(text: str) -> list[str]:
    return [str(part) for part in parts(text) if not isinstance(part, Message)]


def _details(one: Record, text: str) -> tuple[str, ...]:
    """A message's facts, less the names of its series."""
    names = source_label(str(one.get("source"))), one.get("series"), one.get("column")
    return tuple(fact for fact in _facts(text) if fact not in (*names, *map(repr, names)))


class RunRemarks:
    """Takes a run's records one by one, in memory that does not grow with them."""

    def __init__(self, label: Label = label) -> None:
        self._label = label
        self.records = self.failures = 0
        self._sources: set[str] = set()
        self._found: dict[str, dict[object, _Remark]] = {"warning": {}, "note": {}, "error": {}}

    def add(self, one: Record) -> None:
        """It also gives the record's messages their last wording."""
        one["warnings"] = [*map(as_said, one["warnings"])]
        one["error"] = one["error"] and as_said(one["error"])
        self.records += 1
        self.failures += one["error"] is not None
        self._sources.add(str(one.get("source")))
        for kind, found in self._found.items():
            texts = filter(None, [one["error"]]) if kind == "error" else one[kind + "s"]
            shapes: set[object] = set()
            for text in dict.fromkeys(texts):
                shape, details = _shape(kind, text), _details(one, text)
                shapes.add(shape := (shape, details) if shape in shapes else shape)
                if shape in found or len(found) < _MOST_KEPT:
                    remark = found.setdefault(shape, _Remark())
                    remark.count += 1
                    if remark.count <= _MOST_NAMES:
                        remark.examples.append((one, text))
                    first = remark.examples[0]
                    remark.varies |= text != first[1] and details != _details(*first)

    def _name(self, one: Record) -> str:
        several = len(self._sources) > 1
        nameless = one.get("window") and one.get("series") is None and not several
        return "window " * bool(nameless) + self._label(one, several)

    def _lines(self, kind: str, remark: _Remark) -> list[str]:
        named = [(self._name(one), text) for one, text in remark.examples]
        own = [
            text if kind == "error" and {name, repr(name)} & {*_facts(text)} else f"{name}: {text}"
            for name, text in named
        ]
        text, everyone = named[0][1], remark.count == self.records
        if everyone and kind != "error" and not remark.varies:
            return [text]
        # A few with figures of their own, such as line numbers, are each worth a line.
        few = remark.varies and remark.count <= _MOST_NAMES and not everyone
        if remark.count == 1 or few:
            return own
        who = f"all {self.records:,}" if everyone else f"{remark.count:,} of {self.records:,}"
        if not everyone and remark.count <= _MOST_NAMES:
            who += f" ({', '.join(name for name, _ in named)})"
        alike = not remark.varies and len({text for _, text in named}) == 1
        return [f"{who}: {text}" if alike else f"{who}, such as {own[0]}"]

    def tell(self, notes: bool, shown: Container[str] = ()) -> None:
        """Each remark on stderr; of many series, a dozen of a kind and how many more there are.

        The warnings that a table has `shown` are not repeated.
        """
        for kind, found in self._found.items():
            if kind == "note" and not notes:
                continue
            lines = [line for remark in found.values() for line in self._lines(kind, remark)]
            lines = [line for line in lines if line not in shown]
            first = lines[:_MOST_LINES] if self.records > 1 else lines
            for line in first:
                say(kind, line)
            if more := len(lines) - len(first):
                written = self.failures < self.records
                say(kind, f"And {more:,} more" + ": see --format json or csv" * written + ".")
