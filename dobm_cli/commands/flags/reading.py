"""The flags that choose series from files."""

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from dobm_cli.commands.flags.declare import CHOOSING, EXPERT, MANY, READING, flag
from dobm_cli.errors import UsageError
from dobm_cli.run.request import read_options

if TYPE_CHECKING:
    from dobm_cli.io.series import ReadOptions
    from dobm_cli.io.series.windows import Span


@dataclass(frozen=True)
class Source:
    """The files, and how to find a series in them."""

    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILE]...", help="CSV files; - or a pipe is stdin."),
    ] = None
    column: Annotated[
        list[str] | None,
        flag(None, "The values, by name or position. Repeat for several.", metavar="NAME|N"),
    ] = None
    time_column: Annotated[str | None, flag(READING, "The times, or none.", metavar="NAME|N")] = (
        None
    )
    delimiter: Annotated[str | None, flag(READING, "Field separator.", metavar="CHAR")] = None
    decimal: Annotated[str | None, flag(READING, "Decimal mark.", metavar="CHAR")] = None
    encoding: Annotated[str | None, flag(READING, "Such as cp1252.", metavar="NAME")] = None
    date_format: Annotated[str | None, flag(READING, "Such as %d/%m/%Y.", metavar="FORMAT")] = None
    na_value: Annotated[
        list[str] | None, flag(READING, "A mark of a missing value. Repeatable.", metavar="TEXT")
    ] = None
    timezone: Annotated[
        str | None,
        flag(CHOOSING, "The local clock of times in UTC, such as Europe/Berlin.", metavar="ZONE"),
    ] = None
    subtract: Annotated[
        str | None,
        flag(CHOOSING, "Less this column; with --log, less its logarithm.", metavar="NAME|N"),
    ] = None
    until: Annotated[str | None, flag(CHOOSING, "Up to the end of this time.", metavar="TIME")] = (
        None
    )
    by: Annotated[
        list[str] | None,
        flag(MANY, "One series for each label in this column. Repeatable.", metavar="NAME|N"),
    ] = None
    all_columns: Annotated[
        bool, flag(MANY, "One series for each numeric column.", "--all-columns")
    ] = False

    def __post_init__(self) -> None:
        if self.sources.count("-") > 1:
            raise UsageError("Stdin can be read only once: give - once.")

    @property
    def sources(self) -> list[str]:
        return self.files or ["-"]

    def check_stdin(self) -> None:
        if not self.files and (sys.stdin is None or sys.stdin.isatty()):
            raise UsageError("Name a CSV file, or pipe one in.")


@dataclass(frozen=True)
class Reading(Source):
    """Which series to take from them, and in which form."""

    dt: Annotated[
        float | None, flag(None, "Rows are this far apart, whatever the times.", metavar="X")
    ] = None
    clock: Annotated[
        Literal["rows", "elapsed"] | None,
        flag(EXPERT, "Equal steps (default for dates), or each its own length (for numbers)."),
    ] = None
    since: Annotated[
        str | None, flag(CHOOSING, "From this time on: 2010, 2010-06, 2010-06-30.", metavar="TIME")
    ] = None
    every: Annotated[
        str | None,
        flag(
            CHOOSING,
            "The last value of each day, week, month, quarter or year, or every N-th row.",
            metavar="PERIOD|N",
        ),
    ] = None
    weight: Annotated[
        str | None,
        flag(
            CHOOSING,
            "Subtract W times the second leg, or fit the hedge ratio. Default: 1; for pairs, fit.",
            metavar="W|fit",
        ),
    ] = None
    divide_by: Annotated[
        str | None, flag(CHOOSING, "The ratio to this column.", metavar="NAME|N")
    ] = None
    remove: Annotated[
        list[str] | None,
        flag(
            CHOOSING,
            "Analyse what is left without the daily, weekly and yearly cycles, or without a "
            "straight line. Repeat for both.",
            metavar="season|trend",
        ),
    ] = None
    period: Annotated[
        float | None,
        flag(CHOOSING, "The season is N rows long, whatever the dates.", metavar="N"),
    ] = None
    pairs: Annotated[
        bool, flag(MANY, "One hedged spread for each pair of the columns.", "--pairs")
    ] = False
    window: Annotated[
        str | None,
        flag(MANY, "One record per rolling window of N values, or of 5y, 3m.", metavar="N|SPAN"),
    ] = None
    step: Annotated[
        str | None, flag(MANY, "Move the window by this. Default: its length.", metavar="N|SPAN")
    ] = None
    align: Annotated[
        Literal["start", "end"],
        flag(EXPERT, "Count windows from the first value, or back from the last."),
    ] = "start"

    def __post_init__(self) -> None:
        if self.step is not None and self.window is None:
            raise UsageError("{--step} moves a window: give {--window} too.")
        if self.align == "end" and self.window is None:
            raise UsageError("{--align} places windows: give {--window} too.")
        if self.window is not None:
            _ = self.spans  # refused before any file is read
        super().__post_init__()

    @property
    def many(self) -> bool:
        several = len(self.sources) > 1 or len(self.column or ()) > 1
        return bool(several or self.by or self.all_columns or self.pairs or self.window)

    @property
    def spans(self) -> "tuple[Span, Span] | None":
        """The length of a window, and its step."""
        from dobm_cli.io.limits import MIN_VALUES
        from dobm_cli.io.series.windows import Span

        if self.window is None:
            return None
        size = Span.parse("window", self.window, MIN_VALUES)
        return size, size if self.step is None else Span.parse("step", self.step)

    def options(self, log: bool) -> "ReadOptions":
        from dobm_cli.core.model import check_number

        if self.dt is not None:
            check_number("{--dt}", self.dt, positive=True)
        self.check_stdin()
        return read_options(vars(self) | {"log": log})
