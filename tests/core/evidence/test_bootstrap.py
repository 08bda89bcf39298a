import numpy as np
import pytest

from dobm_cli.core.evidence.bootstrap import (
    BootstrapPlan,
    BootstrapResult,
    Paths,
    bootstrap_test,
    intersection_union,
    min_p,
)


def uniform_test(p_values, plan):
    """A test whose endless draws would give these p-values, one under each null."""

    def null(p_value):
        return lambda rng, count: Paths(rng.random((1, count)) + p_value)

    return bootstrap_test(
        "test", lambda paths: paths.values.T, np.ones((1, 1)), map(null, p_values), plan
    )


@pytest.mark.parametrize(("p_value", "draws"), [(0.6, 32), (0, 199), (0.05, 499)])
def test_draws_stop_once_the_decision_is_settled(p_value, draws):
    outcome = uniform_test([p_value], BootstrapPlan())
    assert (len(outcome.table) - 1, outcome.borderline) == (draws, p_value == 0.05)


def test_a_number_of_draws_is_kept_to():
    assert len(uniform_test([0.6], BootstrapPlan(exactly=333)).table) == 334


def test_a_screen_resolves_a_finer_p_value():
    assert uniform_test([0], BootstrapPlan(finest=1e-4)).p_value == 1e-4


@pytest.mark.parametrize("p_value", [0.03, 0.045, 0.055, 0.08])
def test_a_seed_changes_only_a_borderline_decision(p_value):
    outcomes = [uniform_test([p_value], BootstrapPlan(seed=seed)) for seed in range(100)]
    assert all(o.borderline or (o.p_value <= 0.05) == (p_value <= 0.05) for o in outcomes)


def test_every_null_must_be_rejected():
    assert uniform_test([0, 0.5], BootstrapPlan()).p_value > 0.25


def test_the_p_value_counts_the_data_and_ties():
    """Of the replicates 0 to 18, four reach 15 and one reaches 18 but for rounding."""

    def null(rng, count):
        return Paths(np.tile(np.arange(count, dtype=float), (3, 1)))

    observed, plan = np.array([[15, 18 + 1e-12, 18.001]]), BootstrapPlan(exactly=19)
    found = bootstrap_test("test", lambda paths: paths.values.T, observed, [null], plan)
    assert found.p_values.tolist() == [5 / 20, 2 / 20, 1 / 20]


def test_the_stopping_rule_by_hand():
    """At k = 0, m·KL = −m log 0.95 passes 7 at m = 137. At m = 100, k = 14 gives 5.9, 15 7.02."""
    plan = BootstrapPlan()
    assert [plan.settled(0, m) for m in (136, 137)] == [False, True]
    assert [plan.settled(k, 100) for k in (5, 14, 15)] == [False, False, True]
    assert list(plan.looks()) == [32, 64, 128, 199, 398, 499]
    assert [BootstrapPlan(size=size).least for size in (0.01, 0.2)] == [999, 199]
    assert [plan.significant(p) for p in (1 - 0.95, 0.0501)] == [True, False]
    assert [plan.coarse(p) for p in (0.05, 0.051)] == [True, False]
    assert not BootstrapPlan(exactly=99).coarse(0.01)


def test_the_intersection_union_test_takes_the_largest_p_values_up_to_a_failure():
    p_values = [0.01, 0.4], [0.2, 0.1], [0.9, 0.9]
    tests = (BootstrapResult(np.array(p), p[0] == 0.2, np.empty(0)) for p in p_values)
    found = intersection_union(tests, BootstrapPlan())
    assert (found.p_values.tolist(), found.borderline) == ([0.2, 0.4], True)


def test_min_p_by_hand():
    """The best ranks are 1, 1, 2 and 4. The second row leads its column by more than the first."""
    scores = min_p(np.array([[400.0, 2], [200, 9], [300, 3], [100, 1]]))[:, 0]
    assert np.round(scores).tolist() == [-1, -1, -2, -4]
    assert scores[1] > scores[0]


def test_only_the_first_column_can_end_the_sampling_early():
    """The first p-value is ⅛ and takes long to settle, while the second is 1."""

    def null(rng, count):
        return Paths(np.tile(np.arange(count) % 8 == 0, (2, 1)).astype(float))

    observed = np.array([[1.0, 0]])
    found = bootstrap_test("test", lambda paths: paths.values.T, observed, [null], BootstrapPlan())
    assert (len(found.table) - 1, found.borderline) == (199, False)
