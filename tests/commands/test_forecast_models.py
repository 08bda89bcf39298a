"""The automatic model, and a season and a trend added back."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import dobm_cli as api

JSON = ["--format", "json"]
ASK = ["--horizon", "5rows", *JSON]
FEW = ["--draws", 39]
ANSWERS = ("forecast_model", "x0", "mean", "quantile_0.05", "quantile_0.95", "p_above", "p_target")


def text(values):
    return "x\n" + "\n".join(map(repr, values.tolist()))


@pytest.fixture(scope="module")
def series(autoregressive):
    rng = np.random.default_rng(1)
    return {
        "walk": 100 + rng.normal(size=500).cumsum(),
        "linear": 100 + autoregressive(rng, 500, 4),
        "threshold": api.simulate(api.Model(-0.5, 1, 1, 2), dt=1, steps=500, seed=1),
    }


@pytest.fixture(scope="module")
def walk(series):
    return api.estimate(series["walk"], draws=39)


@pytest.mark.parametrize("name", ["walk", "linear", "threshold"])
def test_a_file_and_its_saved_fit_get_the_simplest_model(dobm, series, name):
    ask, data = [*ASK, "--target", series[name][-1] + 1, "--seed", 3], text(series[name])
    fresh = dobm("forecast", *FEW, *ask, stdin=data).record
    fit = dobm("estimate", *FEW, "--seed", 3, *JSON, stdin=data).out
    saved = dobm("forecast", "--from", "-", *ask, stdin=fit).record
    assert (fresh["forecast_model"], fresh["warnings"]) == (name, [])
    assert [saved[key] for key in ANSWERS] == [fresh[key] for key in ANSWERS]
    other = dobm("forecast", "--from", "-", *ASK, stdin=fit).record
    assert 0 < abs(other["quantile_0.95"] - fresh["quantile_0.95"]) < 0.15
    assert name in dobm("forecast", "--from", "-", "--horizon", 1, stdin=fit).out
    said = dobm("simulate", "--from", "-", "--seed", 1, stdin=fit).err
    assert "forecast --model fitted" in said
    assert ("no evidence that a threshold is needed" in said) == (name != "threshold")


def test_a_switch_with_autocorrelated_steps_has_lags_and_a_new_schema(dobm, data):
    fit = json.loads((data / "fit_schema_4.json").read_text())
    ask = ["--horizon", "1rows", "--target", fit["last_value"] + 1, *JSON]
    ahead = dobm("forecast", "--from", data / "fit_schema_4.json", *ask).record
    lags, steps, drifts, sigmas = (
        np.array(fit[f"forecast_{name}"].split(), float)
        for name in ("lags", "last_steps", "zone_drifts", "zone_sigmas")
    )
    now = fit["forecast_sigma_now"]
    median = fit["last_value"] + now * drifts[0] + lags @ steps  # it ends far above the threshold
    assert ahead["quantile_0.5"] == pytest.approx(median, abs=0.01)
    assert ahead["quantile_0.95"] == pytest.approx(median + 1.645 * now * sigmas[0], abs=0.06)
    assert 0 < ahead["p_target_at_row"] < ahead["p_target"]
    assert (ahead["forecast_model"], ahead["forecast_n_lags"]) == ("threshold", len(lags))
    assert "caution.autocorrelated" not in ahead["warning_kinds"]


def test_only_a_fit_that_an_earlier_release_would_misread_has_schema_4(series):
    plain = series["threshold"]
    smooth = np.convolve(plain, [0.5, 0.5], "valid")
    fits = [api.estimate(values, threshold=0, draws=39) for values in (plain, smooth)]
    assert [(fit.schema, bool(fit.forecast_lags)) for fit in fits] == [(1, False), (4, True)]


@pytest.mark.parametrize(
    ("name", "before"),
    [
        ("1_threshold", [7.473350020091718, 7.469280613436683, 7.477034189147093]),
        ("3_linear", [21.32401581904448, 19.540500593556402, 23.11370514300686]),
    ],
)
def test_an_old_automatic_model_forecasts_as_its_release_did(dobm, data, name, before):
    path = data / f"fit_schema_{name}.json"
    ahead = dobm("forecast", "--from", path, "--horizon", "20rows", *JSON).record
    found = [ahead[key] for key in ("mean", "quantile_0.05", "quantile_0.95")]
    assert found == pytest.approx(before, rel=1e-7)


def test_a_calm_series_that_reverts_makes_smaller_swings():
    values = api.simulate(api.Model(-0.3, 0.3), dt=1, steps=1200, seed=2)
    values[-300:] /= 4
    fit = api.estimate(values, threshold=0, draws=39)
    drift, now = float(fit.forecast_zone_drifts.split()[0]), fit.forecast_sigma_now
    assert now < 0.5
    step = api.forecast(fit, horizon=1, x0=20).quantiles[0.5] - 20
    assert step == pytest.approx(drift * now, rel=0.02)


def test_what_the_user_gives_is_kept(dobm, series):
    def ask(*flags):
        return dobm("forecast", "-", *FEW, *ASK, *flags, stdin=text(series["walk"])).record

    level = np.median(series["walk"])
    given, fitted = ask("--threshold", level), ask("--threshold", level, "--model", "fitted")
    assert (given["forecast_model"], given["threshold"]) == ("threshold", level)
    assert (given["b_plus"], given["sigma_plus"]) == (0, fitted["sigma_plus"])
    assert fitted["b_plus"] < 0
    assert "taken as known" in fitted["warnings"][-1]
    drifting = ask("--b-plus", 2, "--b-minus", 2)
    assert drifting["mean"] == pytest.approx(drifting["x0"] + 10)


def test_a_significant_drift_is_kept_where_the_series_does_not_revert():
    values = api.simulate(api.Model(0.4, 1), x0=-100, dt=1, steps=600, seed=1)
    fit = api.estimate(values, threshold=0, draws=39)
    assert fit.reverts is False
    # The mean of all steps, which a walk would take, is a quarter higher.
    rise = api.forecast(fit, horizon=10).mean - values[-1]
    assert rise == pytest.approx(10 * fit.b_plus, rel=0.02)


def test_a_walk_needs_no_estimate_for_a_side_that_it_never_visited():
    values = np.r_[0, -1e-9, np.random.default_rng(2).normal(1, 0.3, 99).cumsum()]
    fit = api.estimate(values, draws=39)
    ahead = api.forecast(fit, horizon=10, quantiles=0.5)
    assert ahead.mean == pytest.approx(values[-1] + 10, abs=1)
    assert "random walk" in ahead.summary()
    assert "drifts up" in " ".join(ahead.summary().split())


def test_a_row_is_less_likely_to_show_a_target_than_the_path_to_touch_it(series, walk):
    near = api.forecast(walk, horizon=3, target=series["walk"][-1] + 1)
    assert 0.2 < near.p_target_at_row < near.p_target - 0.1
    assert "counting only the rows" in near.summary()
    assert "drifts" not in near.summary()
    assert api.forecast(walk, horizon=3, target=100, model="fitted").p_target_at_row is None


@pytest.mark.parametrize("threshold", ["auto", 1.0])
def test_a_heavy_tailed_price_gets_a_sound_mean_or_none(threshold, monkeypatch):
    monkeypatch.setattr("dobm_cli.core.forecasting.simulation._PATHS", 8000)
    prices = np.exp(0.05 * np.random.default_rng(1).standard_t(2.5, 1500).cumsum())
    fit = api.estimate(prices / np.median(prices), log=True, threshold=threshold, draws=39)
    soon, late = (api.forecast(fit, horizon=rows) for rows in (5, 600))
    assert soon.mean == pytest.approx(soon.quantiles[0.5], rel=0.05)
    assert late.mean is None
    assert any("No mean is given" in warning for warning in late.warnings)


def test_what_a_simulation_cannot_resolve_is_said(walk):
    far = api.forecast(walk, horizon=1, quantiles=[1e-6, 1e-4], target=1000, backtest=True)
    assert far.quantiles[1e-6] is None
    assert far.x0 - 6 < far.quantiles[1e-4] < far.x0 - 3
    assert 0 < far.p_target < 0.001
    for words in ("no quantiles beyond 0.0001", "read it as under 0.1%", "No backtest"):
        assert any(words in warning for warning in far.warnings)
    assert api.forecast(walk, horizon=1, quantiles=[1e-6], model="fitted").quantiles[1e-6]


def test_a_touch_between_the_steps_of_a_long_simulation_gets_a_warning(series, monkeypatch):
    monkeypatch.setattr("dobm_cli.core.forecasting.garch.MOST_STEPS", 10)
    fit = api.estimate(series["linear"], draws=39)
    assert "9 rows at a time" in api.forecast(fit, horizon=90, target=104).warnings[0]
    assert not api.forecast(fit, horizon=9, target=104).warnings


def test_the_python_keyword_is_the_flag_or_the_model(walk):
    assert api.forecast(model=walk, horizon=1) == api.forecast(walk, horizon=1, model="auto")
    assert api.forecast(walk, horizon=1, seed=1) != api.forecast(walk, horizon=1)
    with pytest.raises(api.DobmError, match=r"auto.* or .*fitted"):
        api.forecast(walk, horizon=1, model="walk")


@pytest.mark.parametrize(
    "changes",
    [
        {"forecast_sigma": 0},
        {"forecast_lags": "0.1 x"},
        {"forecast_model": 3},
        {"forecast_n": None},
        {"forecast_zone_sigmas": "", "forecast_model": "threshold"},
    ],
)
def test_a_damaged_fit_is_refused(dobm, walk, changes):
    run = dobm("forecast", "--from", "-", *ASK[:2], stdin=json.dumps(walk._record | changes))
    assert (run.code, run.out) == (1, "")
    assert f"'{next(iter(changes))}' is missing or wrong" in " ".join(run.err.split())


def truth(months):
    return 3 + 0.002 * months + 0.5 * np.cos(np.pi * months / 6)


@pytest.fixture(scope="module")
def seasonal(autoregressive):
    """Twenty years of months, whose logarithm has a season, a trend and noise of 0.014."""
    noise = 0.01 * autoregressive(np.random.default_rng(3), 239, 2)
    return pd.Series(
        np.exp(truth(np.arange(240)) + noise),
        pd.date_range("2000", periods=240, freq="MS"),
        name="x",
    )


@pytest.mark.parametrize("model", ["auto", "fitted"])
def test_a_season_and_a_trend_are_added_back(dobm, seasonal, model, tmp_path):
    flags = ["--log", "--remove", "season", "--remove", "trend", *FEW, *JSON]
    # The last value is December's. The next January is above this level, and June far below it.
    ask = ["--horizon", "7m", "--x0", seasonal.iloc[-1], "--target", 53.5, "--model", model]
    fresh = dobm("forecast", "-", *flags, *ask, stdin=seasonal.to_csv()).record
    assert fresh["mean"] == pytest.approx(np.exp(truth(246)), rel=0.015)
    if model == "auto":  # the noise is an autoregression, which a threshold model only resembles
        assert fresh["quantile_0.95"] / fresh["quantile_0.05"] == pytest.approx(1.047, abs=0.015)
    assert fresh["x0"] == pytest.approx(seasonal.iloc[-1])
    assert 0.1 < fresh["p_target"] < 0.9
    fit = dobm("estimate", *flags, stdin=seasonal.to_csv()).out
    saved = dobm("forecast", "--from", "-", *ask, *JSON, stdin=fit).record
    assert [saved[key] for key in ANSWERS] == [fresh[key] for key in ANSWERS]


def test_the_fan_the_backtest_and_scenarios_follow_the_season(dobm, seasonal, monkeypatch):
    monkeypatch.setattr("dobm_cli.core.forecasting.backtest._MOST_ORIGINS", 5)
    fit = api.estimate(seasonal, "index", log=True, remove=["season", "trend"], draws=39)
    expected = np.exp(truth(np.arange(239, 255)))
    ahead = api.forecast(fit, horizon="15m", backtest=True)
    fan = ahead._working.future.fan_picture(ahead._working.question)
    assert fan.bands[:, 1] == pytest.approx(expected, rel=0.04)
    assert ahead.backtest_loss_ratio < 0.1
    assert "season and the trend" in ahead.summary()
    path = api.simulate(fit, steps=15, seed=1)
    assert path == pytest.approx(expected, rel=0.08)
    run = dobm("simulate", "--from", "-", "--steps", 15, "--seed", 1, stdin=json.dumps(fit._record))
    assert pd.read_csv(io.StringIO(run.out)).value.to_numpy() == pytest.approx(path)
    assert "added back" in run.err


def test_a_stored_season_opens_whole_and_a_damaged_one_is_refused(dobm, data):
    fit = json.loads((data / "fit_schema_3.json").read_text())
    record = dobm("forecast", "--from", "-", *ASK, stdin=json.dumps(fit)).record
    assert record["x0"] == pytest.approx(22.07)  # the last value of sea_temperature.csv
    run = dobm("simulate", "--from", "-", stdin=json.dumps(fit | {"baseline": {"slope": 1}}))
    assert "'baseline' is missing or wrong" in run.err


@pytest.mark.parametrize("form", ["latex", "markdown"])
def test_a_papers_table_shows_only_the_model_that_was_used(dobm, series, form):
    def ask(*flags):
        flags = *FEW, "--horizon", 5, "--format", form, *flags
        return dobm("forecast", *flags, stdin=text(series["walk"])).out

    chosen, fitted = ask(), ask("--model", "fitted")
    assert "walk" in chosen
    for words in ("Drift above", "Threshold", "ending above", "uncertainty is not included"):
        assert (words in chosen, words in fitted) == (False, True)


def test_many_forecasts_show_no_chance_for_a_threshold_that_plays_no_part(dobm, series):
    table = pd.DataFrame({"a": series["walk"][:500], "b": series["linear"][:500]}).to_csv(
        index=False
    )

    def lines(*flags):
        result = dobm("forecast", "--all-columns", *FEW, "--horizon", 5, *flags, stdin=table)
        assert result.code == 0
        return result.out

    assert "Above" not in lines()
    assert "Above" in lines("--model", "fitted")
    assert "Above" not in lines("--log", "--format", "markdown")
