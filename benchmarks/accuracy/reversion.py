"""The verdict beside the augmented Dickey-Fuller test, with the threshold searched for."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from arch.data import crude, default, vix
from arch.unitroot import ADF

import dobm_cli as dobm
from benchmarks.accuracy import series
from benchmarks.accuracy.series import Maker, path
from benchmarks.accuracy.trials import Row, Runner, rate
from dobm_cli import Model

BESIDE = "ADF"

WALKS = {
    "Gaussian walk": path(),
    "with bounce of ±1": path(bounce=1),
    "AR(1) steps, −0.3": path(series.correlated),
    "averaged over 20 steps": series.averaged,
    "a trend of 0.04 a step": path(series.trending),
    "skewed steps, 1 − Exp(1)": path(series.skewed),
    "GARCH in which only falls raise the variance": path(series.leverage),
    "volatility doubling halfway": path(series.doubling),
    "five bad prints of ±30": series.bad_prints,
    "N0, σ₋/σ₊ = 3": partial(series.exact, Model(sigma_minus=3)),
}
AUTOREGRESSIONS = {
    "AR(1), half-life 20": (20, path(half_life=20)),
    "the same with bounce of ±1": (20, path(half_life=20, bounce=1)),
    "AR(1), half-life 40": (40, path(half_life=40)),
    "AR(1), half-life 80": (80, path(half_life=80)),
    "the same with GARCH-t shocks": (80, path(series.garch_t, 80)),
}
OTHERS = {
    "E, b = ∓0.1, σ = 1": partial(series.exact, Model(-0.1, 0.1)),
    "E, b = ∓0.05, σ = (1, 1.25)": partial(series.exact, Model(-0.05, 0.05, 1, 1.25)),
    "N1, b₋ = 0.3": partial(series.exact, Model(0, 0.3)),
    "a walk reflected at ±18": series.reflected,
}
MEASURES = "pull adf threshold drift line ergodic half_life covered mean_covered".split()  # noqa: SIM905


def trial(make: Maker, true: float, rng: np.random.Generator) -> list[float]:
    values, seed = make(rng), int(rng.integers(2**32))
    options = {"threshold": "auto", "seed": seed, "method": "qmle"}  # no test uses the fit
    fit, speed = dobm.estimate(values, **options), [np.nan] * 3
    if fit.half_life is not None and fit.long_run_mean is not None:
        covered = fit.half_life_low <= true <= (fit.half_life_high or np.inf)
        speed = [fit.half_life, covered, fit.long_run_mean_low <= 0 <= fit.long_run_mean_high]
    return [
        fit.reverts,
        ADF(values).pvalue <= 0.05,
        fit.threshold_p_value <= 0.05,
        min(p for p in (fit.b_plus_p_value, fit.b_minus_p_value, 1) if p is not None) <= 0.05,
        fit.linear_p_value <= 0.05,
        fit.regime == "E" if fit.reverts else np.nan,
        *speed,
    ]


def _real() -> Iterator[Row]:
    samples, oil, yields = Path(__file__).parents[2] / "sample_data", crude.load(), default.load()
    for name, values in {
        "log VIX, 2014 to 2018": np.log(vix.load()["vix"].dropna()),
        "BAA − AAA yields, monthly": yields["BAA"] - yields["AAA"],
        "Brent − WTI, monthly": oil["Brent"] - oil["WTI"],
        "HKD per USD since June 2005": dobm.read(samples / "hkd_usd.csv"),
        "EUR/DKK": dobm.read(samples / "eur_dkk.csv"),
        "log WTI": np.log(dobm.read(samples / "prices.csv")),
    }.items():
        found, adf = dobm.regime(values.to_numpy()), ADF(values.to_numpy()).pvalue
        yield name, "", "p-value of a walk", f"{found.reversion_p_value:.2g}", f"{adf:.2g}"


def rows(run: Runner) -> Iterator[Row]:
    def cell(make: Maker, true: float = np.nan) -> tuple[dict[str, np.ndarray], str]:
        out = run(partial(trial, make, true), 1000)
        return dict(zip(MEASURES, out.T, strict=True)), f"{len(out):,}"

    for name, make in WALKS.items():
        out, count = cell(make)
        yield name, count, "false pull", rate(out["pull"]), rate(out["adf"])
        if not name.startswith("N0"):
            yield "", "", "false threshold", rate(out["threshold"]), ""
        if make is not WALKS["a trend of 0.04 a step"]:
            yield "", "", "false drift", rate(out["drift"]), ""
    for name, (true, make) in (
        AUTOREGRESSIONS | {k: (np.nan, v) for k, v in OTHERS.items()}
    ).items():
        out, count = cell(make, true)
        yield name, count, "found to revert", rate(out["pull"]), rate(out["adf"])
        yield "", "", "of those, called E", rate(out["ergodic"]), ""
        if name in AUTOREGRESSIONS:
            yield "", "", "their median half-life", f"{np.nanmedian(out['half_life']):.1f}", ""
            yield "", "", "half-life, mean covered", rate(out["covered"], out["mean_covered"]), ""
        yield "", "", "straight line rejected", rate(out["line"]), ""
    yield from _real()
