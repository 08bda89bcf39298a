"""The groups of flags that state a model, say how to analyse, and say where results go."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from dobm_cli.commands.flags.declare import EXPERT, MANY, MODEL, OUTPUT, flag
from dobm_cli.commands.flags.unused import warn_unused
from dobm_cli.errors import UsageError
from dobm_cli.run.request import Format

if TYPE_CHECKING:
    from dobm_cli.core.answers.settings import Settings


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
