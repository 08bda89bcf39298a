"""How well the estimator does on simulated paths, beside what the paper's limit laws promise."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from dobm_cli.core.fitting.fit import Method
from dobm_cli.core.fitting.intervals import critical_values
from dobm_cli.core.fitting.methods import fit
from dobm_cli.core.fitting.wilks import Ratio, closed_form_ratio, exact_ratio, wald
from dobm_cli.core.law.limits import limit_law
from dobm_cli.core.law.regimes import classify
from dobm_cli.core.model import MINUS, PLUS, SIDES, SUFFIX, WHERE, Floats, Model, check_level
from dobm_cli.core.simulation.sampler import Scheme, check_size, sample_path, stream
from dobm_cli.errors import DataError, UsageError
from dobm_cli.wording.forecasts import Simulating

MOST_STEPS, MOST_PATHS = 10**8, 10**7
_BINS = 48

# The columns of one path's outcome.
_DRIFT, _MARGIN, _P_VALUE, _END_SIDE = slice(0, 2), slice(2, 4), 4, 5


@dataclass(frozen=True)
class Design:
    """One setting of a study. Paths start at the threshold, which the fit is given."""

    model: Model
    dt: float
    steps: int
    paths: int
    seed: int
    scheme: Scheme = "exact"
    method: Method = "exact"
    level: float = 0.95

    def __post_init__(self) -> None:
        check_level(self.level)
        check_size(self.model, self.dt, self.steps, self.paths, self.scheme)
        if not 2 <= self.steps <= MOST_STEPS or self.paths > MOST_PATHS:
            raise UsageError(
                "A study takes from 2 to {:.0e} {--steps}, and at most {:.0e} {--paths}.",
                MOST_STEPS,
                MOST_PATHS,
            )


@dataclass(frozen=True)
class Comparison:
    """Estimates, rescaled as their limit law asks, beside that law."""

    side: int
    abandoned: bool
    law: str
    rate: float | None
    paths: int
    distance: float
    """The Kolmogorov–Smirnov distance."""
    edges: Floats
    simulated: Floats
    """The density in each bin."""
    grid: Floats
    theoretical: Floats


@dataclass(frozen=True)
class Summary:
    """The fields of one record of `dobm study`, and the comparisons behind its distances."""

    fields: dict[str, Any]
    comparisons: list[Comparison]


def run_paths(design: Design, indices: range) -> Floats:
    """One row of outcomes for each of these paths; NaN where there is none."""
    model, out = design.model, np.full((len(indices), 6), np.nan)
    for row, index in zip(out, indices, strict=True):
        rng = stream(design.seed, index)
        path = sample_path(model, model.threshold, design.dt, design.steps, rng, design.scheme)
        row[_END_SIDE] = path.values[-1] < model.threshold
        try:
            fitted = fit(path, model.threshold, design.method)
            row[_DRIFT] = fitted.drift
            row[_MARGIN] = critical_values(fitted.sums, design.level) * fitted.drift_se
            if fitted.sums.usable.any():
                tests: dict[str, Callable[..., Ratio]] = {
                    "exact": partial(exact_ratio, path),
                    "robust": wald,
                }
                test = tests.get(fitted.method, closed_form_ratio)
                row[_P_VALUE] = test(fitted, model.drift).p_value
        except DataError:
            continue  # counted as undefined
    return out


def _compare(design: Design, estimates: Floats, side: int, abandoned: bool) -> Comparison:
    law = limit_law(design.model, SUFFIX[side], abandoned=abandoned)
    sample = np.sort(estimates)
    if law.rate is not None:
        sample = (sample - design.model.drift[side]) * (design.dt * design.steps) ** law.rate
    n = len(sample)
    cdf = np.concatenate([law.cdf(part) for part in np.array_split(sample, 1 + n // 2000)])
    distance = float(np.abs(cdf - (np.arange(n) + 0.5) / n).max() + 0.5 / n)
    # All laws but the normal have heavy tails, which would squeeze the picture into one bin.
    first, third = np.quantile(sample, [0.25, 0.75])
    reach = 2.5 * (third - first) or abs(first) or 1.0
    low, high = first - reach, third + reach
    if law.rate is None:
        low, high = (max(low, 0), high) if high > -low else (low, min(high, 0))
    edges, fine = np.linspace(low, high, _BINS + 1), np.linspace(low, high, 8 * _BINS + 1)
    simulated = np.histogram(sample, edges)[0] / (n * np.diff(edges))
    curve = (fine[1:] + fine[:-1]) / 2, np.diff(law.cdf(fine)) / np.diff(fine)
    return Comparison(side, abandoned, law.name, law.rate, n, distance, edges, simulated, *curve)


def _mean(values: np.typing.NDArray[Any]) -> float | None:
    return float(values.mean()) if len(values) else None


def summarise(design: Design, outcomes: Floats) -> Summary:
    """Bias, error and coverage over the paths where they are defined, and the laws' distances."""
    regime, p_values = classify(design.model).regime, outcomes[:, _P_VALUE]
    settings = {name: value for name, value in vars(design).items() if name != "model"}
    fields: dict[str, Any] = {"regime": regime, **design.model.parameters}
    fields |= {"threshold": design.model.threshold, **settings}
    fields["rejection_rate"] = _mean(p_values[~np.isnan(p_values)] <= 1 - design.level)
    comparisons: list[Comparison] = []
    warnings = []
    for side in SIDES:
        estimates, margins = outcomes[:, _DRIFT][:, side], outcomes[:, _MARGIN][:, side]
        defined, bounded = ~np.isnan(estimates), ~np.isnan(margins)
        errors = estimates - design.model.drift[side]
        ends_here = outcomes[:, _END_SIDE] == side
        groups = {False: defined & ends_here, True: defined & ~ends_here}
        found = {
            abandoned: _compare(design, estimates[chosen], side, abandoned)
            for abandoned, chosen in (groups if regime == "T1" else {False: defined}).items()
            if chosen.any()
        }
        comparisons += found.values()
        square = _mean(errors[defined] ** 2)
        measures = {
            "bias": _mean(errors[defined]),
            "rmse": None if square is None else math.sqrt(square),
            "coverage": _mean(np.abs(errors[bounded]) <= margins[bounded]),
            "ks": found[False].distance if False in found else None,
            "ks_abandoned": found[True].distance if True in found else None,
            "undefined": int((~defined).sum()),
            "no_interval": int((~bounded).sum()),
        }
        fields |= {f"{name}_{SUFFIX[side]}": value for name, value in measures.items()}
        if not bounded.all():
            where = WHERE[side].capitalize()
            warnings.append(Simulating.LEFT_OUT(where=where, paths=design.paths, **measures))
    return Summary(fields | {"warnings": tuple(warnings)}, comparisons)


# The settings of the paper's five figures.


@dataclass(frozen=True)
class Setting:
    """A simulation of a figure, and the (side, abandoned) pairs that the figure shows of it."""

    b_plus: float
    b_minus: float
    duration: float
    steps: int
    shown: tuple[tuple[int, bool], ...]

    @property
    def model(self) -> Model:
        return Model(self.b_plus, self.b_minus, 0.01, 0.01)


_ABOVE, _BELOW = ((PLUS, False),), ((MINUS, False),)

FIGURES = {
    1: [Setting(-0.003, 0.004, 1000, 10**5, _ABOVE + _BELOW)],
    2: [
        Setting(0.0, 0.004, 1000, 10**3, _ABOVE),
        Setting(0.006, 0.004, 1000, 10**3, _ABOVE),
        Setting(0.003, -0.004, 1000, 10**3, _ABOVE + _BELOW),
    ],
    3: [Setting(0.0, 0.004, 1000, 10**5, _BELOW)],
    4: [
        Setting(0.003, 0.004, 20, 10**4, _BELOW),
        Setting(0.01, -0.003, 20, 10**5, ((PLUS, True), (MINUS, True))),
    ],
    5: [Setting(0.0, 0.0, 10**k, 10 ** (k + 2), _ABOVE + _BELOW) for k in (1, 2, 3)],
}


def panels(figure: int | None, summaries: list[Summary]) -> list[tuple[Summary, Comparison]]:
    """The comparisons that a figure shows; without a figure, all of them."""
    return [
        (summary, comparison)
        for i, summary in enumerate(summaries)
        for comparison in summary.comparisons
        if figure is None or (comparison.side, comparison.abandoned) in FIGURES[figure][i].shown
    ]
