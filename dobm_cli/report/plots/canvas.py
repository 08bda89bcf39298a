"""The look that all plots share, and figures as bytes with no screen."""

import io
import logging
import os
import re
import sys
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dobm_cli.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

    from dobm_cli.io.series import Series

# Told apart in grey print and with any common colour blindness.
ABOVE, BELOW, INSIDE, INK, FAINT = "#D55E00", "#0072B2", "#009E73", "#222222", "#9A9A9A"
ZONE_COLOURS = (ABOVE, BELOW, INSIDE)

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 7),
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.2,
    "date.converter": "concise",
    "text.parse_math": False,  # a column may be named "$ price $"
    "pdf.fonttype": 42,
    "svg.hashsalt": "dobm",
}
_NO_DATE = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_LETTERS_AN_INCH = 11
_STYLING = threading.RLock()
"""A style is global: two threads within it at once would each restore the other's settings."""


def _load_matplotlib() -> None:
    """Files need no back end, so one that MPLBACKEND names and that is not installed is no bar."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it complains when there is no home
    if "matplotlib" in sys.modules or not (named := os.environ.pop("MPLBACKEND", None)):
        return
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = named
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = named


@contextmanager
def _styled() -> Iterator[None]:
    _load_matplotlib()
    from matplotlib import style

    with _STYLING, style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@dataclass(frozen=True)
class Drawing:
    """A plot that is yet to be painted. Its title is a sentence, and its size in inches."""

    title: str
    paint: "Callable[[Figure], None]"
    size: tuple[float, float]

    def figure(self, new: "Callable[..., Figure] | None" = None) -> "Figure":
        """Painted on a figure from `new`; by default on one that no screen knows of."""
        # Pyplot's first figure sets up the backend, whose settings the style's end would undo.
        with _STYLING:
            shown = new(figsize=self.size, facecolor="white") if new else None
        with _styled():
            from matplotlib.dates import DateLocator
            from matplotlib.figure import Figure

            figure = shown or Figure(figsize=self.size)
            figure.set_layout_engine("constrained")
            title = textwrap.fill(printable(self.title), int(_LETTERS_AN_INCH * self.size[0]))
            figure.suptitle(title, x=0.01, ha="left", fontsize=10.5, fontweight="bold")
            self.paint(figure)
            for axes in figure.axes:  # times are local already, whatever zone a matplotlibrc names
                if isinstance(axes.xaxis.get_major_locator(), DateLocator):
                    axes.xaxis_date("UTC")
        return figure

    def on_screen(self) -> "Figure":
        from matplotlib import pyplot

        return self.figure(pyplot.figure)

    def as_bytes(self, kind: str) -> bytes:
        return to_bytes(self.figure(), kind)


def to_bytes(figure: "Figure", kind: str) -> bytes:
    """A png, svg or pdf, the same on every run."""
    data = io.BytesIO()
    with _styled():
        figure.savefig(data, format=kind, dpi=150, metadata=_NO_DATE[kind])
    return data.getvalue()


def outline(values: NDArray[np.float64], runs: int = 2000) -> NDArray[np.intp]:
    """The positions of a line's highs and lows: all that a page can show of a long one."""
    size = len(values) // runs
    if size < 3:
        return np.arange(len(values))
    starts = np.arange(0, len(values), size)
    ends = [i + f(values[i : i + size]) for i in starts for f in (np.argmin, np.argmax)]
    return np.unique([0, *ends, len(values) - 1])


def name_of(series: object, column: object) -> str:
    """What a title or an axis calls a series."""
    names = dict.fromkeys(str(name) for name in (series, column) if name is not None)
    return printable(", ".join(names))[:40] or "value"


def time_title(words: str, unit: object) -> str:
    """The title of an axis of times that are numbers."""
    return words if unit in (None, "time unit") else f"{words} ({unit}s)"


def wall_clock(time: str) -> np.datetime64:
    """A record's time in its own zone, which an axis of dates can show."""
    return np.datetime64(re.sub(r"(Z|[-+]\d\d:\d\d)$", "", time), "us")


def elapsed(series: "Series") -> NDArray[np.float64]:
    """The model's time at each value."""
    return np.append(0, np.broadcast_to(series.dt, len(series.values) - 1).cumsum())


def times_of(series: "Series", rows: NDArray[np.intp]) -> NDArray[Any]:
    """The times of some rows, in the file's own zone; with none in the file, from its start."""
    return elapsed(series)[rows] if series.times is None else series.local(rows)


def legend_above(axes: "Axes") -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, borderaxespad=0)


def plain_marks(axis: "Axis", bottom: float, top: float) -> None:
    """Mark a logarithmic axis with plain numbers."""
    from matplotlib.ticker import LogLocator, NullFormatter

    decades = abs(np.log10(top / bottom))
    marks = (1, 1.5, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 2 else (1,)
    axis.set_major_locator(LogLocator(subs=marks, numticks=12))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def log_axis(axes: "Axes", bottom: float, top: float) -> None:
    axes.set(yscale="log", ylim=(bottom, top))
    plain_marks(axes.yaxis, bottom, top)
