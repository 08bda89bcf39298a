"""The forecast and the paths of a fit or of a stated model, for the commands and for Python."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from dobm_cli.core.answers.prepared import PreparedSeries
from dobm_cli.core.forecasting.backtest import Backtest, Progress, backtest
from dobm_cli.core.forecasting.fit import Stated, origin
from dobm_cli.core.forecasting.forecast import Forecast, Future, Question
from dobm_cli.core.forecasting.simulation import Draws
from dobm_cli.core.model import Floats, Model, check_choice, to_model_units
from dobm_cli.core.simulation.sampler import Scheme, Simulation
from dobm_cli.errors import DataError, UsageError
from dobm_cli.io.series import Series
from dobm_cli.io.write.records import (
    SERIES_FIELDS,
    Record,
    SeriesFields,
    frozen,
    record,
    series_fields,
)
from dobm_cli.report.outlook import headline
from dobm_cli.report.tables.forecast import table
from dobm_cli.run.analyses import Fit, estimate
from dobm_cli.run.delivery import File, plotted, save_plot
from dobm_cli.run.horizon import Horizon, Timeline
from dobm_cli.run.preparing import as_analysed
from dobm_cli.run.results import Backed, Result, brief, summary_of
from dobm_cli.run.saved_fit import FailedFit, SavedFit
from dobm_cli.wording.fitting import Setting
from dobm_cli.wording.forecasts import Trust

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dobm_cli.report.plots.canvas import Drawing

_OF_A_BAND = ("b_inside", "sigma_inside", "band_lower", "band_upper", "p_inside")


@dataclass(frozen=True)
class _Working:
    future: Future
    question: Question
    line: Timeline
    past: tuple[PreparedSeries, Series] | None
    backtested: bool


def _shown(prepared: PreparedSeries, series: Series) -> Series:
    """The series that is forecast: with its season and trend, but less any second leg."""
    left, columns = as_analysed(series, prepared), prepared.path.residual_of
    if prepared.removal is None or columns is None:
        return left
    values = prepared.path.values + prepared.removal.baseline_at(columns)
    return replace(left, values=np.exp(values) if prepared.settings.log else values)


@dataclass(frozen=True, kw_only=True, repr=False)
class ForecastResult(Backed[_Working], Result, SeriesFields, Backtest, Forecast):
    """The fields of `dobm forecast`, with `quantiles` as a dictionary.

    Those that say what was read are None for a model that has no series.
    """

    _kind = "forecast"
    _table = staticmethod(table)

    @property
    def _record(self) -> Record:
        """With the fields of a band, and of a backtest, only if there is one."""
        unused = ["quantiles", *_OF_A_BAND * (self.band_lower is None)]
        if not self._working.backtested:
            unused += vars(Backtest()).keys() - {"warnings"}
        quantiles = {f"quantile_{float(p)!r}": value for p, value in self.quantiles.items()}
        return record({name: v for name, v in vars(self).items() if name not in unused}, quantiles)

    def _drawing(self) -> "Drawing":
        from dobm_cli.report.plots.fan import drawing

        working = self._working
        fan, dates = working.future.fan_picture(working.question), None
        if self.baseline and working.line.calendar:  # a season is drawn at the dates of its rows
            dates = working.line.dates(self.horizon * fan.shares[1:])
        return drawing(fan, self._record, _shown(*working.past) if working.past else None, dates)

    def summary(self) -> str:
        """The table of `dobm forecast`, and its warnings."""
        return summary_of(self, self._record)

    def plot(self, path: File | None = None) -> "Figure":
        """The fan chart: on a pyplot figure, or saved as .png, .svg or .pdf."""
        return plotted(self._drawing(), path)

    def __repr__(self) -> str:
        words = [headline(self._record)] if hasattr(self, "_kept") else []
        words += filter(None, [self.backtest_verdict])
        chances = ("p_above", "p_inside", "p_target", "backtest_coverage", "backtest_loss_ratio")
        return brief(self, " ".join(words), "forecast_model", "x0", "horizon", "mean", *chances)


@dataclass(frozen=True)
class Request:
    """What is asked of each series. What is wrong for all is refused before any is read."""

    horizon: Horizon
    quantiles: Sequence[float]
    target: float | None
    stated: Stated
    model: Literal["auto", "fitted"] = "auto"
    seed: int = 0
    backtest: bool = False
    progress: Progress = iter

    def __post_init__(self) -> None:
        check_choice("{--model}", self.model, "auto", "fitted")
        Question(1.0, self.quantiles, self.target)
        Model(**self.stated.parameters, band=(0.0, 1.0))
        for name, level in (("{--x0}", self.stated.x0), ("{--target}", self.target)):
            if level is not None:
                to_model_units(name, level, self.stated.log)
        if self.seed < 0:
            raise UsageError(Setting.NEGATIVE_SEED())
        if self.backtest and not len(self.quantiles):
            raise UsageError(Trust.NO_QUANTILES())


def as_saved(fit: Fit) -> SavedFit:
    """What a fit would be if it were saved and loaded."""
    return SavedFit.of(vars(fit), fit._working.dynamics, fit._working.series)


def forecast(
    source: Fit | SavedFit | None, request: Request, dt: float | None = None
) -> ForecastResult:
    """Without a `source`, the model is the one stated, and `dt` is the time of its rows."""
    past = None
    if isinstance(source, Fit):
        past, source = (source._working.fitted.prepared, source._working.series), as_saved(source)
    elif request.backtest:
        raise UsageError(Trust.NEEDS_SERIES())
    read = vars(source.read) if source else dict.fromkeys(SERIES_FIELDS) | {"dt": dt}
    read = read if past else read | {"notes": ()}  # which were said when the fit was saved
    reach = request.horizon.reach(line := source.timeline if source else Timeline.of(read))
    question = Question(reach.length, request.quantiles, request.target)
    fit, stated, baseline = None, request.stated, None
    if source:
        fit, stated = source.summary, source.residual(stated)
        baseline = source.baseline and source.baseline.until(reach)
    draws = Draws.enough_for(request.quantiles, request.seed)
    future = Future.of(fit, stated, draws, baseline, request.model == "auto")
    answer, scores = future.forecast(question), Backtest()
    x0 = baseline.added(answer.x0) if baseline else answer.x0
    answer = replace(answer, x0=x0, horizon_time=reach.time)
    if past and request.backtest:
        (prepared, series), given = past, request.stated.parameters
        automatic = future.dynamics is not None
        scores = backtest(
            prepared, series.values, series.dt, question, given, automatic, request.progress
        )
    fields = frozen(record(read, {"warnings": reach.warnings}, vars(answer), vars(scores)))
    return ForecastResult(**fields)._backed(
        _Working(future, question, line, past, request.backtest)
    )


def record_of(
    request: Request, plot: str | None, source: Fit | SavedFit | None, dt: float | None = None
) -> Record:
    """The command's record, once any plot is saved."""
    result = forecast(source, request, dt)
    if plot is not None:
        save_plot(plot, result._drawing().as_bytes)
    return result._record


def of_series(
    request: Request, plot: str | None, prepared: PreparedSeries, series: Series
) -> Record:
    # A horizon that the series cannot have is refused sooner than the fit ends.
    request.horizon.reach(Timeline.of(series_fields(series, prepared.settings.log)))
    return record_of(request, plot, estimate(prepared, series))


def of_saved(request: Request, plot: str | None, fit: SavedFit | FailedFit) -> Record:
    """A fit that cannot be forecast does not stop the others of its file."""
    if isinstance(fit, FailedFit):
        return record(vars(fit.read), {"error": fit.error})
    try:
        return record_of(request, plot, fit)
    except DataError as error:
        return record(vars(fit.read), {"error": error.message})


def simulate(
    saved: SavedFit | None,
    stated: Stated,
    dt: float,
    steps: int,
    paths: int,
    seed: int,
    scheme: Scheme,
) -> Iterator[Iterator[Floats]]:
    """Paths of the model as fitted or stated, each in pieces, with any baseline added back."""
    start = origin(saved.summary, saved.residual(stated)) if saved else origin(None, stated)
    simulation = Simulation(start.model, start.x0, dt, steps, paths, seed, scheme, start.log)
    drawn, baseline = map(simulation.path, range(paths)), saved.baseline if saved else None
    return (baseline.added_to_path(path, dt) if baseline else path for path in drawn)
