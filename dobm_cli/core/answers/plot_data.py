"""The numbers that the plots of a fit and of a forecast show, in the file's units."""

from dataclasses import dataclass

import numpy as np

from dobm_cli.core.answers.estimation import Estimate, Estimation
from dobm_cli.core.answers.subject import Subject
from dobm_cli.core.law.forecast import Question, quantiles_at
from dobm_cli.core.law.scale import invariant_density
from dobm_cli.core.model import Floats, Model, to_file_units, to_model_units

Curve = tuple[Floats, Floats]

_BINS, _FAN_TIMES, _PAST_HORIZONS = 60, 33, 3


@dataclass(frozen=True)
class FitPicture:
    """Each curve is (x, y), or None where its panel does not apply."""

    estimate: Estimate
    log: bool
    scan: Curve | None
    exact: Curve | None
    histogram: Curve | None
    """Bin edges, and the density of the time spent in each bin."""
    invariant: Curve | None
    quantiles: Curve


@dataclass(frozen=True)
class FanPicture:
    """Time runs from the last value; `bands` has one column for each of the rising `levels`."""

    times: Floats
    levels: list[float]
    bands: Floats
    threshold: float
    target: float | None
    past: Curve | None


def _in_file_units(levels: Floats, log: bool) -> Floats:
    return np.exp(np.minimum(levels, 700)) if log else levels


def _long_run(result: Estimation, log: bool) -> tuple[Curve, Curve]:
    path, model = result.subject.path, result.model
    low, high = path.values.min(), path.values.max()
    width = (high - low) / _BINS  # with one edge on the threshold, where the density jumps
    first, last = np.floor((low - model.threshold) / width), (high - model.threshold) / width
    edges = model.threshold + width * np.arange(first, last + 1)
    weights = path.dt if isinstance(path.dt, np.ndarray) else None
    time = np.histogram(path.steps.start, len(edges) - 1, (edges[0], edges[-1]), weights=weights)[0]
    grid = np.linspace(edges[0], edges[-1], 1500)
    density = invariant_density(model, grid)
    edges, grid = _in_file_units(edges, log), _in_file_units(grid, log)
    return (edges, time / time.sum() / np.diff(edges)), (grid, density / grid if log else density)


def fit_picture(result: Estimation) -> FitPicture:
    log, search = result.subject.settings.log, result.subject.search
    scan, exact = (
        None if curve is None else (_in_file_units(curve[0], log), curve[1])
        for curve in ((search.scan_curve, search.exact_curve) if search else (None, None))
    )
    histogram, law = _long_run(result, log) if result.estimate.regime == "E" else (None, None)
    return FitPicture(
        result.estimate, log, scan, exact, histogram, law, result.checks.quantile_plot()
    )


def fan_picture(
    model: Model, x0: float, question: Question, log: bool, subject: Subject | None
) -> FanPicture:
    start, levels = to_model_units("--x0", x0, log), sorted(set(question.quantiles))
    times = question.horizon * np.linspace(0, 1, _FAN_TIMES) ** 2
    rows = [
        [start] * len(levels),
        *(quantiles_at(model, start, t, levels) for t in times[1:].tolist()),
    ]
    past = None
    if subject is not None:
        path = subject.path
        count = int(min(path.n_steps, 1 + _PAST_HORIZONS * question.horizon / path.mean_dt))
        ages = np.cumsum(np.broadcast_to(path.dt, path.n_steps)[::-1][:count])
        past = np.r_[-ages[::-1], 0], _in_file_units(path.values[-count - 1 :], log)
    bands = _in_file_units(np.array(rows), log)
    return FanPicture(
        times, levels, bands, to_file_units(model.threshold, log), question.target, past
    )
