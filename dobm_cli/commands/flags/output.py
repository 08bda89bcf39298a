"""The flags that say where work is done and where results go."""

from dataclasses import dataclass
from typing import Annotated, Literal

from dobm_cli.commands.flags.declare import MANY, OUTPUT, flag, switch
from dobm_cli.errors import UsageError
from dobm_cli.run.request import Format

OutputFile = Annotated[
    str | None,
    flag(OUTPUT, "Write here, whole or not at all.", "--output", "-o", metavar="FILE"),
]
Plot = Annotated[str | None, flag(OUTPUT, "Also draw a .png, .svg or .pdf.", metavar="FILE")]
Rank = Annotated[
    bool,
    switch(MANY, "Strongest evidence of reversion first, with q-values for the screen.", "--rank"),
]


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

    @property
    def form(self) -> Format:
        return self.format
