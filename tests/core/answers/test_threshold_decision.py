"""The decision that a threshold is needed, and the level and the interval that go with it."""

from dataclasses import replace

import numpy as np
import pytest

import dobm_cli as dobm
from dobm_cli import Model
from dobm_cli.core.answers.prepared import prepare
from dobm_cli.core.answers.settings import Settings
from dobm_cli.core.answers.threshold_decision import decide_threshold, grows_in_proportion
from dobm_cli.core.evidence.switch import Place, Switch
from dobm_cli.core.fitting.fit import fit_closed_form, fit_exact
from dobm_cli.core.fitting.search import find_edges
from dobm_cli.core.path import Path, Steps, StepSample
from dobm_cli.core.simulation.sampler import sample_path, stream
from dobm_cli.wording import kind_of
from dobm_cli.wording.fitting import Switching

SWITCH = Model(-0.1, 0.12, 1, 1.6)


def decided(values, differ=False, **settings):
    """The decision, the edges and the kinds of the warnings."""
    prepared = prepare(values, 1.0, Settings(**settings))
    fitted = fit_closed_form(prepared.path, prepared.edges)
    decision, warnings = decide_threshold(prepared, fitted, differ)
    return decision, prepared.edges, [kind_of(warning) for warning in warnings]


def simulated(model, seed, steps=2500):
    return sample_path(model, 0.0, 1.0, steps, stream(seed)).values


def test_a_volatility_that_grows_with_the_level_is_no_threshold(autoregressive):
    values = 50 * np.exp(0.08 * autoregressive(stream(93), 1500, 70))
    fit = dobm.estimate(values, draws=39)
    assert (fit.threshold_needed, fit.simpler_model, fit.switch_in) == (False, "gradual", ())
    assert fit.switch_p_value == fit.linear_p_value == fit.threshold_p_value > 0.05
    assert (fit.threshold_low, fit.threshold_high) == (values.min(), values.max())
    assert Switching.GROWING in map(kind_of, fit.warnings)
    assert decided(values, log=True)[2] == []


@pytest.mark.parametrize(
    ("power", "highest", "count", "expected"),
    [
        (0.5, 40, 200, False),
        (0.7, 40, 200, True),
        (1.9, 21, 200, True),
        (2.1, 40, 200, False),
        (1.9, 19, 200, False),
        (0.7, 40, 15, False),
    ],
)
def test_logarithms_suit_a_wide_range_and_a_clear_elasticity_near_one(
    power, highest, count, expected
):
    start = np.repeat(np.geomspace(10, highest, count), 2)
    steps = Steps(start, start + np.tile([0.2, -1.8], count) * start**power / 100, 1.0)
    assert grows_in_proportion(StepSample.of(Path(start, 1.0), steps)) == expected


@pytest.mark.parametrize("model", [SWITCH, Model(-1, 3, 1, 3), Model(-0.5, 0.5)])
def test_a_true_switch_is_needed_however_coarse_the_steps(model):
    found, _, warnings = decided(simulated(model, 94), differ=True, threshold="auto")
    assert (found.threshold_needed, found.simpler_model, warnings) == (True, None, [])
    assert found.threshold_high - found.threshold_low < 1


def test_each_simpler_model_is_named_and_a_switch_elsewhere_comes_first(autoregressive):
    line, switch = autoregressive(stream(90), 2500, 20), simulated(Model(-0.1, 0.2, 1, 2), 95)
    assert decided(line, level=0.999)[0].simpler_model == "linear"
    assert decided(line, differ=True, level=0.999)[0].simpler_model == "gradual"
    assert decided(line, band="auto", level=0.999)[0].simpler_model == "linear"
    assert decided(switch, differ=True, threshold=-8)[0].simpler_model == "other level"
    assert decided(switch, differ=True, band=(-9, 6))[0].simpler_model == "other level"
    band = decided(switch, differ=True, band="auto")[0]
    assert band.simpler_model == "one threshold" and band.band_p_value > 0.05


def test_without_a_switch_only_the_exact_method_maximises_the_likelihood(autoregressive):
    values = autoregressive(stream(90), 600, 20)
    assert decided(values, threshold="auto")[1] == pytest.approx([np.median(values[:-1])])
    best = find_edges(Path(values, 1.0), 0.95, 1).edges
    assert decided(values, threshold="auto", method="exact")[1] == best


def decided_on(switch, low, high):
    """Of a band on a walk, had its search and its test given these."""
    prepared = prepare(simulated(Model(), 91, 600), 1.0, Settings(band="auto"))
    search = replace(prepared.search, switch=switch, low=low, high=high)
    fitted = fit_closed_form(prepared.path, prepared.edges)
    decision, warnings = decide_threshold(replace(prepared, search=search), fitted)
    return decision, prepared.path.values, [kind_of(warning) for warning in warnings]


def test_a_band_found_at_other_levels_is_not_one_threshold_and_rules_out_no_level():
    elsewhere = Switch(0.5, places=(Place(0, -1, 1, ()),) * 2, elsewhere=True)
    decision, values, _ = decided_on(elsewhere, (-0.2, 0.1), (-0.1, 0.2))
    assert decision.simpler_model == "other level"
    assert (decision.band_lower_low, decision.band_upper_high) == (values.min(), values.max())


@pytest.mark.parametrize(("high", "warnings"), [(0.0, []), (0.15, [Switching.UNRESOLVED])])
def test_edges_whose_intervals_overlap_are_unresolved(high, warnings):
    assert decided_on(Switch(0.001, ("drift",)), (-0.2, 0.1), (high, 0.2))[2] == warnings


def test_a_wild_spell_draws_the_likelihood_away_but_not_the_threshold(spells):
    paths = [Path(spells(SWITCH, stream(96, i), 2500, 250, 0.7), 1.0) for i in range(12)]
    misled = [path for path in paths if abs(find_edges(path, 0.95, 1).edges[0]) > 2]
    assert len(misled) >= 2
    for path in misled[:2]:
        found, edges, _ = decided(path.values, threshold="auto")
        assert abs(edges[0]) < 1 and found.threshold_low < 0 < found.threshold_high
        exact, best, _ = decided(path.values, threshold="auto", method="exact")
        assert fit_exact(path, best).log_likelihood > fit_exact(path, edges).log_likelihood
        assert exact.simpler_model == "other level" and exact.switch_p_value > 0.05


def test_under_bounce_the_interval_is_the_tests_and_not_the_likelihoods():
    values = simulated(SWITCH, 97, 4000) + stream(98).choice([-0.5, 0.5], 4001)
    found, narrow = decided(values, threshold="auto")[0], find_edges(Path(values, 1.0), 0.95, 1)
    assert found.threshold_low < min(narrow.low[0], 0) - 0.5
    assert found.threshold_high > max(narrow.high[0], 0) + 0.5


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_the_unit_of_time_does_not_move_the_threshold(spells, method):
    values, settings = spells(SWITCH, stream(99), 1500), Settings("auto", method=method)
    first, *others = (prepare(values, dt, settings).edges for dt in (1, 1e-4, 86400))
    assert others == [pytest.approx(first, abs=1e-6)] * 2


def test_the_hong_kong_dollar_has_its_official_band(samples):
    rates = np.loadtxt(samples / "hkd_usd.csv", delimiter=",", skiprows=1, usecols=1)
    found, edges, warnings = decided(rates, band="auto")
    assert found.threshold_needed and edges == pytest.approx((7.75, 7.85), abs=0.01)
    assert warnings == [Switching.OPEN_ENDED]
    assert found.band_upper_high < 7.86 and found.band_lower_low > 7.7  # not at a bad print


def test_steps_without_noise_are_not_tested():
    found, _, warnings = decided(0.99 ** np.arange(300) - 0.5, threshold=0.1)
    assert (found.switch_p_value, found.threshold_needed) == (None, False)
    assert warnings == [Switching.UNTESTED]


def test_a_price_that_once_passed_through_1_has_no_default_threshold_there():
    logs = stream(98).normal(0.01, 0.05, 600).cumsum() - 2
    assert prepare(np.exp(logs), 1.0, Settings(log=True)).search is not None
    assert prepare(logs, 1.0, Settings()).edges == (0.0,)


def test_a_p_value_that_no_draw_reaches_is_a_bound():
    fit = dobm.estimate(simulated(SWITCH, 100, 4000), threshold=0)
    assert "reversion_p_value" in fit.p_values_at_floor and fit.switch_p_value < 1e-6
    assert fit.summary().startswith("The series reverts (p≤0.002).")
    walk = dobm.estimate(stream(101).normal(size=300).cumsum())
    assert "reversion_p_value" not in walk.p_values_at_floor
