"""The table and the plot of `dobm study`."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from rich.console import RenderableType

from dobm_cli.report import layout, numbers
from dobm_cli.report.messages import Record
from dobm_cli.report.plots.canvas import ABOVE, BELOW, INK, Drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from dobm_cli.core.simulation.study import Comparison, Summary


_PAPER = "The paper's χ² test"


def _distance(value: float | None) -> str:
    return numbers.UNDEFINED if value is None else f"{value:.3f}"


def _setting(record: Record) -> RenderableType:
    short, escapes = partial(numbers.number, digits=3), record["regime"] == "T1"
    measures: list[tuple[str, str, Callable[[Any], str]]] = [
        ("True drift", "b", numbers.number),
        ("True volatility", "sigma", numbers.number),
        ("Bias", "bias", short),
        ("Root mean square error", "rmse", short),
        (
            f"Coverage of {numbers.confidence(record['level'])} intervals",
            "coverage",
            numbers.percent,
        ),
        ("Distance from the limit law" + ", if it escapes here" * escapes, "ks", _distance),
        *([("  and if it escapes on the other side", "ks_abandoned", _distance)] * escapes),
        ("Paths with no estimate", "undefined", str),
    ]
    rows = [
        [title, *(show(record[f"{name}_{side}"]) for side in ("plus", "minus"))]
        for title, name, show in measures
    ]
    counts = [record["paths"] - record[f"no_interval_{side}"] for side in ("plus", "minus")]
    if min(counts) < record["paths"]:
        rows.insert(5, ["  among the paths with an interval", *(f"{n:,}" for n in counts)])
    headline = (
        f"{record['regime']}: {record['paths']:,} {record['scheme']} paths of {record['steps']:,} "
        f"steps, Δt = {numbers.number(record['dt'])}, method {record['method']}"
    )
    name = {"robust": "Wald's test", "auto": "Each fit's χ² test"}.get(record["method"])
    test = (
        f"{name or _PAPER} at {numbers.confidence(round(1 - record['level'], 12))} rejects the "
        f"true drift on {numbers.percent(record['rejection_rate'])} of the paths."
    )
    return layout.page(
        layout.plain(headline, "bold"),
        layout.columns(["", "At or above", "Below"], rows),
        layout.plain(test),
    )


def table(records: list[Record]) -> RenderableType:
    return layout.page(*map(_setting, records))


def label(one: Record, several_sources: bool) -> str:
    return f"{one['regime']}, {one['steps']:,} steps"


# The plot of `dobm study`: simulated densities beside the limit laws.


_REGIMES = {
    "E": "Pulled back from both sides",
    "N0": "No drift",
    "N1": "Pulled back from one side",
    "T0": "Drifting away",
    "T1": "Pushed out on both sides",
}


def _panel(axes: "Axes", summary: "Summary", comparison: "Comparison") -> None:
    fields, side = summary.fields, comparison.side
    sign = "+−"[side]
    axes.stairs(
        comparison.simulated,
        comparison.edges,
        fill=True,
        color=(ABOVE, BELOW)[side],
        alpha=0.5,
        label=f"{comparison.paths:,} paths",
    )
    axes.plot(comparison.grid, comparison.theoretical, color=INK, label=f"{comparison.law} law")
    given = ""
    if fields["regime"] == "T1":
        given = f", escaping {('up', 'down')[side ^ comparison.abandoned]}"
    duration = numbers.number(fields["dt"] * fields["steps"])
    axes.set_title(
        f"{_REGIMES[fields['regime']]} ({fields['regime']}){given}\n"
        f"Drift {('above', 'below')[side]}, T = {duration}: "
        f"KS distance {comparison.distance:.3f}"
    )
    error = rf"(\beta^{sign} - b_{sign})"
    label = {0.5: rf"\sqrt{{T}}\,{error}", 0.25: rf"T^{{1/4}}{error}", None: rf"\beta^{sign}"}
    axes.set_xlabel(f"${label[comparison.rate]}$", parse_math=True)
    axes.set_ylabel("density")
    axes.locator_params(axis="x", nbins=5)
    axes.legend()


def draw(panels: "list[tuple[Summary, Comparison]]", kind: str) -> bytes:
    """Up to three panels in a row, or more in rows of two."""
    across = max(len(panels), 1) if len(panels) <= 3 else 2
    down = max(-(-len(panels) // across), 1)

    def paint(figure: "Figure") -> None:
        for i, panel in enumerate(panels, start=1):
            _panel(figure.add_subplot(down, across, i), *panel)

    title = "The drift estimates of simulated paths, beside their limit laws"
    return Drawing(title, paint, (4.2 * across, 3 * down + 0.4)).as_bytes(kind)
