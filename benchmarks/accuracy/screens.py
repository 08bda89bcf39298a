"""`--rank` on many series and on all pairs, and the fitted hedge of legs that are out of step."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from arch.unitroot.cointegration import engle_granger
from scipy.signal import lfilter

from benchmarks.accuracy.series import Generator
from benchmarks.accuracy.trials import Row, Runner, rate
from dobm_cli.core.answers.prepared import prepare
from dobm_cli.core.answers.settings import Settings
from dobm_cli.core.answers.verdict import assess_reversion
from dobm_cli.core.model import Floats
from dobm_cli.core.regression import Regressors
from dobm_cli.run.batch import ranked, screen

BESIDE = "by p alone, or EG"
SERIES, PRICES, SCREENS, PAIRS = 100, 12, 200, 500

Subject = tuple[Floats, Floats | None]
"""A series, and the leg that hedges it."""


def walks(steps: int, skewed: bool, rng: Generator) -> list[Subject]:
    shape = SERIES, steps + 1
    shocks = 1 - rng.standard_exponential(shape) if skewed else rng.standard_normal(shape)
    return [(one, None) for one in shocks.cumsum(axis=1)]


def reverting(count: int, rng: Generator) -> list[Subject]:
    """The first so many of the walks give way to an AR(1) of half-life 5."""
    paths = lfilter([1], [1, -(0.5 ** (1 / 5))], rng.standard_normal((count, 501)))
    return [(one, None) for one in paths] + walks(500, False, rng)[count:]


def market(rng: Generator) -> list[Subject]:
    """All pairs of walks that owe about half of their variance to a common factor."""
    loadings, shocks = rng.uniform(0.5, 1.5, (PRICES, 1)), rng.standard_normal((PRICES + 1, 501))
    prices = (loadings * shocks[0] + shocks[1:]).cumsum(axis=1)
    return [(prices[i], prices[j]) for i in range(PRICES) for j in range(i)]


def verdict(settings: Settings, subject: Subject) -> dict[str, object]:
    values, leg = subject
    known = Regressors(times=np.arange(len(values), dtype=float), leg=leg)
    return vars(assess_reversion(prepare(values, 1.0, settings, regressors=known)).verdict)


def screen_trial(make: Callable[[Generator], list[Subject]], true: int, rng: Generator) -> Floats:
    """By q and by p alone: the share found of the `true` first series, then the share false."""
    subjects = make(rng)
    settings = Settings(threshold=0.0, seed=int(rng.integers(2**32)))
    records = screen(lambda how, some: [verdict(how, one) for one in some], subjects, settings)
    rows = ranked(one | {"error": None, "true": k < true} for k, one in enumerate(records))
    found = np.array([[(one[f"reversion_{x}_value"] or 1) <= 0.05 for one in rows] for x in "qp"])
    right = found[:, [one["true"] for one in rows]].sum(axis=1)
    return np.r_[right / max(true, 1), (found.sum(axis=1) - right) / found.sum(axis=1).clip(1)]


def pair_trial(lag: int, bounce: tuple[int, int], half_life: float, rng: Generator) -> list[float]:
    """1,000 steps, correlated by 0.9 once the first leg's lag is allowed for."""
    own, leg = rng.standard_normal((2, 1001))
    first = lfilter([0.436], [1, -(0.5 ** (1 / half_life))], own) + 0.9 * np.roll(leg, lag).cumsum()
    first, leg = [first, leg.cumsum()] + np.vstack(bounce) * rng.choice([-1, 1], (2, 1001))
    found = verdict(Settings(threshold=0.0, seed=int(rng.integers(2**32))), (first, leg))
    return [found["reverts"], engle_granger(first, leg[:, None], max_lags=12).pvalue <= 0.05]


def rows(run: Runner) -> Iterator[Row]:
    for name, make in {
        f"{SERIES} walks of 500 steps": partial(walks, 500, False),
        f"{SERIES} skewed walks of 120 steps": partial(walks, 120, True),
        f"all pairs of {PRICES} walks with a common factor": market,
    }.items():
        *_, by_q, by_p = run(partial(screen_trial, make, 0), SCREENS).T
        yield name, f"{len(by_q)} screens", "any found", rate(by_q), rate(by_p)
    for true in (1, 10):
        out = run(partial(screen_trial, partial(reverting, true), true), SCREENS // 4).T
        name, count = f"{true} AR(1) among {SERIES} series", f"{out.shape[1]} screens"
        yield name, count, "found; false-discovery rate", rate(*out[::2]), rate(*out[1::2])
    for name, (lag, bounce) in {
        "legs in step": (0, (0, 0)),
        "the first a row late": (1, (0, 0)),
        "the second a row late": (-1, (0, 0)),
        "the first with bounce of ±1": (0, (1, 0)),
        "the second with bounce of ±1": (0, (0, 1)),
    }.items():
        false, true = (run(partial(pair_trial, lag, bounce, h), PAIRS).T for h in (np.inf, 33))
        measure = "unrelated; half-life 33: found"
        yield name, f"{false.shape[1]}", measure, rate(false[0], true[0]), rate(false[1], true[1])
