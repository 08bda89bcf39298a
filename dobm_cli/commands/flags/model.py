"""The flags that state a model, and how it is simulated."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from dobm_cli.commands.flags.declare import MODEL, flag

Scheme = Annotated[
    Literal["exact", "euler"], flag(None, "The exact sampler, or one Euler step a row.")
]
FreshSeed = Annotated[
    int | None, flag(None, "Random seed. Default: a fresh one, printed.", min=0, metavar="N")
]
SavedFit = Annotated[
    str | None,
    flag(MODEL, "Use a fit saved by estimate --format json.", "--from", metavar="FIT.json"),
]
Start = Annotated[
    float | None, flag(MODEL, "Start value, in the file's units.", "--x0", metavar="X")
]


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
