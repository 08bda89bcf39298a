"""The record of a forecast, from a series, a saved fit or model flags."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from dobm_cli.core.answers.estimation import estimate
from dobm_cli.core.answers.plot_data import fan_picture
from dobm_cli.core.answers.subject import Settings, Subject
from dobm_cli.core.law.forecast import Question, fit_cautions, forecast
from dobm_cli.core.model import Model, to_model_units
from dobm_cli.errors import DobmError, UsageError
from dobm_cli.io.series import Series
from dobm_cli.io.write.records import PARAMETERS, SERIES_FIELDS, Record, record
from dobm_cli.run.delivery import save_plot
from dobm_cli.run.origin import origin


@dataclass(frozen=True)
class Forecaster:
    """One question, and the flags that override a fit."""

    question: Question
    settings: Settings
    given: dict[str, Any]
    x0: float | None
    plot: str | None

    def __post_init__(self) -> None:
        Model(**self.given)
        for name, level in (("--x0", self.x0), ("--target", self.question.target)):
            if level is not None:
                to_model_units(name, level, self.settings.log)

    @property
    def _threshold(self) -> float | None:
        if isinstance(self.settings.threshold, str):
            raise UsageError("--threshold auto needs a series: give a number, or a file.")
        return self.settings.threshold

    def _fields(self, fit: Record | None, threshold: float | None, past: Subject | None) -> Record:
        start = origin(fit, self.given, threshold, self.x0, self.settings.log)
        result = forecast(start.model, start.x0, self.question, start.log)
        if self.plot is not None:
            from dobm_cli.report.plots.fan import draw

            picture = fan_picture(start.model, start.x0, self.question, start.log, past)
            save_plot(self.plot, partial(draw, picture))
        fitted = fit is not None and threshold is None
        cautions = [] if fit is None else [*fit.get("warnings", ()), *fit_cautions(fit, self.given)]
        return {
            "log": start.log,
            "threshold": start.threshold,
            "threshold_source": fit.get("threshold_source") if fit and fitted else "given",
            **{name: getattr(start.model, name) for name in PARAMETERS},
            "x0": result.x0,
            "horizon": result.horizon,
            "mean": result.mean,
            **{f"quantile_{p!r}": value for p, value in result.quantiles.items()},
            "p_above": result.p_above,
            "target": result.target,
            "p_target": result.p_target,
            "warnings": [*cautions, *result.warnings],
        }

    def from_series(self, subject: Subject, series: Series) -> Record:
        last = {"last_value": series.values[-1], "log": self.settings.log}
        return self._fields(vars(estimate(subject).estimate) | last, None, subject)

    def from_saved(self, fit: Record) -> Record:
        read, threshold = {name: fit.get(name) for name in SERIES_FIELDS}, self._threshold
        if fit.get("error"):
            return record(read, {"error": str(fit["error"])})
        try:
            return record(read, self._fields(fit, threshold, None))
        except UsageError:
            raise
        except DobmError as error:
            return record(read, {"error": str(error)})

    def from_flags(self) -> Record:
        if self.x0 is None:
            raise UsageError("A forecast from model flags needs its start: give --x0.")
        return record(dict.fromkeys(SERIES_FIELDS), self._fields(None, self._threshold, None))
