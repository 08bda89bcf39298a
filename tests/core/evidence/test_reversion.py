"""Sizes over 200 paths: at a true 5%, more than 20 rejections has a chance of 0.1%."""

import numpy as np
import pytest

from dobm_cli.core.evidence.persistence import half_life, long_run_mean
from dobm_cli.core.evidence.resampling import Plan
from dobm_cli.core.evidence.reversion import reversion
from dobm_cli.core.evidence.whitened import whiten
from dobm_cli.core.path import Path
from dobm_cli.core.simulation.sampler import stream


def found(make, paths):
    tests = (
        reversion(whiten(Path(make(stream(61, i)), 1.0)), Plan(seed=i, exactly=39))
        for i in range(paths)
    )
    return [test for test in tests if test.p_value <= 0.05]


def dickey_fuller(values):
    level, moves = values[:-1] - values[:-1].mean(), np.diff(values)
    return level @ moves / np.sqrt(level @ level) / moves.std()


@pytest.mark.parametrize("kind", ["bounce", "skewed", "trend", "garch"])
def test_a_walk_is_seldom_found_to_revert(walks, kind):
    assert len(found(lambda rng: walks[kind](rng, 500), 200)) <= 20


def test_a_straight_line_pull_is_found_on_both_sides(autoregressive):
    tests = found(lambda rng: autoregressive(rng, 1000, 15), 40)
    assert len(tests) >= 38
    assert sum(test.only_from is None and not test.walled for test in tests) >= 32


def test_walls_are_found_where_dickey_fuller_misses_them(walks):
    def reflected(rng):
        return np.abs((walks["plain"](rng, 1500) - 18) % 72 - 36) - 18

    plain = sum(dickey_fuller(reflected(stream(61, i))) < -2.86 for i in range(60))
    tests = found(reflected, 60)
    assert len(tests) >= 2.5 * plain
    assert sum(test.walled for test in tests) > len(tests) / 2


def test_a_trend_that_slows_is_no_pull():
    assert not found(lambda rng: rng.normal(np.r_[[1] * 200, [0.25] * 1300]).cumsum(), 10)


@pytest.mark.parametrize(("true", "bounce"), [(5, 0), (40, 0), (20, 1)])
def test_the_half_life_and_the_mean_are_covered(autoregressive, true, bounce):
    rows = []
    for index in range(200):
        rng = stream(62, index)
        path = Path(7 + autoregressive(rng, 1500, true) + bounce * rng.choice([-1, 1], 1501), 0.5)
        speed, (mean, _) = half_life(path, 0.95), long_run_mean(path, 0.95)
        rows.append([speed.value, speed.low <= true / 2 <= speed.high, mean.low <= 7 <= mean.high])
    assert np.median(rows, axis=0)[0] == pytest.approx(true / 2, rel=0.1)
    assert np.mean(rows, axis=0)[1:].min() >= 0.89


def test_a_fast_pull_is_not_lost_by_thinning(autoregressive):
    speed = half_life(Path(autoregressive(stream(63), 600_000, 4), 1.0), 0.999)
    assert 3 < speed.low < 4 < speed.high < 5
