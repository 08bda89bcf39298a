import numpy as np
import pytest

import dobm_cli as dobm
from dobm_cli import Model
from dobm_cli.core.fitting.scan import scan
from dobm_cli.core.fitting.threshold import find_threshold
from dobm_cli.core.path import Path
from dobm_cli.core.simulation.sampler import sample_path, stream

MODEL = Model(-0.1, 0.1, 1, 2, 0.37)


@pytest.mark.parametrize("unequal", [False, True])
def test_the_scan_is_the_likelihood_of_every_split(unequal):
    rng = stream(21)
    dt = rng.uniform(0.5, 2, 200) if unequal else np.ones(200)
    values = np.round(sample_path(MODEL, 0.0, dt, 200, rng).values, 1)
    moves = np.diff(values)

    def fit(here):
        residuals = moves[here] - moves[here].sum() / dt[here].sum() * dt[here]
        return -here.sum() / 2 * np.log(np.mean(residuals**2 / dt[here]))

    splits = scan(Path(values, dt if unequal else 1.0))
    below = [values[:-1] < level for level in splits.threshold(slice(None))]
    expected = [fit(here) + fit(~here) - fit(here | ~here) for here in below]
    np.testing.assert_allclose(splits.gain, expected, atol=1e-9)
    assert (splits.floor < splits.ceiling).all()
    assert 20 <= min(min(here.sum(), (~here).sum()) for here in below) < 30


@pytest.mark.parametrize(("tick", "gain"), [(0, 5), (0.25, 2)])
def test_the_exact_likelihood_sharpens_the_scan_and_covers(tick, gain):
    errors, covered = [], 0
    for index in range(15):
        values = sample_path(MODEL, 0.0, 1.0, 2500, stream(22, index)).values
        path = Path(np.round(values / tick) * tick if tick else values, 1.0)
        splits, search = scan(path), find_threshold(path, 0.95)
        errors.append([search.threshold - 0.37, splits.threshold(splits.gain.argmax()) - 0.37])
        covered += search.low <= 0.37 <= search.high
    refined, rough = np.abs(errors).mean(axis=0)
    assert refined < rough / gain
    assert covered >= 12  # fewer has a chance of 0.5% at 95%


def test_a_real_threshold_is_found_in_the_units_of_the_prices():
    prices = dobm.simulate(Model(-0.01, 0.01, 0.05, 0.1, 80), dt=1, steps=2500, seed=23, log=True)
    fit = dobm.estimate(prices, log=True, draws=39)
    assert (fit.threshold_source, fit.threshold_p_value) == ("estimated", 1 / 40)
    assert 79 < fit.threshold_low < fit.threshold < fit.threshold_high < 81


def test_without_evidence_no_level_is_ruled_out(wti):
    fit = dobm.estimate(wti, log=True, draws=99)
    assert fit.threshold_p_value > 0.05
    assert fit.warnings[0].startswith("No evidence of a threshold")
    assert (fit.threshold_low, fit.threshold_high) == pytest.approx((wti.min(), wti.max()))


def test_a_threshold_beyond_the_search_leaves_the_interval_open():
    values = dobm.simulate(Model(-0.3, 0.02, 3, 1), dt=1, steps=4000, seed=24)
    assert (values >= 0).mean() < 0.1
    search = find_threshold(Path(values, 1.0), 0.95)
    assert search.open_ended
    assert search.low <= 0 <= search.high
