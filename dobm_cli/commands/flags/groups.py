"""The groups of flags: the series, a model, the analysis, and where the results go."""

import os
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from dobm_cli.commands.flags.declare import CHOOSING, EXPERT, MANY, MODEL, OUTPUT, READING, flag
from dobm_cli.commands.flags.parsing import warn_unused
from dobm_cli.errors import UsageError
from dobm_cli.run.request import Format, read_options

if TYPE_CHECKING:
    from dobm_cli.core.answers.settings import Settings
    from dobm_cli.io.series import ReadOptions
    from dobm_cli.io.series.windows import Span


# The flags that choose series from files.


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


# The groups of flags that state a model, say how to analyse, and say where results go.


Scheme = Annotated[
    Literal["exact", "euler"], flag(EXPERT, "The exact sampler, or one Euler step a row.")
]
FreshSeed = Annotated[
    int | None, flag(None, "Random seed. Default: a fresh one, printed.", min=0, metavar="N")
]
SavedFit = Annotated[
    str | None,
    flag(None, "Use a fit saved by estimate --format json.", "--from", metavar="FIT.json"),
]
Start = Annotated[
    float | None, flag(MODEL, "Start value, in the file's units.", "--x0", metavar="X")
]


def parse_band(text: str) -> tuple[float, float]:
    """The edges in LOW:HIGH."""
    from dobm_cli.core.model import checked_band

    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise UsageError("{--band} must be LOW:HIGH, such as 7.75:7.85, not {!r}.", text) from None
    return checked_band((low, high))


@dataclass(frozen=True)
class Parameters:
    """Model flags; None is not given."""

    b_plus: Annotated[
        float | None, flag(MODEL, "Drift at or above the threshold.", metavar="B")
    ] = None
    b_minus: Annotated[float | None, flag(MODEL, "Drift below it.", metavar="B")] = None
    sigma_plus: Annotated[
        float | None, flag(MODEL, "Volatility at or above the threshold.", metavar="S")
    ] = None
    sigma_minus: Annotated[float | None, flag(MODEL, "Volatility below it.", metavar="S")] = None
    b_inside: Annotated[float | None, flag(MODEL, "Drift inside a band.", metavar="B")] = None
    sigma_inside: Annotated[float | None, flag(MODEL, "Volatility inside a band.", metavar="S")] = (
        None
    )

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


Level = Annotated[float, flag(MODEL, "Confidence level; tests reject at 1 minus it.", metavar="P")]
Log = Annotated[bool, flag(None, "Model the logarithm; levels stay in the file's units.", "--log")]


@dataclass(frozen=True)
class Inference:
    """How to analyse each series."""

    threshold: Annotated[
        str | None,
        flag(
            None,
            "The level, in the file's units, or auto to search for it. Default: 0 (1 with --log) "
            "if the series spends time on both sides of it, else auto.",
            metavar="X|auto",
        ),
    ] = None
    band: Annotated[
        str | None,
        flag(
            MODEL,
            "Two thresholds in place of one, or auto to find and test them.",
            metavar="LOW:HIGH|auto",
        ),
    ] = None
    log: Log = False
    drop_spikes: Annotated[
        bool,
        flag(MODEL, "Leave out isolated far-off values, such as bad prints.", "--drop-spikes"),
    ] = False
    method: Annotated[
        Literal["auto", "robust", "exact", "qmle"],
        flag(
            EXPERT,
            "exact is the likelihood; robust holds under changing volatility, heavy tails and "
            "bid-ask bounce; qmle is the paper's closed form. auto is exact if the model's checks "
            "pass, else robust.",
        ),
    ] = "auto"
    level: Level = 0.95
    draws: Annotated[
        int | None,
        flag(
            EXPERT,
            "Resampled paths behind a p-value. Default: until the decision is settled.",
            metavar="N",
        ),
    ] = None
    seed: Annotated[int, flag(EXPERT, "Seed of the resampling.", min=0, metavar="N")] = 0

    @property
    def parsed_threshold(self) -> float | Literal["auto"] | None:
        if self.threshold is None:
            return None
        if self.threshold.strip().lower() == "auto":
            return "auto"
        try:
            return float(self.threshold)
        except ValueError:
            raise UsageError(
                "{--threshold} must be a number or auto, not {!r}.", self.threshold
            ) from None

    def settings(self) -> "Settings":
        from dobm_cli.core.answers.settings import Settings

        band: tuple[float, float] | Literal["auto"] | None = None
        if self.band is not None:
            band = "auto" if self.band.strip().lower() == "auto" else parse_band(self.band)
        return Settings(
            self.parsed_threshold,
            self.log,
            self.method,
            self.level,
            self.draws,
            self.seed,
            band=band,
            drop_spikes=self.drop_spikes,
        )


_ENDINGS: dict[str, Format] = {".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex"}

OutputFile = Annotated[
    str | None, flag(None, "Write here, whole or not at all.", "--output", "-o", metavar="FILE")
]
Plot = Annotated[str | None, flag(None, "Also draw a .png, .svg or .pdf.", metavar="FILE")]
Rank = Annotated[
    bool,
    flag(MANY, "Strongest evidence of reversion first, with q-values for the screen.", "--rank"),
]


@dataclass(frozen=True)
class Workers:
    """Where the work is done."""

    jobs: Annotated[
        int | None,
        flag(
            MANY,
            "Worker processes. Default: the available cores, if there is enough work.",
            min=1,
            max=256,
            metavar="N",
        ),
    ] = None
    cluster: Annotated[
        str | None, flag(EXPERT, "Use the Dask scheduler at this address.", metavar="ADDRESS")
    ] = None

    def __post_init__(self) -> None:
        if self.cluster and self.jobs not in (None, 1):
            raise UsageError("{--cluster} brings its own workers: drop {--jobs}.")

    def unless(self, plot: str | None) -> "Workers":
        """These workers, or none if there is a plot of one series, which is drawn with its fit."""
        if plot is None:
            return self
        warn_unused(
            "with --plot, which is drawn in this process", self, but=["--jobs"] * (self.jobs == 1)
        )
        return Workers()


@dataclass(frozen=True)
class Output:
    """Where records go, and in which form."""

    format: Annotated[
        Format | None,
        flag(
            OUTPUT,
            "JSON is one record a line; markdown and latex are tables for a paper. Default: table, "
            "or what an --output ending in .csv, .json, .md or .tex implies.",
        ),
    ] = None
    output: OutputFile = None

    @property
    def form(self) -> Format:
        ending = os.path.splitext(self.output or "")[1].lower()
        return self.format or _ENDINGS.get(ending, "table")
