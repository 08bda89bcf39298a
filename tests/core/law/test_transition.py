from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from dobm_cli import Model
from dobm_cli.core.fitting.likelihood import Likelihood
from dobm_cli.core.law.transition import log_density_and_scores, normal_scores
from dobm_cli.core.path import Steps
from dobm_cli.core.simulation.sampler import sample_path, stream


def rows(model, x, y, t):
    y = np.atleast_1d(np.asarray(y, float))
    return log_density_and_scores(Steps(np.full(len(y), float(x)), y, t), model)


@pytest.mark.parametrize("copies", [1, 100], ids=["alone", "side by side"])
def test_the_density_matches_talbot_inversion(data, copies):
    for t, x, y, *parameters, expected in np.loadtxt(
        data / "log_density.csv", delimiter=",", skiprows=1
    ):
        assert rows(Model(*parameters), x, [y] * copies, t)[0, 0] == pytest.approx(
            expected, abs=1e-7
        )


@pytest.mark.parametrize("drift", [0.5, 3.9, 8, 60])
def test_equal_sides_give_the_gaussian_at_any_drift(drift):
    for x in (0.0, -drift / 2, -drift):
        y = x + drift + np.linspace(-4, 4, 9)
        expected = stats.norm.logpdf(y, x + drift)
        np.testing.assert_allclose(rows(Model(drift, drift), x, y, 1.0)[0], expected, atol=1e-6)


@pytest.mark.parametrize(
    "model", [Model(-1, 2, 0.5, 1.5), Model(1, -0.5, 2, 0.6), Model(-9, 30, 1, 2)]
)
def test_the_distribution_function_is_the_integral_of_the_density(model):
    def mass(low, high):
        return integrate.fixed_quad(
            lambda y: np.exp(rows(model, 0.3, y, 1.0)[0]), low, high, n=150
        )[0]

    cdf = stats.norm.cdf(normal_scores(Steps(np.full(2, 0.3), np.array([-0.1, 0.2]), 1.0), model))
    assert mass(-15, 0) + mass(0, 15) == pytest.approx(1, abs=1e-7)
    assert cdf == pytest.approx([mass(-15, -0.1), 1 - mass(0.2, 15)], abs=1e-7)


@pytest.fixture(scope="module", params=["equal", "unequal"])
def case(request):
    model, rng = Model(-0.4, 0.7, 0.8, 1.9, 3.0), stream(3)
    dt = 0.01 if request.param == "equal" else rng.exponential(0.01, 1500)
    return sample_path(model, 3.0, dt, 1500, rng), model


def test_sums_and_shared_contours_change_nothing(case, monkeypatch):
    monkeypatch.setattr("dobm_cli.core.fitting.likelihood._SORTING_PAYS", 0)
    path, model = case
    likelihood = Likelihood(path, 3.0, 3.0)
    likelihood.evaluate(replace(model, b_plus=0.3, sigma_minus=2.2))  # sums around other values
    direct = np.hstack(
        [log_density_and_scores(path.steps[i : i + 30], model) for i in range(0, 1500, 30)]
    )
    value, gradient = likelihood.evaluate(model)
    np.testing.assert_allclose([value, *gradient], direct.sum(axis=1), atol=1e-5)
    np.testing.assert_allclose(
        likelihood.score_products(model), direct[1:] @ direct[1:].T, atol=1e-4
    )


def test_the_scores_are_the_slopes(case):
    path, model = case
    likelihood, theta = Likelihood(path, 3.0, 3.0), np.r_[model.drift, np.log(model.volatility)]

    def value(at):
        return likelihood.evaluate(Model(*at[:2], *np.exp(at[2:]), 3.0))[0]

    slopes = [(value(theta + h) - value(theta - h)) / 2e-4 for h in 1e-4 * np.eye(4)]
    np.testing.assert_allclose(likelihood.evaluate(model)[1], slopes, atol=2e-3)
