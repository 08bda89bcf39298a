import numpy as np
import pytest

from dobm_cli import Model, estimate, simulate
from dobm_cli.report import numbers
from dobm_cli.report.plots import rolling
from dobm_cli.report.plots.canvas import Drawing, outline


def test_a_fit_shows_the_panels_that_apply(dobm, samples, tmp_path):
    def drawn(*flags):
        plot = tmp_path / "fit.svg"
        assert dobm("estimate", *flags, "--draws", 39, "--plot", plot).code == 0
        text = plot.read_text(encoding="utf-8")
        return [title in text for title in ("Test of no threshold", "fitted law", "Steps against")]

    assert drawn(samples / "simulated.csv", "--threshold", "auto") == [True, True, True]
    assert drawn(samples / "prices.csv", "--log", "--threshold", 40) == [False, False, True]


@pytest.fixture
def unrendered(monkeypatch):
    """Drawings give their figure, which costs far less than its bytes."""
    monkeypatch.setattr(Drawing, "as_bytes", lambda drawing, kind: drawing.figure())


def test_a_band_shows_its_three_zones_under_the_verdict():
    from matplotlib import pyplot

    values = simulate(Model(-1, 1, band=(-1, 1)), dt=0.1, steps=800, seed=1)
    fit = estimate(values, 0.1, band=(-1, 1), draws=39)
    figure = fit.plot()
    pyplot.close(figure)
    assert figure.get_suptitle().startswith(f"{fit.verdict} Half-life")
    labels = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert labels == ["at or above", "inside", "below", "band -1.000 to 1.000"]
    bars = [patch.get_data() for patch in figure.axes[1].patches]
    assert sum(bar.values @ np.diff(bar.edges) for bar in bars) == pytest.approx(1)


def test_rolling_windows_run_on_dates_and_leave_a_gap_for_a_failure(dobm, unrendered):
    values = simulate(Model(-0.5, 0.5), dt=1, steps=449, seed=1)
    values[150:300] = 1
    days = np.datetime64("2020-01-01") + np.arange(450)
    text = "date,x\n" + "".join(f"{day},{x}\n" for day, x in zip(days, values, strict=True))
    flags = ["--window", 150, "--threshold", 0, "--draws", 39, "--format", "json"]
    records = dobm("estimate", *flags, stdin=text).records
    figure = rolling.draw(records[::-1], "png")
    assert "reversion in 2 of 3 windows of 150 values; 1 could not" in figure.get_suptitle()
    times, lives = figure.axes[1].lines[0].get_data()
    assert np.array_equal(times, days[149::150])
    assert figure.axes[1].get_ylabel() == "days"
    assert lives[::2] == pytest.approx([one["half_life"] * 365.25 for one in records[::2]])
    assert np.isnan(lives[1])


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
