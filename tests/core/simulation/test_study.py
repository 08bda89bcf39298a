"""The limit laws against simulated estimates."""

import numpy as np
import pytest

from dobm_cli import Model
from dobm_cli.core.simulation.study import Design, run_paths, summarise


def study(model, dt, steps, paths=400, **options):
    design = Design(model, dt, steps, paths, 81, **{"method": "qmle", **options})
    return summarise(design, run_paths(design, range(paths)))


@pytest.mark.parametrize(
    ("model", "dt", "steps", "scheme", "names"),
    [
        (Model(-0.3, 0.8, 1, 2), 0.05, 20_000, "euler", ["normal"] * 2),
        (Model(0, 0, 1, 2.5), 1, 10_000, "exact", ["driftless"] * 2),
        (Model(-1, 0, 2, 1), 0.05, 60_000, "euler", ["mixed normal", "normal"]),
        (Model(-1, -1, 2, 1), 0.001, 40_000, "exact", ["R", "normal"]),
        (Model(2, -1, 2, 1), 0.001, 40_000, "exact", ["normal", "R"] * 2),
    ],
    ids=["E", "N0", "N1 mirrored", "T0 mirrored", "T1"],
)
def test_estimates_follow_their_limit_laws(model, dt, steps, scheme, names):
    comparisons = study(model, dt, steps, scheme=scheme).comparisons
    assert [one.law for one in comparisons] == names
    for one in comparisons:
        # Kolmogorov's bound at 0.1%, plus what a finite T and Δt leave of the limit.
        assert one.distance < 1.95 / np.sqrt(one.paths) + 0.04


def test_exact_paths_show_the_step_bias_that_euler_paths_hide_and_the_exact_fit_removes():
    model = Model(-0.3, 0.4)
    biased = study(model, 1, 2000, 40).fields
    assert biased["bias_plus"] == pytest.approx(0.32 * 0.3, rel=0.15)
    assert biased["rejection_rate"] > 0.9
    for options in ({"scheme": "euler"}, {"method": "exact"}):
        fields = study(model, 1, 2000, 40, **options).fields
        assert abs(fields["bias_plus"]) < 3.5 * fields["rmse_plus"] / np.sqrt(40)
        assert fields["rejection_rate"] < 0.2


def test_paths_without_an_estimate_are_counted():
    fields = study(Model(50, 50), 1, 20, 10).fields
    assert (fields["undefined_minus"], fields["undefined_plus"]) == (10, 0)
    assert fields["bias_minus"] is fields["ks_minus"] is None
    assert "10 of 10 paths" in fields["warnings"][0]
