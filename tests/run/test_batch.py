import numpy as np
import pytest
from scipy.stats import false_discovery_control

from dobm_cli.core.answers.settings import Settings
from dobm_cli.run.batch import q_values, ranked, screen


def screened(true_p_values, settings):
    """The discoveries among tests whose draws give these p-values, and the draws at a floor."""
    draws = 0

    def analyse(settings, p_values):
        nonlocal draws
        least = settings.verdict_plan.exactly or settings.verdict_plan.least
        draws += least * p_values.count(0)
        return [
            {"reverts": p < 0.05, "reversion_p_value": max(p, 1 / (1 + least))} for p in p_values
        ]

    p_values = [one["reversion_p_value"] for one in screen(analyse, true_p_values, settings)]
    return sum(q <= 0.05 for q in q_values(p_values)), draws


@pytest.mark.parametrize("true", [0, 1, 2, 7, 79, 81, 159, 161, 2000])
def test_every_true_series_is_found_with_draws_in_proportion_to_the_screen(true):
    found, draws = screened([0] * true + np.linspace(0.1, 1, 2000 - true).tolist(), Settings())
    assert found == true
    assert draws <= 499 * true + 100 * 2000


def test_a_test_that_was_only_lucky_is_drawn_on_until_it_falls_out():
    p_values = [0] + [0.0015] * 9 + np.linspace(0.1, 1, 990).tolist()
    assert screened(p_values, Settings())[0] == 1


def test_a_number_of_draws_is_kept_to():
    assert screened([0] + [0.5] * 499, Settings(draws=99)) == (0, 99)


def test_a_series_to_which_the_test_does_not_apply_counts_but_is_no_discovery():
    cases = (False, None), (None, None), (True, 0.01), (False, 0.4)
    rows = ranked({"error": None, "reverts": one, "reversion_p_value": p} for one, p in cases)
    assert [one["reversion_q_value"] for one in rows] == pytest.approx([0.03, 0.6, None, None])


def test_q_values_agree_with_scipys_even_with_ties():
    p_values = np.random.default_rng(0).integers(1, 60, 200) ** 2 / 3600
    np.testing.assert_allclose(q_values(p_values), false_discovery_control(p_values))
    assert q_values([]) == []


def test_a_series_that_has_just_broken_away_is_no_discovery():
    cases = (0.002, 600.0), (0.01, None)
    sound = {"error": None, "reverts": True}
    rows = ranked(sound | {"reversion_p_value": p, "break_time": time} for p, time in cases)
    assert [(one["break_time"], one["reversion_q_value"]) for one in rows] == [
        (None, 0.02),
        (600, None),
    ]
