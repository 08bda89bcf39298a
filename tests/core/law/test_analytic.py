from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import dobm_cli as dobm
from dobm_cli import DobmError, Model, laws
from dobm_cli.core.simulation.sampler import sample_path, stream

ERGODIC, ESCAPING, DRIFTLESS = Model(-1, 2, 0.5, 1.5), Model(1, -0.5, 2, 0.6), Model(0, 0, 1, 2.5)


def area(function, *cuts):
    return sum(integrate.quad(function, a, b)[0] for a, b in pairwise(cuts))


def test_the_scale_function_gives_the_chance_of_escape():
    low, high = laws.scale_function(ESCAPING, [-100, 100])
    assert -low / (high - low) == pytest.approx(dobm.regime(ESCAPING).escape_plus)
    assert laws.scale_function(DRIFTLESS, -3) == -3


def test_the_speed_measure_normalises_to_the_invariant_law():
    assert area(lambda x: laws.speed_density(ERGODIC, x), -30, 0, 30) == pytest.approx(1 + 1 / 2)
    assert area(lambda x: laws.invariant_density(ERGODIC, x), 0, 30) == pytest.approx(2 / 3)
    with pytest.raises(DobmError, match="regime E only"):
        laws.invariant_density(ESCAPING, 0)


@pytest.mark.parametrize("model", [ERGODIC, ESCAPING])
@pytest.mark.parametrize(("which", "direction"), [(0, 1), (1, -1)], ids=["psi", "phi"])
def test_the_fundamental_solutions_solve_their_equation_smoothly(model, which, direction):
    def near(x, h):
        return laws.fundamental_solutions(model, 0.7, [x - h, x, x + h])[which]

    for side, x in enumerate((0.4, -0.6)):
        left, middle, right = near(x, 1e-4)
        slope, bend = (right - left) / 2e-4, (right - 2 * middle + left) / 1e-8
        generator = model.volatility[side] ** 2 / 2 * bend + model.drift[side] * slope
        assert generator == pytest.approx(0.7 * middle, rel=1e-5)
        assert np.sign(slope) == direction
    left, middle, right = near(0, 1e-7)
    assert middle == pytest.approx(1)
    assert right - middle == pytest.approx(middle - left, rel=1e-4)


@pytest.mark.parametrize("model", [Model(1, 0.5, 1, 2), Model(-1, -1, 2, 1), Model(2, -1, 2, 1)])
def test_the_last_passage_transform_matches_simulation(model):
    values = dobm.simulate(model, dt=0.002, steps=8000, paths=600, seed=71)
    crossed = np.c_[np.ones(600, bool), np.diff(values >= 0, axis=1)]
    weights = np.exp(-0.5 * 0.002 * (8000 - crossed[:, ::-1].argmax(axis=1)))
    # The grid misses some last touches, which adds about √Δt/3.
    assert (
        abs(weights.mean() - laws.last_passage_transform(model, 0.5))
        < 3.5 * stats.sem(weights) + 0.015
    )


def test_the_occupation_law_matches_simulation():
    rng = stream(72)
    shares = [(sample_path(DRIFTLESS, 0.0, 1.0, 4000, rng).values >= 0).mean() for _ in range(1500)]
    cuts = [0, 0.1, 0.4, 0.7, 0.9, 1]
    expected = np.diff(
        [area(lambda u: laws.occupation_density(DRIFTLESS, u), 0, cut) for cut in cuts]
    )
    assert (
        stats.chisquare(np.histogram(shares, cuts)[0], 1500 * expected / expected.sum()).pvalue
        > 1e-3
    )
    assert expected.sum() == pytest.approx(1)


def test_the_trivariate_density_integrates_to_the_occupation_law():
    nodes, weights = np.polynomial.legendre.leggauss(80)
    nodes, weights = 8 * (nodes + 1), 8 * weights
    halves = [laws.trivariate_density(DRIFTLESS, s * nodes[:, None], nodes, 0.3) for s in (1, -1)]
    assert weights @ sum(halves) @ weights == pytest.approx(laws.occupation_density(DRIFTLESS, 0.3))


@pytest.mark.parametrize("value", [-1.5, 0.4])
def test_the_joint_density_of_the_estimators_has_the_marginal_that_study_uses(value):
    nodes, weights = np.polynomial.legendre.leggauss(600)
    angle = (nodes + 1) * np.pi / 4
    other, weights = 3 * np.tan(angle), 3 * weights * np.pi / 4 / np.cos(angle) ** 2
    marginal = sum(laws.estimator_density(DRIFTLESS, value, s * other) @ weights for s in (1, -1))
    low, high = laws.limit_law(DRIFTLESS, "plus").cdf([value - 1e-4, value + 1e-4])
    assert marginal == pytest.approx((high - low) / 2e-4, rel=1e-3)


@pytest.mark.parametrize("b_minus", [0.4, 0, -0.3])
def test_the_law_of_r_integrates_the_papers_density(b_minus):
    model = Model(0.3, b_minus, 1, 2)

    def density(r):
        weight = (0.3 + max(-b_minus, 0) / 4) / (2 * np.sqrt(2))
        return r * weight * (2 * r * 0.3 + (r - b_minus) ** 2 / 8) ** -1.5

    law = laws.limit_law(model, "minus", abandoned=b_minus < 0)
    assert law.cdf([-1, 0.7, 9]) == pytest.approx([0, area(density, 0, 0.7), area(density, 0, 9)])
    assert law.cdf(1e12) == pytest.approx(1)


def test_the_information_is_the_long_run_time_over_the_variance():
    values = dobm.simulate(ERGODIC, dt=0.5, steps=100_000, seed=73)
    share = (values >= 0).mean()
    assert laws.information(ERGODIC) == pytest.approx((share / 0.25, (1 - share) / 2.25), rel=0.03)
    model = Model(-2, 0, 1.5, 0.5)
    above = (dobm.simulate(model, dt=1, steps=2500, paths=600, seed=73)[:, 1:] >= 0).sum(axis=1)
    # E|N| = √(2/π); the sampling error is 3%.
    expected = laws.information(model)[0] * np.sqrt(2 / np.pi)
    assert above.mean() / 50 / 1.5**2 == pytest.approx(expected, rel=0.12)
