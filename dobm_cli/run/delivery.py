"""The two ends of every command: check the destinations first, and deliver the records last."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import PurePath

import typer
from rich.console import RenderableType

from dobm_cli.errors import UsageError
from dobm_cli.io.write.destination import check_destination, destination
from dobm_cli.io.write.records import Record, aligned, columns, csv_lines, json_lines
from dobm_cli.report.layout import render
from dobm_cli.report.remarks import Remarks
from dobm_cli.run.request import Target

Table = Callable[[list[Record]], RenderableType]
Draw = Callable[[list[Record], str], bytes]


def plot_format(path: str) -> str:
    kind = PurePath(path).suffix.lower()[1:]
    if kind not in ("png", "svg", "pdf"):
        raise UsageError(f"--plot must end in .png, .svg or .pdf, and '{path}' does not.")
    return kind


def check_outputs(
    output: Target, inputs: Sequence[str], plot: str | None = None, many: bool = False
) -> None:
    check_destination("--output", output.output, inputs)
    if plot is not None:
        plot_format(plot)
        if many:
            raise UsageError("--plot draws one series: name one, or drop --plot.")
        check_destination("--plot", plot, [*inputs, *filter(None, [output.output])])


def save_plot(path: str, draw: Callable[[str], bytes]) -> None:
    """Write what `draw` gives for the path's format."""
    picture = draw(plot_format(path))
    with destination(path) as file:
        file.write(picture)


def _from_first_success(records: Iterable[Record]) -> tuple[Sequence[str], Iterator[Record]]:
    """The columns, which only a success shows, and all the records; no columns if all failed."""
    records = iter(records)
    held = []
    for one in records:
        held.append(one)
        if one["error"] is None:
            return columns(held), chain(held, records)
    return (), iter(())


def _write(records: Iterable[Record], fields: Sequence[str], output: Target, table: Table) -> None:
    to_stdout, encoding = output.output in (None, "-"), "utf-8"
    if output.form == "table":
        rows = [aligned(one, fields) for one in records]
        lines: Iterable[str] = [render(table(rows), terminal=to_stdout and sys.stdout.isatty())]
        encoding = sys.stdout.encoding if to_stdout else encoding
    else:
        lines = (json_lines if output.form == "json" else csv_lines)(records, fields)
    with destination(output.output) as file:
        for line in lines:
            file.write(line.encode(encoding, "replace"))
            file.flush()


def deliver(
    records: Iterable[Record], output: Target, table: Table, plot: tuple[str, Draw] | None = None
) -> set[str]:
    """Write the records unless all failed, then their remarks; exit 1 if any failed.

    JSON and CSV are written as the records come. `plot` is a path, and what draws all the
    finished records. The result names the fields that were true in some record.
    """
    remarks, true, kept = Remarks(), set[str](), []

    def noted(one: Record) -> Record:
        remarks.add(one)
        true.update(field for field, value in one.items() if value is True)
        if plot:
            kept.append(one)
        return one

    fields, stream = _from_first_success(map(noted, records))
    if fields:
        # A list may mix records with a band and without one.
        _write(stream, columns(records) if isinstance(records, list) else fields, output, table)
        if plot:
            deque(stream, maxlen=0)  # what a closed pipe left unread
            save_plot(plot[0], partial(plot[1], [aligned(one, fields) for one in kept]))
    remarks.tell(notes=output.form != "table" or remarks.records > 1)
    if remarks.failures:
        raise typer.Exit(1)
    return true
