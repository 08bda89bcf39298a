"""Flags that several commands share, declared once in groups. Imports nothing heavy."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from typing import Annotated, Any, Literal

import typer

from dobm_cli.errors import UsageError


def flag(panel: str | None, text: str, *names: str, **settings: Any) -> Any:
    """An option in one panel of --help."""
    return typer.Option(*names, help=text, rich_help_panel=panel, **settings)


def switch(panel: str | None, text: str, name: str, **settings: Any) -> Any:
    """An option that takes no value; the blank keeps --help from showing a type for it."""
    return flag(panel, text, name, metavar=" ", **settings)


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each dataclass parameter of a command as that dataclass's own fields."""
    parameters = inspect.signature(command).parameters
    groups = {
        name: list(inspect.signature(parameter.annotation).parameters.values())
        for name, parameter in parameters.items()
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation)
    }
    flat = [
        member.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        for member in groups.get(name, [parameter])
    ]

    @wraps(command)
    def run(**values: Any) -> None:
        gathered = {
            name: parameters[name].annotation(**{m.name: values.pop(m.name) for m in members})
            for name, members in groups.items()
        }
        command(**gathered, **values)

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {member.name: member.annotation for member in flat}
    return run


READING, MANY, MODEL, OUTPUT = "Reading the file", "Many series", "Model", "Output"

Level = Annotated[float, flag(None, "Confidence level; tests reject at 1 minus it.", metavar="P")]
Log = Annotated[
    bool, switch(None, "Model the logarithm; levels stay in the file's units.", "--log")
]
Scheme = Annotated[
    Literal["exact", "euler"], flag(None, "The exact sampler, or one Euler step a row.")
]
FreshSeed = Annotated[
    int | None, flag(None, "Random seed. Default: a fresh one, printed.", min=0, metavar="N")
]
OutputFile = Annotated[
    str | None,
    flag(OUTPUT, "Write here, whole or not at all.", "--output", "-o", metavar="FILE"),
]
Plot = Annotated[str | None, flag(OUTPUT, "Also draw a .png, .svg or .pdf.", metavar="FILE")]
SavedFit = Annotated[
    str | None,
    flag(MODEL, "Use a fit saved by estimate --format json.", "--from", metavar="FIT.json"),
]
Start = Annotated[
    float | None, flag(MODEL, "Start value, in the file's units.", "--x0", metavar="X")
]


@dataclass(frozen=True)
class Reading:
    """Which series to take from which files."""

    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILE]...", help="CSV files; - or a pipe is stdin."),
    ] = None
    column: Annotated[
        list[str] | None,
        flag(READING, "The values, by name or position. Repeat for several.", metavar="NAME|N"),
    ] = None
    time_column: Annotated[str | None, flag(READING, "The times, or none.", metavar="NAME|N")] = (
        None
    )
    dt: Annotated[
        float | None, flag(READING, "Rows are this far apart, whatever the times.", metavar="X")
    ] = None
    clock: Annotated[
        Literal["rows", "elapsed"] | None,
        flag(READING, "Equal steps (default for dates), or each its own length (for numbers)."),
    ] = None
    delimiter: Annotated[str | None, flag(READING, "Field separator.", metavar="CHAR")] = None
    decimal: Annotated[str | None, flag(READING, "Decimal mark.", metavar="CHAR")] = None
    encoding: Annotated[str | None, flag(READING, "Such as cp1252.", metavar="NAME")] = None
    date_format: Annotated[str | None, flag(READING, "Such as %d/%m/%Y.", metavar="FORMAT")] = None
    na_value: Annotated[
        list[str] | None, flag(READING, "A mark of a missing value. Repeatable.", metavar="TEXT")
    ] = None
    by: Annotated[
        str | None, flag(MANY, "One series for each label in this column.", metavar="NAME|N")
    ] = None
    all_columns: Annotated[
        bool, switch(MANY, "One series for each numeric column.", "--all-columns")
    ] = False
    window: Annotated[
        int | None, flag(MANY, "One record per rolling window of N values.", min=3, metavar="N")
    ] = None
    step: Annotated[
        int | None, flag(MANY, "Move the window by K values. Default: N.", min=1, metavar="K")
    ] = None

    def __post_init__(self) -> None:
        if self.step and not self.window:
            raise UsageError("--step moves a window: give --window too.")
        if self.sources.count("-") > 1:
            raise UsageError("Stdin can be read only once: give - once.")

    @property
    def sources(self) -> list[str]:
        return self.files or ["-"]

    @property
    def many(self) -> bool:
        several = len(self.sources) > 1 or len(self.column or ()) > 1
        return bool(several or self.by or self.all_columns or self.window)


@dataclass(frozen=True)
class Inference:
    """How to analyse each series."""

    threshold: Annotated[
        str | None,
        flag(
            None,
            "In the file's units. Default: 0 if the series takes both signs, else auto.",
            metavar="X|auto",
        ),
    ] = None
    log: Log = False
    method: Annotated[
        Literal["exact", "qmle"], flag(None, "The exact likelihood, or the paper's closed form.")
    ] = "exact"
    level: Level = 0.95
    draws: Annotated[int, flag(None, "Resampled paths behind a p-value.", metavar="N")] = 499
    seed: Annotated[int, flag(None, "Seed of the resampling.", min=0, metavar="N")] = 0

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
                f"--threshold must be a number or auto, not {self.threshold!r}."
            ) from None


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

    @property
    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Workers:
    """Where the work is done."""

    jobs: Annotated[int, flag(MANY, "Local worker processes.", min=1, max=256, metavar="N")] = 1
    cluster: Annotated[
        str | None, flag(MANY, "Use the Dask scheduler at this address.", metavar="ADDRESS")
    ] = None

    def __post_init__(self) -> None:
        if self.cluster and self.jobs > 1:
            raise UsageError("--cluster brings its own workers: drop --jobs.")


@dataclass(frozen=True)
class Output:
    """Where records go, and in which form."""

    format: Annotated[
        Literal["table", "json", "csv"], flag(OUTPUT, "JSON is one record a line.")
    ] = "table"
    output: OutputFile = None
