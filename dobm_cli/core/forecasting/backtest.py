"""Forecasts from past origins, each fitted on what was known then, against a random walk's."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from dobm_cli.core.answers.estimation import estimate
from dobm_cli.core.answers.prepared import PreparedSeries, prepare
from dobm_cli.core.answers.settings import Settings
from dobm_cli.core.answers.threshold_decision import switch_of
from dobm_cli.core.answers.verdict import Verdict, assess_reversion
from dobm_cli.core.fitting.fit import ModelFit
from dobm_cli.core.forecasting.dynamics import Zones, fit_dynamics, zones_of
from dobm_cli.core.forecasting.exact import ExactPredictor
from dobm_cli.core.forecasting.forecast import Predictor, Question, automatic_predictor
from dobm_cli.core.forecasting.simulation import Draws, is_resolved
from dobm_cli.core.model import SUFFIX, Floats, Model, place
from dobm_cli.core.path import Lengths, pick
from dobm_cli.core.regression import Regressors
from dobm_cli.core.special import normal_quantile
from dobm_cli.errors import DataError, DobmError
from dobm_cli.wording.forecasts import Trust

Progress = Callable[[range], Iterable[int]]
"""Hands out the numbers of the origins, and may show how far they have come."""

LEAST_PAST = 100
"""The steps before the first origin; it also has a third of the series before it."""
LEAST_PERIODS = 10
"""With fewer forecasts that share no step, the scores are given but not judged."""

_MOST_ORIGINS, _FEWEST_ORIGINS = 100, 20
_ROWS_REFITTED = 10**7  # which a long series spends on fewer origins
_ORIGINS_A_HORIZON = 4  # closer ones only repeat each other
# The growth of the past after which the model is chosen again. A long past settles the choice.
_RENEWAL, _LATE_RENEWAL, _LONG = 1.25, 2.0, 5000
_FEWER_PATHS = 20  # than a forecast's, which adds about 0.1% to the loss


@dataclass(frozen=True)
class PastForecast:
    """For each row ahead: the outcome, and the quantiles of the model and of a random walk.

    They are in the model's units, with any season and trend added back.
    """

    outcomes: Floats
    model: Floats
    walk: Floats


def _whole_model(fitted: ModelFit, given: Mapping[str, float]) -> Model:
    for zone in np.flatnonzero(np.isnan(fitted.drift + fitted.volatility)).tolist():
        if not {f"b_{SUFFIX[zone]}", f"sigma_{SUFFIX[zone]}"} <= given.keys():
            raise DataError(Trust.EMPTY_ZONE(where=place(zone, fitted.model.edges)))
    return replace(fitted.model, **given)  # type: ignore[arg-type]


@dataclass(frozen=True)
class _Choice:
    """What was settled at a row, until the next renewal."""

    row: int
    season: Floats
    """At every row, in the model's units; 0 if none is removed."""
    verdict: Verdict | None = None
    zones: Zones | None = None
    drifting: bool = False


@dataclass
class Rolling:
    """Forecasts from rising rows of the raw `values`, so that no choice knows the future.

    With `draws`, the model is the automatic one. Its tests, and the fits of any zones and season,
    are repeated when the past has grown enough; all else is fitted again at each row.
    """

    values: Floats
    dt: Lengths
    settings: Settings
    regressors: Regressors = field(default_factory=Regressors)
    given: Mapping[str, float] = field(default_factory=dict)
    draws: Draws | None = None
    _choice: _Choice | None = None

    def _past(self, row: int, season: Floats | None = None) -> PreparedSeries:
        """Everything fitted to the rows so far; or with a `season` that is known, the rest."""
        values = self.values[: row + 1]
        columns = self.regressors[: row + 1]
        settings = self.settings
        if season is not None and "season" in columns.remove:
            known = season[: row + 1]
            values = values * np.exp(-known) if settings.log else values - known
            columns = replace(columns, remove=columns.remove[1:], period=None)
        if (season is None) == (self.draws is None):  # no zones are wanted, so spare their search
            settings = replace(settings, threshold=1.0, band=None)
        return prepare(values, pick(self.dt, slice(row)), settings, regressors=columns)

    def _choose(self, row: int) -> _Choice:
        """As `estimate` would."""
        past, season = self._past(row), np.zeros(len(self.values))
        if past.removal and "season" in self.regressors.remove:
            season = past.removal.baseline_at(self.regressors)
        if self.draws is None:
            return _Choice(row, season)
        if not (self.settings.given or switch_of(past).found):
            return _Choice(row, season, assess_reversion(past).verdict)
        fitted = estimate(past)
        if (zones := zones_of(fitted)) and any(
            getattr(fitted.estimate, name) is None for name in fitted.model.parameters
        ):
            _whole_model(past.fit(), {})  # which names the empty zone
        return _Choice(row, season, fitted.estimate, zones, fitted.drifting)

    def _chosen(self, row: int) -> _Choice:
        # A new weight moves the spread's level, and so its mean and its zones.
        last = None if self.regressors.leg is not None else self._choice
        if last is None or row >= last.row * (_RENEWAL if last.row < _LONG else _LATE_RENEWAL):
            last = self._choice = self._choose(row)
        return last

    def _predictor(self, past: PreparedSeries, choice: _Choice, time: float) -> Predictor:
        dt = past.path.mean_dt
        if self.draws is None or choice.verdict is None:
            return ExactPredictor([_whole_model(past.fit(), self.given)], Draws(), dt)
        dynamics = fit_dynamics(past, choice.verdict, choice.zones, choice.drifting)
        return automatic_predictor(dynamics, dt, self.draws, time)

    def forecast(self, row: int, later: Sequence[int], levels: Sequence[float]) -> PastForecast:
        """The walk has no drift and no season, and the past's one volatility."""
        choice, rows = self._chosen(row), np.array([row, *later])
        past, baseline = self._past(row, choice.season), choice.season[rows]
        times = np.r_[0, np.broadcast_to(self.dt, len(self.values) - 1)[row : rows[-1]].cumsum()]
        ahead = times[rows[1:] - row]
        values = np.log(self.values[rows]) if self.settings.log else self.values[rows]
        history = (
            past.path.values + choice.season[slice(row + 1) if past.kept is None else past.kept]
        )
        if (removal := past.removal) and (columns := past.path.residual_of):
            trend = removal.baseline_at(self.regressors[rows])
            values = removal.residual(values, self.regressors[rows]) + trend
            baseline, history = baseline + trend, history + removal.baseline_at(columns)
        predictor = self._predictor(past, choice, float(ahead[-1]))
        laws = predictor.laws(float(values[0] - baseline[0]), ahead.tolist())
        ours = np.array([law.quantiles(levels) for law in laws]) + baseline[1:, None]
        sigma = math.sqrt(np.square(np.diff(history)).sum() / past.path.duration)
        walk = values[0] + sigma * np.outer(np.sqrt(ahead), normal_quantile(levels))
        return PastForecast(values[1:], ours, walk)


@dataclass(frozen=True)
class Backtest:
    """The fields of `dobm forecast --backtest`. None is undefined, and `warnings` say why."""

    backtest_n: int = 0
    backtest_coverage: float | None = None
    backtest_loss_ratio: float | None = None
    backtest_periods: int = 0
    """The most of the forecasts that share no step."""
    backtest_p_value: float | None = None
    """Of the model and the walk losing as much on average."""
    backtest_verdict: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Trials:
    """One row for each origin, and in the quantiles one column for each level; model units."""

    origins: NDArray[np.intp]
    ends: NDArray[np.intp]
    outcomes: Floats
    model: Floats
    walk: Floats


def _schedule(times: Floats, horizon: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Evenly spaced origins, the last as late as can be, and the row nearest each one's horizon."""
    steps = len(times) - 1
    step = times[-1] / steps
    first = max(LEAST_PAST, steps // 3)
    last = min(steps, int(np.searchsorted(times, times[-1] - horizon + step / 2, "right"))) - 1
    most = min(max(_ROWS_REFITTED // steps, _FEWEST_ORIGINS), _MOST_ORIGINS)
    gap = max(math.ceil((last - first + 1) / most), round(horizon / step / _ORIGINS_A_HORIZON), 1)
    origins = np.arange(last, first - 1, -min(gap, steps))[::-1]
    nearest = np.searchsorted((times[:-1] + times[1:]) / 2, times[origins] + horizon)
    return origins, np.maximum(nearest, origins + 1)


def trials(
    prepared: PreparedSeries, rolling: Rolling, question: Question, progress: Progress = iter
) -> tuple[Trials, list[str]]:
    """The forecasts that could be made, and why each other could not."""
    path, levels = prepared.path, sorted(set(question.quantiles))
    times = np.r_[0, np.broadcast_to(path.dt, path.n_steps).cumsum()]
    origins, ends = _schedule(times, question.horizon)
    rows = np.array([origins, ends]) if prepared.kept is None else prepared.kept[[origins, ends]]
    quantiles, errors = np.full((2, len(origins), len(levels)), np.nan), []
    outcomes = np.full(len(origins), np.nan)
    for i in progress(range(len(origins))):
        try:
            past = rolling.forecast(int(rows[0, i]), [int(rows[1, i])], levels)
        except DobmError as error:
            errors.append(error.message)
            continue
        outcomes[i], quantiles[:, i] = past.outcomes[0], (past.model[0], past.walk[0])
    made = ~np.isnan(outcomes)
    return Trials(origins[made], ends[made], outcomes[made], *quantiles[:, made]), errors


def _pinball(outcomes: Floats, quantiles: Floats, levels: Floats) -> Floats:
    """Each origin's mean of (p − 1{y < q})(y − q), which the true quantiles make least."""
    miss = outcomes[:, None] - quantiles
    return np.asarray(((levels - (miss < 0)) * miss).mean(axis=1))


def _separate(made: Trials) -> int:
    count, free = 0, 0
    for origin, end in zip(made.origins.tolist(), made.ends.tolist(), strict=True):
        if origin >= free:
            count, free = count + 1, end
    return count


def _worth(scores: Floats, periods: int) -> float:
    """How many independent scores these count as: calm and wild spells outlast a horizon."""
    centred = scores - scores.mean()
    rho = max(float(centred[1:] @ centred[:-1] / (centred @ centred)), 0) if centred.any() else 0
    return max(min(periods, len(scores) * (1 - rho) / (1 + rho)), 2)


def _equal_loss(gains: Floats, periods: int) -> float:
    """Diebold and Mariano's (1995) test, by Student's t on the number of independent scores."""
    from scipy.special import stdtr

    count, spread = _worth(gains, periods), float(gains.std(ddof=1))
    t = abs(gains.mean()) / spread * math.sqrt(count) if spread else 0.0
    return float(2 * stdtr(count - 1, -t))


def _range_verdict(held: Floats, aim: float, periods: int, settings: Settings) -> Trust | None:
    """By the binomial's two tails, on the number of independent scores."""
    from scipy.special import betainc

    count = _worth(held, periods)
    hits = count * float(held.mean())
    if settings.significant(2 * betainc(count - hits, hits + 1, 1 - aim)) and hits < count:
        return Trust.NARROW
    if settings.significant(2 * betainc(hits, count - hits + 1, aim)) and hits > 0:
        return Trust.WIDE
    return None


def scored(made: Trials, question: Question, settings: Settings) -> Backtest:
    """The scores of at least one forecast, and what can be said from so many."""
    levels, periods = np.unique(question.quantiles), _separate(made)
    ours, walks = (_pinball(made.outcomes, q, levels) for q in (made.model, made.walk))
    within = (made.model[:, 0] <= made.outcomes) & (made.outcomes <= made.model[:, -1])
    held = within.astype(np.float64)
    ranged, ratio = len(levels) > 1, float(ours.sum() / walks.sum()) if walks.any() else None
    p_value, words = None, [Trust.TOO_FEW]
    if periods >= LEAST_PERIODS and ratio is not None:
        p_value = _equal_loss(walks - ours, periods)
        clear = settings.significant(p_value)
        words = [Trust.LEVEL if not clear else Trust.BETTER if ratio < 1 else Trust.WORSE]
        if ranged and (width := _range_verdict(held, np.ptp(levels), periods, settings)):
            words.insert(0 if width is Trust.NARROW else 1, width)
    return Backtest(
        backtest_n=len(made.origins),
        backtest_coverage=float(held.mean()) if ranged else None,
        backtest_loss_ratio=ratio,
        backtest_periods=periods,
        backtest_p_value=p_value,
        backtest_verdict=" ".join(sentence() for sentence in words),
        warnings=() if ranged else (Trust.ONE_QUANTILE(),),
    )


def backtest(
    prepared: PreparedSeries,
    values: Floats,
    dt: Lengths,
    question: Question,
    given: Mapping[str, float],
    automatic: bool,
    progress: Progress = iter,
) -> Backtest:
    """Score the question's quantiles on the past, with the parameters `given` held as they are."""
    draws = None
    if automatic:
        if not all(map(is_resolved, question.quantiles)):
            return Backtest(warnings=(Trust.FAR_QUANTILE(),))
        draws = Draws.enough_for(question.quantiles, prepared.settings.seed)
        draws = replace(draws, paths=draws.paths // _FEWER_PATHS)
    rolling = Rolling(values, dt, prepared.settings, prepared.regressors, given, draws)
    made, errors = trials(prepared, rolling, question, progress)
    tried = len(made.origins) + len(errors)
    if not tried:
        return Backtest(warnings=(Trust.TOO_SHORT(least=LEAST_PAST),))
    if len(errors) == tried:
        return Backtest(warnings=(Trust.NO_FITS(tried=tried, error=errors[-1]),))
    result = scored(made, question, prepared.settings)
    warnings = [*result.warnings]
    if errors:
        warnings.append(Trust.SKIPPED(failed=len(errors), tried=tried, error=errors[-1]))
    if question.horizon < 0.75 * prepared.path.mean_dt:
        warnings.append(Trust.ONE_ROW())
    return replace(result, warnings=tuple(warnings))
