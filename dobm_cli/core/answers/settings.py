"""How a series is to be analysed, checked before any is read."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

from dobm_cli.core.evidence.bootstrap import BootstrapPlan
from dobm_cli.core.fitting.fit import Method
from dobm_cli.core.model import Pair, check_choice, check_level, checked_band, to_model_units
from dobm_cli.errors import UsageError
from dobm_cli.wording.fitting import Setting

MOST_DRAWS = 10**6


@dataclass(frozen=True)
class Settings:
    """Levels are in the file's units. None takes the default."""

    threshold: float | Literal["auto"] | None = None
    log: bool = False
    method: Method = "auto"
    level: float = 0.95
    draws: int | None = None
    seed: int = 0
    screened: int = 1
    """The number of series ranked together; a p-value must resolve that much finer."""
    band: Pair | Literal["auto"] | None = None
    drop_spikes: bool = False

    def __post_init__(self) -> None:
        check_choice("{--method}", self.method, *get_args(Method))
        check_level(self.level)
        if self.band is not None and self.threshold is not None:
            raise UsageError(Setting.TWO_KINDS_OF_EDGE())
        if isinstance(self.threshold, str):
            check_choice("{--threshold}, if not a number,", self.threshold, "auto")
        if self.band is not None and not (isinstance(self.band, str) and self.band == "auto"):
            object.__setattr__(self, "band", checked_band(self.band))
        self.fixed_edges()
        if not (self.draws is None or 1 <= self.draws <= MOST_DRAWS) or self.seed < 0:
            raise UsageError(
                "{--draws} must be from 1 to {:,}, and {--seed} at least 0.", MOST_DRAWS
            )

    @property
    def given(self) -> tuple[float, ...]:
        """The threshold or the band's edges, if they were given as numbers."""
        if isinstance(self.band, tuple):
            return self.band
        return (
            () if self.threshold is None or isinstance(self.threshold, str) else (self.threshold,)
        )

    def fixed_edges(self) -> tuple[float, ...]:
        """The same in the model's units."""
        flag = "{--threshold}" if self.band is None else "{--band}"
        return tuple(to_model_units(flag, edge, self.log) for edge in self.given)

    def significant(self, p_value: float | None) -> bool:
        return p_value is not None and self.plan.significant(p_value)

    @property
    def plan(self) -> BootstrapPlan:
        """For any test. `draws` are raised if no p-value from so few could be significant."""
        plan = BootstrapPlan(round(1 - self.level, 12), self.seed, self.draws)
        if self.draws is None or plan.significant(1 / (1 + self.draws)):
            return plan
        return replace(plan, exactly=round(2 / plan.size) - 1)

    @property
    def verdict_plan(self) -> BootstrapPlan:
        """For the test that a command leads with, which must also survive a screen's correction."""
        finest = max(min(0.002, self.plan.size / (2 * self.screened)), 1 / MOST_DRAWS)
        return replace(self.plan, finest=finest, patience=250)
