"""The look that all plots share, and figures as bytes with no screen."""

import io
import logging
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Told apart in grey print and with any common colour blindness.
ABOVE, BELOW, INK, FAINT = "#D55E00", "#0072B2", "#222222", "#9A9A9A"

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


def picture(paint: "Callable[[Figure], None]", size: tuple[float, float], kind: str) -> bytes:
    """The bytes of a figure, the same on every run."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it complains when there is no home
    from matplotlib import style
    from matplotlib.figure import Figure

    data = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=size, layout="constrained")
        paint(figure)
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
