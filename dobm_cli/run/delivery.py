"""The two ends of every command: check the destinations first, and deliver the records last."""

import os
import pickle
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import chain
from pathlib import PurePath
from tempfile import SpooledTemporaryFile
from typing import IO, TYPE_CHECKING

import typer

from dobm_cli.errors import UsageError, keyword_errors
from dobm_cli.io.write.destination import check_destination, destination, write_text
from dobm_cli.io.write.records import Kind, Record, aligned, columns, csv_lines, json_lines
from dobm_cli.report.layout import render
from dobm_cli.report.messages import RunRemarks, labels, progress_bar
from dobm_cli.run.request import Target
from dobm_cli.run.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dobm_cli.report.plots.canvas import Drawing

File = str | os.PathLike[str]
Draw = Callable[[list[Record], str], bytes]

_STREAMED = ("json", "csv")
_MOST_BYTES_HELD = 1 << 22


def plot_format(path: str) -> str:
    kind = PurePath(path).suffix.lower()[1:]
    if kind not in ("png", "svg", "pdf"):
        raise UsageError("{--plot} must end in .png, .svg or .pdf, and '{}' does not.", path)
    return kind


def check_outputs(
    output: Target, inputs: Sequence[str], plot: str | None = None, many: bool = False
) -> None:
    check_destination("output", output.output, inputs)
    if plot is not None:
        plot_format(plot)
        if many:
            raise UsageError("{--plot} draws one series: name one, or drop {--plot}.")
        check_destination("plot", plot, [*inputs, *filter(None, [output.output])])


def save_plot(path: str, draw: Callable[[str], bytes]) -> None:
    """Write what `draw` gives for the path's format."""
    picture = draw(plot_format(path))
    with destination(path) as file:
        file.write(picture)


@keyword_errors()
def plotted(drawing: "Drawing", path: File | None) -> "Figure":
    """For Python: on a pyplot figure, or saved to a file."""
    from dobm_cli.report.plots.canvas import to_bytes

    if path is None:
        return drawing.on_screen()
    figure = drawing.figure()
    save_plot(os.fspath(path), partial(to_bytes, figure))
    return figure


def _from_first_success(
    kind: Kind, records: Iterator[Record], spool: IO[bytes]
) -> tuple[Sequence[str], Iterator[Record]]:
    """The columns, which only a success shows, and all the records; no columns if all failed.

    The failures that come before it wait in `spool`.
    """
    for count, one in enumerate(records):
        if one["error"] is None:
            spool.seek(0)
            failures = (pickle.load(spool) for _ in range(count))
            return columns(kind, [one]), chain(failures, [one], records)
        pickle.dump(one, spool)
    return (), records


def _write(
    records: Iterable[Record], fields: Sequence[str], output: Target, result: type[Result]
) -> Sequence[str]:
    """Gives the warnings that a table has put before the user's eyes."""
    whole = (aligned(result._kind, one, fields) for one in records)
    if output.form in _STREAMED:
        lines = json_lines(whole) if output.form == "json" else csv_lines(records, fields)
        write_text(output.output, lines, "utf-8")
        return ()
    rows = list(whole)
    if output.form != "table":
        from dobm_cli.report.paper import markup

        text = markup(result._kind, rows, labels(rows, result._label), output.form)
        write_text(output.output, [text], "utf-8")
        return ()
    write_text(output.output, [render(result._table(rows), terminal=to_terminal(output))])
    return result._in_table(rows[0]) if len(rows) == 1 and to_terminal(output) else ()


def to_terminal(output: Target) -> bool:
    return output.output in (None, "-") and sys.stdout.isatty()


def deliver(
    records: Iterable[Record],
    output: Target,
    result: type[Result],
    plot: tuple[str, Draw] | None = None,
) -> set[str]:
    """Write the records unless all failed, then their remarks; exit 1 if any failed.

    JSON and CSV are written as the records come. `plot` is a path, and what draws all the
    finished records. The result names the fields that were true in some record.
    """
    remarks, true, kept = RunRemarks(result._label), set[str](), []

    def noted(one: Record) -> Record:
        remarks.add(one)
        true.update(field for field, value in one.items() if value is True)
        if plot:
            kept.append(one)
        return one

    with ExitStack() as stack:
        if isinstance(records, Generator):
            stack.callback(records.close)  # stops the workers, if the records are not all wanted
        stack.enter_context(progress_bar(not (output.form in _STREAMED and to_terminal(output))))
        spool = stack.enter_context(SpooledTemporaryFile(_MOST_BYTES_HELD))
        fields, stream = _from_first_success(result._kind, map(noted, records), spool)
        if fields and isinstance(records, list):  # it may mix records with a band and without
            fields = columns(result._kind, records)
        shown = _write(stream, fields, output, result) if fields else ()
        if fields and plot:
            deque(stream, maxlen=0)  # what a closed pipe left unread
            save_plot(
                plot[0], partial(plot[1], [aligned(result._kind, one, fields) for one in kept])
            )
    remarks.tell(notes=output.form != "table" or remarks.records > 1, shown=shown)
    if remarks.failures:
        raise typer.Exit(1)
    return true
