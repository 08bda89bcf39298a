"""What every analysis of a series starts from: checked settings, the path and its threshold."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from dobm_cli.core.fitting.closed_form import MIN_STEPS
from dobm_cli.core.fitting.fit import Fit, Method
from dobm_cli.core.fitting.threshold import Search, find_threshold
from dobm_cli.core.model import SIDES, WHERE, to_file_units, to_model_units
from dobm_cli.core.path import Path, checked_path
from dobm_cli.errors import UsageError

MOST_DRAWS = 10**6
NOTABLE_BIAS = 0.5
"""The step bias, in standard errors, from which the closed form's intervals visibly fail."""


def check_choice(flag: str, value: str, *choices: str) -> None:
    if value not in choices:
        raise UsageError(f"{flag} must be {' or '.join(choices)}, not {value!r}.")


def check_level(level: float) -> None:
    if not 0 < level <= 0.9999:
        raise UsageError(f"--level must be above 0 and at most 0.9999, such as 0.95; not {level}.")


def optional(value: float) -> float | None:
    """A plain float, or None for what is undefined."""
    return float(value) if math.isfinite(value) else None


@dataclass(frozen=True)
class Settings:
    """How to analyse a series. The threshold is in the file's units; None takes the default."""

    threshold: float | Literal["auto"] | None = None
    log: bool = False
    method: Method = "exact"
    level: float = 0.95
    draws: int = 499
    seed: int = 0
    screened: int = 1
    """The number of series ranked together; a p-value must resolve that much finer."""

    def __post_init__(self) -> None:
        check_choice("--method", self.method, "exact", "qmle")
        check_level(self.level)
        if isinstance(self.threshold, str):
            check_choice("--threshold, if not a number,", self.threshold, "auto")
        elif self.threshold is not None:
            to_model_units("--threshold", self.threshold, self.log)
        if not 1 <= self.draws <= MOST_DRAWS or self.seed < 0:
            raise UsageError(f"--draws must be from 1 to {MOST_DRAWS:,}, and --seed at least 0.")

    def significant(self, p_value: float) -> bool:
        return p_value <= 1 - self.level + 1e-12

    @property
    def enough_draws(self) -> int:
        """`draws`, raised if no p-value from so few could be significant."""
        if self.significant(1 / (1 + self.draws)):
            return self.draws
        return round(2 / (1 - self.level)) - 1


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """The fields that every result on a series has."""

    threshold: float
    threshold_source: str
    method: str
    level: float
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Subject:
    """A path with its threshold, in the model's units."""

    path: Path
    threshold: float
    search: Search | None
    settings: Settings

    @property
    def fixed_threshold(self) -> float | None:
        """The threshold, or None if each resampled path must search for its own."""
        return None if self.search else self.threshold

    def analysis(self, fit: Fit, warnings: list[str]) -> Analysis:
        """The common fields, with the common warnings after the analysis's own."""
        given = self.settings.threshold
        if given is None or isinstance(given, str):
            given = to_file_units(self.threshold, self.settings.log)
            source = "estimated" if self.search else "zero"
        else:
            source = "given"
        return Analysis(
            threshold=float(given),
            threshold_source=source,
            method=self.settings.method,
            level=self.settings.level,
            warnings=(*warnings, *_side_warnings(fit), *self._data_warnings()),
        )

    def _data_warnings(self) -> list[str]:
        out, steps, settings = [], self.path.steps, self.settings
        if self.search and math.isnan(self.search.low):
            out.append(
                "The exact likelihood could not refine the threshold, so it is the plain scan's "
                "and has no interval."
            )
        on_it = np.count_nonzero(steps.start == self.threshold)
        if on_it >= max(MIN_STEPS, len(steps) / 100):
            out.append(
                f"{on_it:,} values lie exactly on the threshold and count as above it. If they "
                "are rounded, put --threshold halfway between two ticks."
            )
        if (still := np.count_nonzero(steps.start == steps.end) / len(steps)) > 0.3:
            out.append(
                f"{still:.0%} of the steps are zero. A diffusion suits such coarse or stale "
                "values poorly: sample them less often."
            )
        if settings.enough_draws != settings.draws:
            out.append(
                f"{settings.draws} draws could never be significant at this level, so "
                f"{settings.enough_draws:,} were used."
            )
        return out


def _side_warnings(fit: Fit) -> list[str]:
    out = []
    for side in np.flatnonzero(~fit.tally.usable):
        steps, where = int(fit.tally.steps[side]), f"{WHERE[side]} the threshold"
        if steps == 0:
            out.append(f"No step starts {where}, so that side has no estimates.")
        elif steps < MIN_STEPS:
            out.append(
                f"Only {steps} of the steps start {where}, and an interval or a test needs "
                f"{MIN_STEPS}. That side has rough closed-form values only."
            )
        else:
            out.append(f"The series never moves {where}, so that side has no volatility.")
    return out


def step_bias_warnings(fit: Fit) -> list[str]:
    """For a closed-form fit: a warning if its bias is comparable to its standard error."""
    ratios = np.nan_to_num(np.abs(fit.tally.step_bias) / fit.drift_se)
    side = max(SIDES, key=lambda s: ratios[s])
    if ratios[side] < NOTABLE_BIAS:
        return []
    return [
        f"The steps are too coarse for the closed form: its step bias {WHERE[side]} the "
        f"threshold is about {ratios[side]:.1f} standard errors. Use --method exact."
    ]


def prepare(values: ArrayLike, dt: ArrayLike, settings: Settings) -> Subject:
    """Check a series and settle its threshold: by default 0 if it takes both signs, else sought."""
    path, threshold = checked_path(values, dt, settings.log), settings.threshold
    if threshold is None and path.values.min() < 0 < path.values.max():
        return Subject(path, 0.0, None, settings)
    if threshold is None or isinstance(threshold, str):
        search = find_threshold(path, settings.level)
        return Subject(path, search.threshold, search, settings)
    return Subject(path, to_model_units("--threshold", threshold, settings.log), None, settings)
