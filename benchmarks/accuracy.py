"""Monte Carlo check that intervals and p-values mean what they say; prints a Markdown table.

Usage: python benchmarks/accuracy.py [--scale SHARE_OF_PATHS] [SECTION ...]
"""

import argparse
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import dobm_cli as dobm
from dobm_cli import Model
from dobm_cli.core.answers.drift_test import Null, drift_test
from dobm_cli.core.answers.observed_regime import regime_of_fit
from dobm_cli.core.answers.subject import Settings, prepare
from dobm_cli.core.evidence.calibration import no_threshold
from dobm_cli.core.fitting.fit import Method, fit, fit_closed_form
from dobm_cli.core.fitting.intervals import Interval, half_width
from dobm_cli.core.fitting.scan import best_splits
from dobm_cli.core.fitting.threshold import find_threshold
from dobm_cli.core.fitting.wilks import closed_form_ratio
from dobm_cli.core.model import Floats
from dobm_cli.core.path import Path
from dobm_cli.core.simulation.sampler import sample_path, stream

Trial = Callable[[np.random.Generator], list[float]]
Row = tuple[str, str, str, str, str]

SEED = 2019
PAPER = Model(-0.003, 0.004, 0.01, 0.01)
CHI2_2 = 5.991  # the 95% point of χ² with 2 degrees of freedom


def _one(trial: Trial, index: int) -> list[float]:
    return trial(stream(SEED, index))


class Runner:
    """Runs a trial on many paths; every cell uses the same seeds."""

    def __init__(self, pool: ProcessPoolExecutor, scale: float) -> None:
        self._pool, self._scale = pool, scale

    def __call__(self, trial: Trial, paths: int) -> Floats:
        indices = range(round(paths * self._scale))
        return np.array(list(self._pool.map(partial(_one, trial), indices, chunksize=10)))


def rate(*columns: Floats) -> str:
    return ", ".join(f"{np.nanmean(column):.1%}" for column in columns)


def covers(path: Path, model: Model, method: Method, interval: Interval = "fixed") -> list[float]:
    """For b₊, b₋, σ₊ and σ₋: 1 if the interval holds the truth, 0 if not, NaN without one."""
    try:
        fitted = fit(path, 0.0, method)
    except dobm.DobmError:
        return [np.nan] * 4
    errors = np.r_[fitted.drift - model.drift, np.log(fitted.volatility / model.volatility)]
    se = np.r_[fitted.drift_se, fitted.volatility_se / fitted.volatility]
    margins = np.tile(half_width(fitted.tally, 0.95, interval), 2) * se
    return np.where(np.isnan(margins), np.nan, np.abs(errors) <= margins).tolist()  # type: ignore[no-any-return]


def coverage_trial(model: Model, dt: float, steps: int, rng: np.random.Generator) -> list[float]:
    path = sample_path(model, 0.0, dt, steps, rng)
    settings = Settings(threshold=0.0, seed=int(rng.integers(2**32)))
    test = drift_test(prepare(path.values, dt, settings), Null(*model.drift))
    paper = closed_form_ratio(fit_closed_form(path, 0.0), model.drift).p_value <= 0.05
    return [*covers(path, model, "exact"), test.reject, *covers(path, model, "qmle"), paper]


def coverage(run: Runner) -> Iterator[Row]:
    cells = [
        (f"E, μ = {mu}, σ₋/σ₊ = {ratio}", Model(-mu, mu * ratio, 1, ratio), 1.0, steps)
        for mu, steps in ((0.01, 200_000), (0.1, 5000), (0.3, 3000), (1, 2000))
        for ratio in (1, 3)
    ]
    cells += [
        ("E, μ = 0.01, σ₋/σ₊ = 1, short", Model(-0.01, 0.01), 1.0, 2500),
        ("N1, paper's, Δt = 0.1", Model(0, 0.004, 0.01, 0.01), 0.1, 10_000),
        ("N1, σ₋/σ₊ = 2, Δt = 1", Model(0, 0.004, 0.01, 0.02), 1.0, 5000),
        ("T0, paper's, Δt = 1", Model(0.006, 0.004, 0.01, 0.01), 1.0, 1000),
        ("T1, paper's, Δt = 1", Model(0.003, -0.004, 0.01, 0.01), 1.0, 1000),
    ]
    for name, model, dt, steps in cells:
        out = run(partial(coverage_trial, model, dt, steps), 1000).T
        case, count = f"{name}, {steps:,} steps", f"{out.shape[1]:,}"
        yield case, count, "b₊, b₋ covered", rate(*out[:2]), rate(*out[5:7])
        yield "", "", "σ₊, σ₋ covered", rate(*out[2:4]), rate(*out[7:9])
        yield "", "", "true drift rejected", rate(out[4]), rate(out[9])


def gaussian_walk(rng: np.random.Generator) -> Floats:
    return np.r_[0, rng.standard_normal(2500).cumsum()]


def garch_walk(rng: np.random.Generator) -> Floats:
    """GARCH(0.08, 0.90) steps with Student-t shocks of 5 degrees of freedom."""
    steps, variance = rng.standard_t(5, 2500) * np.sqrt(3 / 5), 1.0
    for i in range(len(steps)):
        steps[i] *= np.sqrt(variance)
        variance = 0.02 + 0.08 * steps[i] ** 2 + 0.90 * variance
    return np.r_[0, steps.cumsum()]


def oscillating_walk(rng: np.random.Generator) -> Floats:
    return sample_path(Model(sigma_minus=3), 0.0, 1.0, 2500, rng).values


def walk_trial(
    walk: Callable[[np.random.Generator], Floats], searched: bool, rng: np.random.Generator
) -> list[float]:
    seed = int(rng.integers(2**32))
    subject = prepare(walk(rng), 1.0, Settings("auto" if searched else 0.0, seed=seed))
    path = subject.path
    regime = regime_of_fit(subject, fit(path, subject.threshold, "exact"), [])
    (split,), (gain,) = best_splits(path.values[None, :], 1.0)
    plain = fit_closed_form(path, float(split) if searched else 0.0)
    return [
        drift_test(subject, Null()).reject,
        closed_form_ratio(plain, (0, 0)).p_value <= 0.05,
        regime.regime != "N0",
        plain.drift[0] < 0 < plain.drift[1],
        no_threshold(path, 499, seed) <= 0.05 if searched else np.nan,
        2 * gain > CHI2_2,
    ]


def walks(run: Runner) -> Iterator[Row]:
    kinds = {
        "Gaussian walk": gaussian_walk,
        "GARCH-t walk": garch_walk,
        "N0, σ₋/σ₊ = 3": oscillating_walk,
    }
    for name, walk in kinds.items():
        for searched in (False, True):
            out = run(partial(walk_trial, walk, searched), 500 if searched else 1000).T
            case = f"{name}, 2,500 steps, threshold {'estimated' if searched else 'given'}"
            yield case, f"{out.shape[1]:,}", "false drift", rate(out[0]), rate(out[1])
            yield "", "", "false regime", rate(out[2]), rate(out[3])
            if searched and walk is not oscillating_walk:
                yield "", "", "false threshold", rate(out[4]), rate(out[5])


def power_trial(searched: bool, rng: np.random.Generator) -> list[float]:
    values = sample_path(PAPER, 0.0, 0.01, 10**5, rng).values
    seed = int(rng.integers(2**32))
    return [
        dobm.regime(values, 0.01, threshold="auto" if searched else 0.0, seed=seed).regime == "E"
    ]


def power(run: Runner) -> Iterator[Row]:
    for searched, paths in ((False, 1000), (True, 300)):
        out = run(partial(power_trial, searched), paths)
        case = f"E, paper's, 100,000 steps, threshold {'estimated' if searched else 'given'}"
        yield case, f"{len(out):,}", "E recognised", rate(out), ""


def threshold_trial(model: Model, tick: float, rng: np.random.Generator) -> list[float]:
    truth = rng.uniform(0, 1)  # anywhere between two ticks
    values = sample_path(model, 0.0, 1.0, 2500, rng).values + truth
    path = Path(np.round(values / tick) * tick if tick else values, 1.0)
    search = find_threshold(path, 0.95)
    split = best_splits(path.values[None, :], 1.0)[0][0]
    fitted = search.widen(fit(path, search.threshold, "exact"))
    drifts = np.abs(fitted.drift - model.drift) <= half_width(fitted.tally, 0.95) * fitted.drift_se
    covered, searched = search.low <= truth <= search.high, 0.1 < np.mean(values >= truth) < 0.9
    return [search.threshold - truth, split - truth, covered, *drifts, searched]


def threshold(run: Runner) -> Iterator[Row]:
    for ratio, tick in ((2, 0), (1.25, 0), (1, 0), (2, 0.1), (2, 0.5)):
        out = run(partial(threshold_trial, Model(-0.1, 0.1, 1, ratio), tick), 300).T
        case = f"E, b = ∓0.1, σ = (1, {ratio}), 2,500 steps" + f", ticks of {tick}" * bool(tick)
        inside = out[5] == 1
        median = [f"{np.median(np.abs(error)):.3f}" for error in out[:2]]
        rms = [f"{np.sqrt(np.mean(error[inside] ** 2)):.3f}" for error in out[:2]]
        yield case, f"{out.shape[1]:,}", "threshold's median error", median[0], median[1]
        yield "", f"{inside.sum():,}", "its RMS error, if in the range searched", rms[0], rms[1]
        yield "", "", "threshold covered", rate(out[2]), ""
        yield "", "", "b₊, b₋ covered", rate(*out[3:5]), ""


def looks_trial(model: Model, rng: np.random.Generator) -> list[float]:
    values = sample_path(model, 0.0, 1.0, 2500, rng).values
    ends = np.geomspace(25, 2500, 12).round().astype(int)
    exact = [covers(Path(values[: end + 1], 1.0), model, "exact", "anytime")[:2] for end in ends]
    # The closed form is cheap enough to look at after every row.
    moves, wrong = np.diff(values), [(np.array(exact) == 0).any()]
    ever = np.zeros(2, dtype=bool)
    for drift, clip, here in (
        (model.b_plus, np.maximum, values[:-1] >= 0),
        (model.b_minus, np.minimum, values[:-1] < 0),
    ):
        time = here.cumsum()
        enough = time >= 10
        error = np.abs(((moves - drift) * here).cumsum())[enough]
        spread, q = np.sqrt((np.diff(clip(values, 0)) * moves).cumsum()[enough]), time[enough]
        anytime = np.sqrt((1 + 100 / q) * np.log((1 + q / 100) / 0.05**2))
        ever |= (error > anytime * spread).any(), (error > 1.96 * spread).any()
    return [*wrong, *ever]


def looks(run: Runner) -> Iterator[Row]:
    for name, model in (("N0", Model()), ("E, b = ∓0.1, σ = (1, 2)", Model(-0.1, 0.1, 1, 2))):
        out = run(partial(looks_trial, model), 1000).T
        case, count = f"{name}, growing to 2,500 steps", f"{out.shape[1]:,}"
        yield case, count, "an anytime interval ever wrong", rate(out[0]), rate(out[1])
        yield "", "", "a fixed interval ever wrong", "", rate(out[2])


def main() -> None:
    sections = {f.__name__: f for f in (coverage, walks, power, threshold, looks)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(sections))
    parser.add_argument("--scale", type=float, default=1.0)
    arguments = parser.parse_args()
    print("| case | paths | measure | dobm | closed form |\n|---|--:|---|--:|--:|")
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        for name in arguments.sections or sections:
            for row in sections[name](Runner(pool, arguments.scale)):
                print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
