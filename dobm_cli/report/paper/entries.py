"""The fields that a paper would print, in its order, each with a title and a way to round it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dobm_cli.report import layout, numbers
from dobm_cli.report.messages import Record

Show = Callable[[Record, str, Any], str]
"""From a record, a field, and that field's value, error or bound, to text."""

_SIDES = {"plus": ("above", "₊"), "inside": ("inside", " inside"), "minus": ("below", "₋")}


@dataclass(frozen=True)
class Entry:
    """`short` heads a column of many series; with None the entry is for a lone record only."""

    field: str
    title: str
    short: str | None
    show: Show


def _plainly(form: Callable[[Any], str]) -> Show:
    return lambda record, field, value: form(value)


def _parameter(record: Record, field: str, value: float) -> str:
    """To the digits that its standard error earns."""
    error = record.get(f"{field}_se")
    return numbers.level(value, error) if error else numbers.number(value)


def _level(record: Record, field: str, value: float) -> str:
    scale = layout.step_size(record)
    return numbers.level(value, scale and scale / 10)


def _edge(record: Record, field: str, value: float) -> str:
    searched = record.get("threshold_source") == "estimated"
    return _level(record, field, value) if searched else numbers.number(value, 12)


def _p_value(record: Record, field: str, _: float) -> str:
    return layout.p_value(record, field)


_WORD, _NUMBER, _P = _plainly(str), _plainly(numbers.number), _p_value
_SHARE, _YES = _plainly(numbers.percent), _plainly(lambda value: "yes" if value else "no")
_ROUGH = _plainly(lambda value: numbers.measured(value, 3))


def _by_side(stem: str, title: str, short: str | None, show: Show) -> list[Entry]:
    return [
        Entry(
            stem.format(side), title.format(where, sign), short and short.format(where, sign), show
        )
        for side, (where, sign) in _SIDES.items()
    ]


def entries(record: Record) -> list[Entry]:
    """Every entry that a record of this kind could have."""
    quantiles = {float(k.removeprefix("quantile_")): k for k in record if k.startswith("quantile_")}
    drift, volatility = (None, None) if "horizon" in record else ("b{1}", "σ{1}")
    return [
        *_by_side("b_{}", "Drift {0}", drift, _parameter),
        *_by_side("sigma_{}", "Volatility {0}", volatility, _parameter),
        *_by_side("null_b_{}", "Drift {0} under the null", None, _NUMBER),
        Entry("threshold", "Threshold", "Threshold", _edge),
        Entry("band_lower", "Lower edge of the band", "Lower edge", _edge),
        Entry("band_upper", "Upper edge of the band", "Upper edge", _edge),
        Entry("threshold_needed", "Switch beats the simpler models", None, _YES),
        Entry("simpler_model", "Simpler model that it does not beat", None, _WORD),
        Entry("threshold_p_value", "p-value of no threshold", None, _P),
        Entry("band_p_value", "p-value of no band", None, _P),
        Entry("reversion_p_value", "p-value of no reversion", "p", _P),
        Entry("reversion_q_value", "q-value of no reversion", "q", _P),
        Entry("half_life", "Half-life", "Half-life", _ROUGH),
        Entry("long_run_mean", "Long-run mean", None, _level),
        Entry("shift_p_value", "p-value of no shift in the mean", None, _P),
        Entry("shift_time", "Likeliest time of the shift", None, _plainly(numbers.moment)),
        *[Entry("weight", "Weight", "Weight", _NUMBER)] * (record.get("weight_source") == "fitted"),
        Entry("trend_slope", "Slope of the trend", "Slope", _NUMBER),
        Entry("regime", "Regime", None if "b_plus_se" in record else "Regime", _WORD),
        Entry("recurrence", "Recurrence", None, _WORD),
        *_by_side("b_{}_p_value", "p-value of no drift {0}", None, _P),
        Entry("share_plus", "Long-run share of time above", None, _SHARE),
        Entry("statistic", "Test statistic", "Statistic", _NUMBER),
        Entry("df", "Degrees of freedom", "df", _WORD),
        Entry("p_chi2", "p-value by χ²", "p by χ²", _P),
        Entry("p_value", "Calibrated p-value", "p", _P),
        Entry("calibration", "Calibration", "Calibration", _WORD),
        Entry("reject", "Null rejected", "Rejected", _YES),
        *[Entry("forecast_model", "Model", "Model", _WORD)] * ("horizon" in record),
        Entry("x0", "Start", "Start", _level),
        Entry("horizon", "Horizon", "Horizon", _NUMBER),
        Entry("horizon_time", "Time reached", None, _plainly(numbers.moment)),
        Entry("mean", "Mean", "Mean", _level),
        *(
            Entry(quantiles[p], f"{numbers.confidence(p)} quantile", numbers.confidence(p), _level)
            for p in sorted(quantiles)
        ),
        Entry("p_above", "Chance of ending above", "Above", _SHARE),
        Entry("p_inside", "Chance of ending inside", "Inside", _SHARE),
        Entry("target", "Target", None, _plainly(lambda value: numbers.number(value, 12))),
        Entry("p_target", "Chance of touching it", "Target touched", _SHARE),
        Entry("p_target_at_row", "Chance that a row shows it", None, _SHARE),
        Entry("backtest_n", "Past origins", "Origins", _WORD),
        Entry("backtest_coverage", "Coverage at past origins", "Coverage", _SHARE),
        Entry("backtest_loss_ratio", "Pinball loss over a random walk's", "Loss ratio", _ROUGH),
        *_by_side("bias_{}", "Bias {0}", "Bias {0}", _ROUGH),
        *_by_side("rmse_{}", "Root mean square error {0}", "RMSE {0}", _ROUGH),
        *_by_side("coverage_{}", "Coverage {0}", "Coverage {0}", _SHARE),
        *_by_side("ks_{}", "Distance from the limit law {0}", None, _ROUGH),
        Entry("rejection_rate", "Rejections of the true drift by χ²", None, _SHARE),
        Entry("steps", "Steps", None, _WORD),
        Entry("paths", "Paths", "Paths", _WORD),
        Entry("n", "Observations, n", "n", _WORD),
        Entry("log_likelihood", "Log-likelihood", "Log-likelihood", _plainly("{:.2f}".format)),
    ]
