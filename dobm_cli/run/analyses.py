"""Each analysis as one function, which the command and the Python API both call, and its result.

A result has the fields of its record: those that say what was read, and those of the core's answer.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from dobm_cli.core.answers import estimation
from dobm_cli.core.answers.analysis import Analysis, fields_of
from dobm_cli.core.answers.drift_test import DriftTest, NullDrifts, drift_test
from dobm_cli.core.answers.estimation import fit_picture
from dobm_cli.core.answers.observed_regime import ObservedRegime, observed_regime
from dobm_cli.core.answers.prepared import PreparedSeries
from dobm_cli.core.fitting.closed_form import LocalTime
from dobm_cli.core.fitting.intervals import Interval
from dobm_cli.core.forecasting.dynamics import Dynamics, dynamics_of
from dobm_cli.core.law.regimes import Regime, classify, time_shares
from dobm_cli.core.model import INSIDE, Model
from dobm_cli.errors import DataError
from dobm_cli.io.series import Series
from dobm_cli.io.write.records import Record, Remarked, SeriesFields, frozen, record, series_fields
from dobm_cli.report.tables import estimate as estimate_table
from dobm_cli.report.tables import verdict as verdict_table
from dobm_cli.run.delivery import File, plotted
from dobm_cli.run.preparing import as_analysed
from dobm_cli.run.results import Backed, Result, brief, summary_of
from dobm_cli.run.saved_fit import ForecastState, state_of
from dobm_cli.wording.python import Argument

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dobm_cli.report.plots.canvas import Drawing


class _OfSeries(Result, SeriesFields, Analysis):
    @property
    def _record(self) -> Record:
        return record(fields_of(self))

    def summary(self) -> str:
        """The command's table, and its warnings."""
        return summary_of(self, self._record)


def _fields(prepared: PreparedSeries, series: Series, *answers: object) -> dict[str, Any]:
    read = series_fields(as_analysed(series, prepared), prepared.settings.log)
    return frozen(record(read, *map(vars, answers)))


class _Working(NamedTuple):
    fitted: estimation.Estimation
    series: Series
    dynamics: Dynamics


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit(Backed[_Working], _OfSeries, ForecastState, estimation.Estimate):
    """The fields of `dobm estimate`; `forecast`, `simulate` and `regime` take it whole."""

    _kind = "estimate"
    _table = staticmethod(estimate_table.table)
    _in_table = staticmethod(verdict_table.warnings_shown)

    @property
    def model(self) -> Model:
        """The fitted model, with its threshold or band in the series' own units."""
        names = ["b_plus", "b_minus", "sigma_plus", "sigma_minus"]
        place: dict[str, Any] = {"threshold": self.threshold}
        if self.band_lower is not None:
            names += ["b_inside", "sigma_inside"]
            place = {"band": (self.band_lower, self.band_upper)}
        if missing := [name for name in names if getattr(self, name) is None]:
            raise DataError(Argument.NO_ESTIMATE(names=" or ".join(missing)))
        return Model(**{name: getattr(self, name) for name in names}, **place)

    def _drawing(self) -> "Drawing":
        from dobm_cli.report.plots.fit import drawing

        fitted, series, _ = self._working
        return drawing(fit_picture(fitted), series, self.trading_hours)

    def plot(self, path: File | None = None) -> "Figure":
        """The plot of `dobm estimate`: on a pyplot figure, or saved as .png, .svg or .pdf."""
        return plotted(self._drawing(), path)

    def __repr__(self) -> str:
        zones = [
            f"{name}_{zone}" for name in ("b", "sigma") for zone in ("plus", "inside", "minus")
        ]
        places = ("threshold", "band_lower", "band_upper")
        return brief(self, self.verdict, "reversion_p_value", "half_life", *places, *zones)


def estimate(
    prepared: PreparedSeries,
    series: Series,
    interval: Interval = "fixed",
    local_time: LocalTime = "overshoot",
) -> Fit:
    fitted = estimation.estimate(prepared, interval, local_time)
    dynamics = dynamics_of(fitted)
    fields = _fields(prepared, series, fitted.estimate, state_of(dynamics, prepared.edge))
    return Fit(**fields)._backed(_Working(fitted, series, dynamics))


@dataclass(frozen=True, kw_only=True, repr=False)
class DriftTestResult(_OfSeries, DriftTest):
    """The fields of `dobm test-drift`."""

    _kind = "test-drift"
    _table = staticmethod(estimate_table.test_table)

    def __repr__(self) -> str:
        words = f"The stated drifts are {'' if self.reject else 'not '}rejected."
        nulls = [name for name in vars(self) if name.startswith("null_")]
        return brief(self, words, "p_value", *nulls, "statistic", "calibration")


def test_drift(prepared: PreparedSeries, series: Series, null: NullDrifts) -> DriftTestResult:
    return DriftTestResult(**_fields(prepared, series, drift_test(prepared, null)))


@dataclass(frozen=True, kw_only=True, repr=False)
class SeriesRegime(_OfSeries, ObservedRegime):
    """The fields of `dobm regime` for a series."""

    _kind = "regime of a series"
    _table = staticmethod(verdict_table.of_series)
    _in_table = staticmethod(verdict_table.warnings_shown)

    def __repr__(self) -> str:
        figures = ("regime", "compatible", "reversion_p_value", "half_life")
        return brief(self, self.verdict, *figures)


def regime(prepared: PreparedSeries, series: Series) -> SeriesRegime:
    return SeriesRegime(**_fields(prepared, series, observed_regime(prepared)))


@dataclass(frozen=True, kw_only=True, repr=False)
class ModelRegime(Result, Remarked, Regime):
    """The fields of `dobm regime` for a model. Without a band, those from `b_inside` are None."""

    _kind = "regime of a model"
    _table = staticmethod(verdict_table.of_model)

    b_plus: float
    b_minus: float
    sigma_plus: float
    sigma_minus: float
    b_inside: float | None = None
    sigma_inside: float | None = None
    threshold: None = None
    band_lower: float | None = None
    band_upper: float | None = None
    share_inside: float | None = None

    @property
    def _record(self) -> Record:
        of_band = ("b_inside", "sigma_inside", "threshold", "band_lower", "band_upper")
        unused = (*of_band, "share_inside") if self.band_lower is None else ()
        return record({name: value for name, value in vars(self).items() if name not in unused})

    def __repr__(self) -> str:
        return brief(self, self.description, "regime", "recurrence", "share_plus")


def model_regime(model: Model, log: bool = False) -> ModelRegime:
    """With `log`, the model describes the logarithm, and its band is in the series' own units."""
    stated: dict[str, Any] = dict(model.parameters)
    if model.band is not None:
        stated["band_lower"], stated["band_upper"] = model.band
        shares = time_shares(model := model.in_model_units(log))
        stated["share_inside"] = shares and shares[INSIDE]
    return ModelRegime(**frozen(record(stated, vars(classify(model)))))
