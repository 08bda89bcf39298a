"""The law with two edges, against Talbot inversion, quadrature and the law with one."""

import numpy as np
import pytest
from scipy import integrate, stats

import dobm_cli as dobm
from dobm_cli import DobmError, Model, laws
from dobm_cli.core.law.regimes import classify, time_shares
from dobm_cli.core.law.scale import first_passage_probability, return_time
from dobm_cli.core.law.transition import log_density_and_scores, normal_scores
from dobm_cli.core.path import Steps

PEG = Model(-2, 1.5, 0.8, 0.6, band=(-0.5, 0.7), b_inside=0.2, sigma_inside=1.2)
NARROW = Model(0.4, 0.3, 2, 1, band=(0, 0.05), b_inside=-1, sigma_inside=0.3)
STEEP = Model(-9, 30, 1, 2, band=(-0.2, 0.6), b_inside=5, sigma_inside=0.9)


def reference(file):
    for t, x, y, low, high, *values, expected in np.loadtxt(file, delimiter=",", skiprows=1):
        drift, sigma = np.reshape(values, (2, 3))[:, [2, 0, 1]]
        yield Model.of(drift, sigma, (low, high)), x, y, t, expected


def steps(x, y, t):
    y = np.atleast_1d(np.asarray(y, float))
    return Steps(np.full(len(y), float(x)), y, t)


def integral(function, model, top=14.0):
    cuts = [level for level in (-14.0, -3.0, *model.edges, 3.0) if level < top] + [top]
    return sum(
        integrate.fixed_quad(function, *cuts[i : i + 2], n=70)[0] for i in range(len(cuts) - 1)
    )


def test_the_density_matches_talbot_inversion(data):
    for model, x, y, t, expected in reference(data / "band_log_density.csv"):
        assert log_density_and_scores(steps(x, y, t), model)[0, 0] == pytest.approx(
            expected, abs=1e-7
        )


def test_first_passage_matches_talbot_inversion(data):
    for model, x, target, t, expected in reference(data / "band_first_passage.csv"):
        assert first_passage_probability(model, x, target, t) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("model", [PEG, NARROW, STEEP])
def test_the_scores_are_the_slopes(model):
    rng = np.random.default_rng(1)
    start, end = rng.uniform(model.edges[0] - model.width, model.edges[1] + model.width, (2, 60))
    some = Steps(start, end, rng.uniform(0.2, 0.6, 60))
    theta = np.r_[model.drift, np.log(model.volatility)]

    def rows(at):
        return log_density_and_scores(some, Model.of(at[:3], np.exp(at[3:]), model.edges))

    likely = rows(theta)[0] > -6
    slopes = np.array([rows(theta + h)[0] - rows(theta - h)[0] for h in 5e-4 * np.eye(6)]) / 1e-3
    assert likely.sum() > 20
    np.testing.assert_allclose(rows(theta)[1:, likely], slopes[:, likely], atol=1e-4)


@pytest.mark.parametrize("x0", [-0.6, 0.02, 0.8])
@pytest.mark.parametrize("model", [PEG, NARROW, STEEP])
def test_a_forecast_is_the_integral_of_the_density(model, x0):
    def density(y):
        return np.exp(log_density_and_scores(steps(x0, y, 0.5), model)[0])

    result = dobm.forecast(model, x0=x0, horizon=0.5)
    low, high = (integral(density, model, edge) for edge in model.edges)
    assert integral(density, model) == pytest.approx(1, abs=1e-7)
    assert (result.p_above, result.p_inside) == pytest.approx((1 - high, high - low), abs=1e-7)
    assert result.mean == pytest.approx(integral(lambda y: y * density(y), model), abs=1e-6)
    assert integral(density, model, result.quantiles[0.5]) == pytest.approx(0.5, abs=1e-7)
    price = dobm.forecast(model.in_file_units(True), x0=np.exp(x0), horizon=0.5, log=True)
    assert price.mean == pytest.approx(integral(lambda y: np.exp(y) * density(y), model), rel=1e-5)


@pytest.mark.parametrize("time", [0.1, 3, 100])
@pytest.mark.parametrize("side", [0, 1])
def test_an_inside_that_equals_a_side_leaves_one_threshold(side, time):
    one = Model(-0.5, 0.8, 0.7, 1.6, 1.0)
    edges = (0.2, 1.0) if side else (1.0, 1.9)
    two = Model.of([*one.drift, one.drift[side]], [*one.volatility, one.volatility[side]], edges)
    some = Steps(*np.random.default_rng(2).uniform(0, 2.2, (2, 50)), time)
    rows, expected = (log_density_and_scores(some, model) for model in (two, one))
    rows[[1 + side, 4 + side]] += rows[[3, 6]]
    np.testing.assert_allclose(rows[[0, 1, 2, 4, 5]], expected, atol=1e-6)
    np.testing.assert_allclose(normal_scores(some, two), normal_scores(some, one), atol=1e-6)
    a, b = (dobm.forecast(model, x0=0.6, horizon=time, target=2.5) for model in (two, one))
    assert (a.mean, a.p_target) == pytest.approx((b.mean, b.p_target), abs=1e-8)
    assert a.quantiles == pytest.approx(b.quantiles, abs=1e-7)
    assert b.p_inside is None


@pytest.mark.parametrize("horizon", [100, 1e8])
@pytest.mark.parametrize("model", [PEG, Model(-1, 2, band=(-1, 2))])
def test_the_long_run_is_the_invariant_law(model, horizon):
    def density(y):
        return laws.invariant_density(model, y)

    result, (above, below, inside) = dobm.forecast(model, x0=3, horizon=horizon), time_shares(model)
    assert integral(density, model) == pytest.approx(1, abs=1e-8)
    assert integral(density, model, model.edges[0]) == pytest.approx(below, abs=1e-8)
    assert (result.p_above, result.p_inside) == pytest.approx((above, inside), abs=1e-7)
    assert result.mean == pytest.approx(integral(lambda y: y * density(y), model), abs=1e-7)
    assert classify(model).share_plus == above


def test_scale_and_speed_are_reciprocal_and_give_the_chance_of_escape():
    model, x = Model(1, -0.5, 2, 0.6, band=(-1, 2), b_inside=-0.4), np.array([-1.5, 0.3, 2.5])
    slope = (laws.scale_function(model, x + 1e-5) - laws.scale_function(model, x - 1e-5)) / 2e-5
    np.testing.assert_allclose(slope * laws.speed_density(model, x), [2 / 0.36, 2, 2 / 4])
    bottom, middle, top = laws.scale_function(model, [-200, 0.5, 200])
    assert classify(model).escape_plus == pytest.approx((middle - bottom) / (top - bottom))


def test_the_fundamental_solutions_solve_the_equation_in_each_zone():
    x, h = np.array([-0.9, 0.1, 1.2]), 1e-4
    b, sigma = np.array([PEG.drift, PEG.volatility])[:, [1, 2, 0]]
    for left, f, right in laws.fundamental_solutions(PEG, 0.7, [x - h, x, x + h]):
        generated = sigma**2 * (left - 2 * f + right) / h**2 / 2 + b * (right - left) / (2 * h)
        np.testing.assert_allclose(generated, 0.7 * f, rtol=1e-5)


def test_the_return_time_is_the_mean_of_the_passage_time():
    def waiting(t):
        return 1 - first_passage_probability(PEG, 1.7, 0.7, t)

    assert return_time(PEG, 1.7) == pytest.approx(integrate.quad(waiting, 0, 12)[0], abs=1e-6)
    assert [return_time(NARROW, x) for x in (-0.6, 0.01, 1)] == [2, 0, np.inf]


@pytest.mark.parametrize(
    ("law", "arguments"),
    [
        (laws.information, ()),
        (laws.limit_law, ("plus",)),
        (laws.last_passage_transform, (1,)),
        (laws.occupation_density, (0.5,)),
        (laws.trivariate_density, (0, 1, 0.5)),
        (laws.estimator_density, (0, 0)),
    ],
)
def test_a_law_of_one_threshold_refuses_a_band(law, arguments):
    with pytest.raises(DobmError, match="one threshold only"):
        law(PEG, *arguments)


def test_scores_stay_in_order_far_into_the_tails():
    scores = normal_scores(steps(0.1, np.linspace(-60, 60, 241), 1.0), PEG)
    assert (np.diff(scores) >= 0).all()
    assert stats.norm.cdf(scores[[0, -1]]).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"band": (2, 1)}, r"wrong order: give \(1.0, 2.0\)"),
        ({"band": (1, 1)}, "use threshold=1.0"),
        ({"band": (0, np.inf)}, "finite"),
        ({"band": 3}, "two levels"),
        ({"band": (0, 1), "threshold": 2}, "only one of them"),
        ({"b_inside": 1}, "need a band"),
    ],
)
def test_a_band_that_is_none_is_refused(settings, words):
    with pytest.raises(DobmError, match=words):
        Model(**settings)
