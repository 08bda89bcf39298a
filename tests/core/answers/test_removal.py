from dataclasses import replace

import numpy as np
import pytest

from dobm_cli.api.inputs import series_of
from dobm_cli.core.answers.prepared import prepare
from dobm_cli.core.answers.removal import Removal, fit_removal
from dobm_cli.core.answers.removal_checks import not_a_pair, removal_warnings, season_behind_shift
from dobm_cli.core.answers.settings import Settings
from dobm_cli.core.evidence.bootstrap import BootstrapPlan, NullModel
from dobm_cli.core.evidence.half_life import Range, allowing_for_regression
from dobm_cli.core.evidence.prewhitening import prewhiten
from dobm_cli.core.evidence.reversion import reversion
from dobm_cli.core.evidence.seasons import noticed_cycles
from dobm_cli.core.path import Path
from dobm_cli.core.regression import Cycle, Regressors
from dobm_cli.core.simulation.sampler import stream
from dobm_cli.io.series import Spread
from dobm_cli.run.preparing import prepare_series
from dobm_cli.wording import kind_of
from dobm_cli.wording.fitting import Switching
from dobm_cli.wording.removal import Pair, Season

TIMES = np.arange(400.0)
DAYS = np.datetime64("2020-01-06") + np.arange(1500)
WEEK = np.array([3, 1, 0, 2, 4, -4, -6.0])


def daily(remove=("season",), days=DAYS):
    return Regressors(remove, times=np.arange(len(days), dtype=float), stamps=days)


def noticed_season(values, known):
    return [cycle.name for cycle in noticed_cycles(values, known)]


def prepared(values, known, **settings):
    return prepare(values, 1.0, Settings(threshold=0, **settings), regressors=known)


def test_all_three_are_one_least_squares_fit():
    rng = stream(1)
    leg, weekdays = rng.normal(size=400).cumsum(), np.eye(7)[TIMES.astype(int) % 7]
    values = weekdays @ WEEK + 0.1 * TIMES + 2 * leg + rng.normal(size=400)
    design = np.column_stack([TIMES, leg, weekdays])
    expected = np.linalg.lstsq(design, values)[0]
    known = Regressors(("season", "trend"), times=TIMES, stamps=DAYS[:400], leg=leg)
    removal = fit_removal(values, known)
    assert [removal.slope, removal.weight] == pytest.approx(expected[:2])
    assert removal.residual(values, known) == pytest.approx(values - design @ expected)
    # 400 days after a Monday is a Tuesday.
    saved = Removal.from_baseline(removal.baseline)
    assert saved.at(1, DAYS[400:401]) == pytest.approx(400 * expected[0] + expected[2 + 1])


def test_harmonics_take_no_huge_coefficients_from_what_the_rows_barely_show():
    """Six harmonics could pass through twelve working hours, by swings of hundreds at night."""
    hours = np.flatnonzero(np.arange(2400) % 24 < 12)
    known = daily(days=np.datetime64("2020-01-06T00") + hours)
    known = replace(known, cycles=(Cycle("daily", 24, "hour", 6),))
    values = np.resize([1.0, -1], len(hours))
    assert np.abs(np.linalg.lstsq(known.matrix(), values)[0]).max() > 300
    assert np.abs(fit_removal(values, known).coefficients).max() < 1 / np.sqrt(1e-4)


def test_a_trend_is_not_taken_for_a_season():
    values = 0.5 * TIMES + np.resize(np.repeat([2, -2], 10), 400) + stream(2).normal(0, 0.01, 400)
    known = Regressors(("season",), period=20, times=TIMES)
    assert np.diff(fit_removal(values, known).residual(values, known)) == pytest.approx(
        0.5, abs=0.1
    )


@pytest.mark.parametrize("yearly", [0, 8])
def test_only_the_cycles_that_show_are_removed_or_named(autoregressive, yearly):
    season = np.resize(WEEK, 1500) + yearly * np.sin(np.arange(1500) * 2 * np.pi / 365.25)
    values, names = (
        autoregressive(stream(3), 1499, 3) + season,
        ["weekly", "yearly"][: 1 + bool(yearly)],
    )
    assert [cycle.name for cycle in fit_removal(values, daily()).cycles] == names
    assert noticed_season(values, daily(())) == names


def test_a_season_that_is_small_or_absent_is_not_named(autoregressive):
    paths = [autoregressive(stream(4, i), 1499, 30) for i in range(30)]
    assert not any(noticed_season(values, daily(())) for values in paths)
    small = paths[0] + 0.1 * np.resize(WEEK, 1500)
    assert fit_removal(small, daily()).cycles[0].harmonics == 3
    assert not noticed_season(small, daily(()))


def test_the_season_of_a_long_series_is_found():
    seconds = np.arange(0, 3_000_000, 10)
    values = np.cos(2 * np.pi * seconds / 86400) + stream(5).normal(size=len(seconds))
    assert noticed_season(values, Regressors(stamps=seconds.astype("M8[s]"))) == ["daily"]


def test_a_seasons_peaks_are_no_spikes_but_a_mark_among_them_is():
    months = np.datetime64("2000-01") + np.arange(240)
    values = 50 * (np.arange(240) % 12 == 11) + stream(6).normal(size=240)
    values[100] = -9999
    settings = Settings(threshold=0, drop_spikes=True)
    prepared = prepare(values, 1.0, settings, regressors=daily(days=months))
    assert prepared.spikes.tolist() == [100]
    assert prepared.path.values.std() == pytest.approx(1, abs=0.15)


def test_bootstrap_paths_are_residuals_of_the_same_regression():
    leg, values = stream(7).normal(size=(2, 400)).cumsum(axis=1)
    path = prepared(values, Regressors(("trend",), times=TIMES, leg=leg)).path
    white = prewhiten(path.thinned(200))
    columns = white.regression.regressors
    for null in (NullModel(white).wild_bootstrap, NullModel(white).iid_bootstrap):
        draws = null(stream(8), 3)
        assert np.corrcoef([columns.times, columns.leg], draws.T)[:2, 2:] == pytest.approx(
            0, abs=1e-9
        )
        assert np.diff(draws, axis=0).std(axis=0) == pytest.approx(white.moves.std(), rel=0.01)


def found(make, paths):
    count = 0
    for index in range(paths):
        values, known = make(stream(9, index))
        path = prepared(values, known).path
        count += reversion(prewhiten(path), BootstrapPlan(seed=index, exactly=39)).p_value <= 0.05
    return count


@pytest.mark.parametrize("hedged", [False, True])
def test_a_walk_seldom_reverts_to_its_trend_or_to_another_walk(hedged):
    """At a true 5%, more than 13 of 100 has a chance of 0.1%."""

    def walks(rng):
        values, leg = rng.normal(0.05, size=(2, 400)).cumsum(axis=1)
        known = Regressors(times=TIMES, leg=leg) if hedged else Regressors(("trend",), times=TIMES)
        return values + leg, known

    assert found(walks, 100) <= 13


def test_a_tied_pair_is_found(autoregressive):
    def pair(rng):
        leg = rng.normal(size=400).cumsum()
        return 1.5 * leg + autoregressive(rng, 399, 8), Regressors(times=TIMES, leg=leg)

    assert found(pair, 50) >= 45


def test_a_trend_costs_the_half_life_the_bias_of_a_mean():
    path = Path(np.zeros(101), 2.0, residual_of=Regressors(("trend",), times=TIMES[:101]))
    fitted = Range(*(2 * np.log(0.5) / np.log([0.8, 0.6, 0.99])))
    expected = [*(2 * np.log(0.5) / np.log([0.818, 0.616])), np.inf]
    assert list(vars(allowing_for_regression(fitted, path)).values()) == pytest.approx(expected)


def kinds(messages):
    return [kind_of(text) for text in messages]


def test_no_cycle_is_removed_unless_it_shows(autoregressive):
    values = autoregressive(stream(10), 1499, 30)
    left = prepared(values, daily())
    assert kinds(left.warnings) == [Season.NONE]
    assert left.path.values == pytest.approx(values - values.mean())


def test_the_turn_of_the_month_is_a_season():
    def turn(days):
        return 15.0 * ((days + 2).astype("M8[M]") != (days - 3).astype("M8[M]"))

    removal = fit_removal(turn(DAYS) + stream(11).normal(size=1500), daily())
    assert [cycle.name for cycle in removal.cycles] == ["monthly"]
    later = DAYS[-1] + np.arange(90)
    assert removal.baseline_at(daily(days=later)) == pytest.approx(turn(later), abs=0.6)


def test_a_holiday_is_no_monthly_season():
    christmas = DAYS.astype("M8[Y]") != (DAYS + 9).astype("M8[Y]")
    values = 3 * np.resize(WEEK, 1500) - 12 * christmas + stream(12).normal(size=1500)
    assert "monthly" not in [cycle.name for cycle in fit_removal(values, daily()).cycles]


@pytest.mark.parametrize("years", [4, 12])
def test_an_episode_does_not_bend_the_season(years):
    known = daily(days=np.datetime64("2010-01") + np.arange(12 * years))
    season = 100 + 10 * np.sin(2 * np.pi * known.times / 12)
    values = season + stream(13).normal(0, 0.5, 12 * years)
    values[27:31] -= [70, 60, 35, 15]
    left = prepared(values, known)
    assert left.removal.baseline_at(known) == pytest.approx(season, abs=1)
    assert kinds(left.warnings).count(Season.WITHOUT) == 1
    assert removal_warnings(left) == []


@pytest.mark.parametrize("spoilt", [0, 1])
@pytest.mark.parametrize(
    ("rows", "factor"), [([100, 250], 10), ([*range(60, 90), 399], 0), (range(200, 208), 100)]
)
def test_bad_values_of_a_leg_are_named_and_kept_out_of_the_weight(spoilt, rows, factor):
    leg = 100 + stream(14).normal(size=400).cumsum()
    legs, rows = [1.5 * leg + stream(15).normal(size=400), leg], list(rows)
    expected = np.polyfit(np.delete(leg, rows), np.delete(legs[0], rows), 1)[0]
    legs[spoilt][rows] *= factor
    left = prepared(legs[0], Regressors(times=TIMES, leg=legs[1], labels=("a", "b")))
    assert left.removal.weight == pytest.approx(expected)
    assert [text.facts["label"] for text in left.warnings] == ["ab"[spoilt]]


def test_a_crash_of_both_legs_stays_in_the_weight():
    leg = 100 + stream(14).normal(size=400).cumsum() - 50 * (TIMES == 100)
    values = 1.5 * leg + stream(15).normal(size=400)
    left = prepared(values, Regressors(times=TIMES, leg=leg))
    assert (left.removal.weight, left.warnings) == (
        pytest.approx(np.polyfit(leg, values, 1)[0]),
        (),
    )


@pytest.mark.parametrize("log", [False, True])
def test_what_is_no_pair(autoregressive, log):
    def reason(values):
        known = Regressors(times=TIMES, leg=np.log(leg) if log else leg)
        settings = Settings(threshold=1, log=log)
        return kind_of(not_a_pair(prepare(values, 1.0, settings, regressors=known)))

    leg, spread = (
        (100 + stream(16).normal(size=400).cumsum()).round(2),
        autoregressive(stream(17), 399, 5),
    )
    assert reason(50 + spread) is Pair.ALONE
    assert reason((1.1737 * leg).round(2)) is Pair.ROUNDING
    assert reason((1.1737 * leg + 0.01 * spread).round(2)) is None
    assert reason(1.5 * leg + spread) is None


def test_a_leg_that_moves_by_large_steps_is_not_thereby_rounded():
    """A market rate keeps near a policy rate, and strays further than rounding could."""
    policy = 5 + 0.25 * np.repeat(stream(27).integers(-1, 2, 40).cumsum(), 10)
    market = policy + 0.3 * np.sin(TIMES) * (TIMES % 100 < 12) + stream(28).normal(0, 0.03, 400)
    assert not_a_pair(prepared(market, Regressors(times=TIMES, leg=policy))) is None


@pytest.mark.parametrize("hedged", [False, True])
def test_coarse_ticks_are_no_spikes_once_something_is_removed(autoregressive, hedged):
    ticks = 4 * np.round(autoregressive(stream(18), 399, 13.5) / 4)
    known = Regressors(("trend",), times=TIMES)
    if hedged:
        known = Regressors(times=TIMES, leg=stream(19).normal(0, 0.1, 400).cumsum())
    left = prepared(ticks, known)
    assert (len(left.spikes), left.stale_share) == (0, np.mean(np.diff(ticks) == 0))


@pytest.mark.parametrize("steady", [False, True])
def test_a_season_that_varies_is_said_to_be_left_in(autoregressive, steady):
    hours = np.arange(2160)
    sizes = 10 if steady else np.repeat(stream(20).uniform(2, 18, 90), 24)
    values = sizes * np.sin(2 * np.pi * hours / 24) + autoregressive(stream(21), 2159, 0.5)
    known = daily(days=np.datetime64("2023-03-01T00") + hours)
    assert kinds(removal_warnings(prepared(values, known))) == [Season.LEFT_IN_UTC] * (not steady)


def test_a_cycle_off_the_calendar_is_said_to_be_left_in():
    values = np.resize(WEEK, 1500) + np.sin(2 * np.pi * np.arange(1500) / 17)
    (warning,) = removal_warnings(prepared(values + stream(22).normal(size=1500), daily()))
    assert warning.facts["what"].facts == {"rows": 17}


def test_the_advice_to_take_logarithms_survives_a_removal(autoregressive):
    values = np.exp(0.01 * TIMES + 0.05 * autoregressive(stream(23), 399, 2))
    known = Regressors(("trend",), times=TIMES)
    assert kinds(removal_warnings(prepared(values, known))) == [Switching.GROWING]
    assert removal_warnings(prepared(np.log(values) + 0.5, known)) == []


def test_a_weak_season_is_told_from_a_shift_of_the_mean():
    values = 0.4 * np.sin(2 * np.pi * np.arange(1500) / 365.25) + stream(24).normal(size=1500)
    assert removal_warnings(prepared(values, daily(()))) == []
    assert kind_of(season_behind_shift(prepared(values, daily(())))) is Season.FOUND
    assert season_behind_shift(prepared(values + (DAYS[700] < DAYS), daily(()))) is None


def test_a_fresh_break_does_not_move_the_weight(autoregressive):
    leg = 100 + stream(25).normal(size=400).cumsum()
    values = 1.5 * leg + autoregressive(stream(26), 399, 2) + 40 * (TIMES >= 370)
    series = replace(series_of(values, 1.0), spread=Spread(("a", "b"), None, leg))
    found = prepare_series(series, Settings(threshold=0, draws=39)).removal.weight
    assert found == pytest.approx(np.polyfit(leg[:370], values[:370], 1)[0])
