import numpy as np
import pytest

from dobm_cli.report import numbers
from dobm_cli.report.plots.canvas import outline


def test_a_fit_shows_the_panels_that_apply(dobm, samples, tmp_path):
    def drawn(*flags):
        plot = tmp_path / "fit.svg"
        assert dobm("estimate", *flags, "--draws", 39, "--plot", plot).code == 0
        text = plot.read_text(encoding="utf-8")
        return [title in text for title in ("Test of no threshold", "fitted law", "Steps against")]

    assert drawn(samples / "simulated.csv", "--threshold", "auto") == [True, True, True]
    assert drawn(samples / "prices.csv", "--log", "--threshold", 40) == [False, False, True]


def test_a_fan_chart_as_pdf(dobm, tmp_path):
    plot = tmp_path / "fan.pdf"
    assert dobm("forecast", "--x0", 2, "--log", "--horizon", 1, "--plot", plot).code == 0
    assert plot.read_bytes().startswith(b"%PDF")


def test_a_figure_shows_the_papers_panels(dobm, tmp_path):
    plot = tmp_path / "figure.svg"
    run = dobm(
        "study", "--figure", 4, "--paths", 20, "--seed", 1, "--plot", plot, "--format", "json"
    )
    assert [(r["regime"], r["method"]) for r in run.records] == [("T0", "qmle"), ("T1", "qmle")]
    assert plot.read_text(encoding="utf-8").count("<!-- R law") == 3


def test_a_long_line_keeps_its_spikes_and_ends():
    values = np.random.default_rng(1).normal(size=1_000_003)
    values[[12_345, 999_999]] = 50, -50
    keep = outline(values)
    assert len(keep) < 5000
    assert {0, 12_345, 999_999, 1_000_002} <= set(keep)


@pytest.mark.parametrize(
    ("value", "scale", "text"),
    [
        (1_000_000.12345, 0.02, "1000000.123"),
        (-1e-9, 0.5, "0.00"),
        (1.23456e-8, 1e-10, "1.235e-08"),
        (15.0, 0.37, "15.00"),
    ],
)
def test_levels_keep_the_digits_that_matter(value, scale, text):
    assert numbers.level(value, scale) == text
