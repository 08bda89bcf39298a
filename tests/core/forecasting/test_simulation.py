from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from dobm_cli import Model
from dobm_cli.core.forecasting.dynamics import Dynamics, Zones
from dobm_cli.core.forecasting.forecast import automatic_predictor
from dobm_cli.core.forecasting.garch import NORMAL, Garch
from dobm_cli.core.forecasting.simulation import Barrier, Draws, Simulator
from dobm_cli.core.law.forecast import ExactLaw
from dobm_cli.core.law.scale import first_passage_probability

STEADY = Garch(1.0, 1.0, 0.0, NORMAL, 10**6)
LEVELS = [0.05, 0.5, 0.95]


def law(model, start, rows, paths=40_000):
    return next(Simulator(model, 0.5, Draws(paths=paths)).laws(start, [rows / 2]))


def zoned(model, reverts=False, **parts):
    zones = Zones.of(model, np.zeros(len(model.zones)), reverts, 1.0)
    return replace(Dynamics(STEADY, zones=zones, zoned=True), **parts)


def test_a_short_walk_has_the_textbook_prediction_interval():
    model = Dynamics(Garch(2.0, 2.0, 0.0, NORMAL, 9), drift=0.3, drift_se=2 / 10**0.5)
    # The drift's error is not scaled by each path's σ, which leaves the range 1% too narrow.
    exact = stats.t(9, 5 + 2.5 * 0.3, 2 * np.sqrt(2.5 + 2.5**2 / 10))
    found = law(model, 5.0, 2.5)
    assert found.quantiles(LEVELS) == pytest.approx(exact.ppf(LEVELS), abs=0.04 * exact.std())
    assert found.above(np.array([9.0])) == pytest.approx(exact.sf(9), abs=0.01)


@pytest.mark.parametrize(
    ("rows", "pull"), [(1, 0.1), (7, 0.1), (3000, 0.1), (3000, 4e-4), (3000, 0)]
)
def test_the_forecast_of_an_autoregression_is_that_of_its_recursion(rows, pull):
    model = Dynamics(STEADY, pull=pull, centre=2.0, lags=(0.5, -0.2, 0.1), last_steps=(1, -2, 3))
    polynomial = np.convolve([1, -1], [1, -0.5, 0.2, -0.1]) + np.array([0, pull, 0, 0, 0])
    past = signal.lfiltic([1], polynomial, np.array([10, 9, 11, 8]) - 2.0)
    mean = 2 + signal.lfilter([1], polynomial, np.zeros(rows), zi=past)[0][-1]
    spread = np.linalg.norm(signal.lfilter([1], polynomial, np.eye(1, rows)[0]))
    found = law(model, 10.0, rows, 40_000 if rows < 10 else 4000).quantiles(LEVELS)
    tolerance = (0.03 if rows < 10 else 0.1) * spread  # three standard errors
    assert found == pytest.approx(stats.norm(mean, spread).ppf(LEVELS), abs=tolerance)


def test_an_uncertain_pull_widens_the_forecast_from_afar():
    known, unsure = (Dynamics(STEADY, pull=0.1, pull_se=error) for error in (0, 0.03))
    # The mean is 100 (1 − pull), with a lognormal pull.
    assert law(known, 100.0, 1).values.std() == pytest.approx(1, rel=0.02)
    assert law(unsure, 100.0, 1).values.var() == pytest.approx(
        1 + 100 * np.exp(0.09) * np.expm1(0.09), rel=0.06
    )


@pytest.mark.parametrize("slope", [0.0, 0.2])
@pytest.mark.parametrize("side", [1, -1])
def test_a_walk_touches_a_line_between_rows_too(slope, side):
    target = Barrier(3.0 * side, lambda times: side * slope * times)
    chance = Simulator(Dynamics(STEADY), 1.0, Draws()).touch(0.0, target, 4.5).any_time
    end = stats.norm(slope * 4.5, 4.5**0.5)
    assert chance == pytest.approx(end.sf(3) + np.exp(6 * slope) * end.cdf(-3), abs=0.006)


def test_the_chance_that_a_row_shows_the_target(monkeypatch):
    predictor = Simulator(Dynamics(STEADY), 1.0, Draws())
    rows = np.arange(1, 4)
    all_below = stats.multivariate_normal(cov=np.minimum.outer(rows, rows), seed=1).cdf([1.0] * 3)
    for level in (1.0, -1.0):
        assert predictor.touch(0.0, Barrier(level), 3).at_row == pytest.approx(
            1 - all_below, abs=0.008
        )
    monkeypatch.setattr("dobm_cli.core.forecasting.garch.MOST_STEPS", 2)
    assert predictor.touch(0.0, Barrier(1.0), 3).at_row is None


def test_one_step_adds_the_zones_drift_the_pull_and_the_lags():
    model = Model(-0.5, 0.7, 2, 3, threshold=-50)
    dynamics = zoned(model, drift=0.25, pull=0.1, centre=4.0, lags=(0.5, 0.2), last_steps=(2, -1))
    mean = 10 + 0.25 - 0.1 * (10 - 4) - 0.5 + (0.5 * 2 - 0.2 * 1)
    found = law(dynamics, 10.0, 1).quantiles(LEVELS)
    assert found[1] == pytest.approx(mean)
    assert found == pytest.approx(stats.norm(mean, 2).ppf(LEVELS), abs=0.06)


@pytest.mark.parametrize(
    ("model", "start", "rows"),
    [
        (Model(0, 0, 1, 4), -1.0, 1),
        (Model(-0.1, 0.15, 1, 2), 3.0, 30),
        (Model(-0.2, 0.2, band=(-8, 8), sigma_inside=2), 7.0, 30),
    ],
)
def test_zones_alone_have_the_exact_law(model, start, rows):
    exact = ExactLaw([model], start, [rows]).quantiles(LEVELS)
    found = law(zoned(model), start, rows).quantiles(LEVELS)
    assert found == pytest.approx(exact, abs=0.015 * np.ptp(exact))
    for level in (model.edges[-1], exact[-1]):
        touch = Simulator(zoned(model), 1.0, Draws()).touch(start, Barrier(level), rows)
        expected = first_passage_probability(model, start, level, rows)
        assert touch.any_time == pytest.approx(expected, abs=0.015)
        assert 0 < touch.at_row < touch.any_time


@pytest.mark.parametrize("rows", [1, 5])
@pytest.mark.parametrize("sigmas", [(1, 4), (4, 1), (1000, 1)])
@pytest.mark.parametrize(
    ("start", "level"),
    [(-1, -0.3), (-1, 0), (-1, 1e-9), (-1, 0.05), (-1, 1.5), (0.5, 1.5), (0.5, 0.3), (0.5, -2)],
)
def test_a_touch_beside_an_edge_has_its_exact_chance(start, level, sigmas, rows):
    model = Model(0, 0, *sigmas)
    touch = Simulator(zoned(model), 1.0, Draws()).touch(start, Barrier(level), rows)
    expected = first_passage_probability(model, start, level, rows)
    assert touch.any_time == pytest.approx(expected, abs=0.01)  # four standard errors


@pytest.mark.parametrize(("reverts", "step"), [(True, -0.1), (False, -0.4)])
def test_a_calm_series_that_reverts_is_pulled_as_gently(reverts, step):
    calm = zoned(Model(-0.4, 0.4), reverts, noise=replace(STEADY, sigma_now=0.25))
    assert law(calm, 9.0, 1).quantiles([0.5]) == pytest.approx(9 + step, abs=1e-4)


def test_an_uncertain_drift_widens_the_forecast_but_a_pull_never_pushes():
    still = replace(STEADY, sigma=1e-6, sigma_now=1e-6)
    zones = Zones((0.0,), (1.0, 1.0), (-1.0, 1.0), (2.0, 2.0), False)
    found = law(Dynamics(still, zones=zones), 50.0, 1).quantiles(LEVELS)
    assert found == pytest.approx([49 - 2 * 1.645, 49, 50], abs=0.06)


def test_far_ahead_lags_scale_the_drift_and_the_volatility_of_a_walk():
    walk = zoned(Model(0, 0, 3, 3), drift=0.01, drift_se=1e-9, lags=(0.5,), last_steps=(0.0,))
    (far,) = automatic_predictor(walk, 1.0, Draws(paths=400), 1e4).laws(0.0, [1e4])
    expected = stats.norm(1e4 * 0.01 / 0.5, 3 * 100 / 0.5).ppf(LEVELS)
    assert far.quantiles(LEVELS) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("parts", [{}, {"pull": 0.02}])
def test_far_ahead_zones_and_lags_keep_their_long_run_law(parts):
    model = Model(0, 0, 1, 2) if parts else Model(-0.1, 0.2, 1, 2)
    dynamics = zoned(model, lags=(0.4,), last_steps=(0.0,), **parts)
    by_rows = law(dynamics, 0.0, 300, 6000).quantiles(LEVELS)
    (far,) = automatic_predictor(dynamics, 1.0, Draws(paths=4000), 1e5).laws(0.0, [1e5])
    assert far.quantiles(LEVELS) == pytest.approx(by_rows, abs=0.06 * np.ptp(by_rows))
