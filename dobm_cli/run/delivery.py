"""The two ends of every command: check the destinations first, and deliver the records last."""

import sys
from collections.abc import Callable, Sequence
from pathlib import PurePath

import typer
from rich.console import RenderableType

from dobm_cli.commands.flags.output import Output
from dobm_cli.errors import UsageError
from dobm_cli.io.write.destination import check_destination, destination
from dobm_cli.io.write.records import Record, aligned, to_csv, to_json
from dobm_cli.report.layout import render
from dobm_cli.report.messages import tell


def plot_format(path: str) -> str:
    kind = PurePath(path).suffix.lower()[1:]
    if kind not in ("png", "svg", "pdf"):
        raise UsageError(f"--plot must end in .png, .svg or .pdf, and '{path}' does not.")
    return kind


def check_outputs(
    output: Output, inputs: Sequence[str], plot: str | None = None, many: bool = False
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


def deliver(
    records: Sequence[Record], output: Output, table: Callable[[list[Record]], RenderableType]
) -> None:
    """Write the records unless all failed, then their remarks; exit 1 if any failed."""
    failures = sum(one["error"] is not None for one in records)
    if failures < len(records):
        rows, to_stdout = aligned(records), output.output in (None, "-")
        if output.format == "table":
            text = render(table(rows), terminal=to_stdout and sys.stdout.isatty())
            data = text.encode(sys.stdout.encoding if to_stdout else "utf-8", "replace")
        else:
            data = (to_json if output.format == "json" else to_csv)(rows).encode()
        with destination(output.output) as file:
            file.write(data)
    tell(records, notes=output.format != "table" or len(records) > 1)
    if failures:
        raise typer.Exit(1)
