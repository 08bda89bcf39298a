from dataclasses import replace

import pytest

from dobm_cli import Model
from dobm_cli.core.forecasting.dynamics import Dynamics
from dobm_cli.core.forecasting.fit import FitSummary, cautions
from dobm_cli.wording.fitting import Switching
from dobm_cli.wording.forecasts import Caution

FIT = FitSummary(
    log=False,
    dt=1.0,
    last_value=0.0,
    **Model().parameters,
    b_plus_p_value=0.4,
    b_minus_p_value=0.01,
)


@pytest.mark.parametrize(
    ("fields", "drifts", "given", "words"),
    [
        (
            {"reverts": False},
            (-1, 1),
            (),
            "may be chance. For a random walk, give --b-plus 0 --b-minus 0.",
        ),
        ({"reverts": False}, (0, 0), ("b_plus", "b_minus"), None),
        ({"reverts": False}, (2, 1), (), "not significant. To see it without, give --b-plus 0."),
        ({}, (-1, 1), (), "not significant. To see it without, give --b-plus 0."),
        ({"reverts": True}, (-1, 1), (), None),
        ({"reverts": True}, (0.1, 1), (), "does not pull it back from above"),
        ({"reverts": True, "clustering_p_value": 0.001}, (-1, 1), (), "extreme quantiles"),
    ],
)
def test_a_forecast_heeds_the_verdict(fields, drifts, given, words):
    said = cautions(replace(FIT, **fields), Model(*drifts), given)
    assert [words in text for text in said] == [True] if words else said == []


@pytest.mark.parametrize(("linear", "warned"), [(0.01, False), (0.5, True)])
def test_a_threshold_away_from_the_mean_must_be_needed(linear, warned):
    # Sides of equal mass, with means of 4.5 and −0.5.
    fit = replace(FIT, reverts=True, linear_p_value=linear)
    fit = replace(fit, long_run_mean=2.0, long_run_mean_low=1.9, long_run_mean_high=2.1)
    said = cautions(fit, Model(-1, 1, 3, 1), ())
    assert [text.kind for text in said] == [Caution.OFF_CENTRE] * warned


def test_the_automatic_model_gets_only_the_warnings_that_hold_of_it():
    own = [Switching.OPEN_ENDED(edge="threshold", share=0.05), Switching.GROWING(), "Mere text."]
    fit = replace(FIT, reverts=False, clustering_p_value=0.001, warnings=tuple(own))
    assert len(cautions(fit, Model(-1, 1), ())) == 5
    assert cautions(fit, Model(-1, 1), (), Dynamics(zoned=True)) == own
    assert cautions(fit, Model(-1, 1), (), Dynamics()) == own[1:]
