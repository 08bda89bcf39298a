"""The decision on whether a series switches at a level, and the intervals of estimated edges."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dobm_cli.core.answers.edges import TestedSearch
from dobm_cli.core.answers.prepared import PreparedSeries
from dobm_cli.core.evidence.switch import Switch, find_switch
from dobm_cli.core.fitting.closed_form import LEAST_SHARE, MIN_STEPS
from dobm_cli.core.fitting.fit import ModelFit
from dobm_cli.core.fitting.search import Search
from dobm_cli.core.model import to_file_units
from dobm_cli.core.path import Path
from dobm_cli.wording.fitting import Switching

Rival = Literal["linear", "one threshold", "gradual", "other level"]

_MOST_STEPS = 50_000  # of a long series, that show whether its steps grow with the level


@dataclass(frozen=True, kw_only=True)
class ThresholdDecision:
    """Whether a threshold or a band is needed.

    The p-values are one number: the null of each is a special case of that of `switch_p_value`.
    """

    threshold_needed: bool | None = None
    simpler_model: Rival | None = None
    """One that the threshold or the band does not beat."""
    linear_p_value: float | None = None
    threshold_p_value: float | None = None
    threshold_low: float | None = None
    threshold_high: float | None = None
    band_p_value: float | None = None
    band_lower_low: float | None = None
    band_lower_high: float | None = None
    band_upper_low: float | None = None
    band_upper_high: float | None = None
    switch_p_value: float | None = None
    switch_in: tuple[str, ...] = ()


def switch_of(prepared: PreparedSeries) -> Switch:
    """The test at the edges of a series. A search has made it already."""
    if isinstance(prepared.search, TestedSearch):
        return prepared.search.switch
    size = prepared.settings.plan.size
    return find_switch(prepared.path, prepared.path_spikes, prepared.edges, size)


def grows_in_proportion(path: Path) -> bool:
    """Whether logarithms would suit: x more than doubles, and σ varies as xᵖ with 0.6 < p < 2.

    p compares the mean size of a step in the highest and the lowest third of the levels, where the
    two must differ by three standard errors.
    """
    steps = path.steps[:: 1 + path.n_steps // _MOST_STEPS]
    if not 0 < 2 * steps.start.min() < steps.start.max():
        return False
    order, third = np.argsort(steps.start), len(steps) // 3
    ends = np.array([order[:third], order[-third:]])
    sizes = (np.abs(steps.end - steps.start) / np.sqrt(steps.dt))[ends]
    low, high = sizes.mean(axis=1)
    if not high - low > 3 * math.sqrt(sizes.var(axis=1).sum() / third):
        return False
    lower, upper = steps.start[ends].mean(axis=1)
    return bool(low * (upper / lower) ** 0.6 < high < low * (upper / lower) ** 2)


def _rival(switch: Switch, searched_band: bool, differ: bool) -> Rival | None:
    if switch.found:
        return None
    if switch.elsewhere:
        return "one threshold" if searched_band and not switch.places else "other level"
    return "gradual" if differ else "linear"


def _doubts(search: Search, edge: str) -> list[str]:
    """What is known to be wrong with the intervals of edges that are needed."""
    if math.isinf(search.low[0]) or math.isinf(search.high[-1]):
        return [Switching.OPEN_ENDED(edge=edge, share=LEAST_SHARE[len(search.edges)])]
    return [Switching.UNRESOLVED()] * (edge == "band" and search.high[0] >= search.low[1])


def _with_search(
    decision: ThresholdDecision, search: Search, prepared: PreparedSeries
) -> ThresholdDecision:
    """Without evidence of a switch, no level is ruled out as its place."""
    values, p_value = prepared.path_without_spikes.values, decision.switch_p_value
    bounds = [search.low, search.high] if decision.threshold_needed else [[-np.inf], [np.inf]]
    low, high = (
        [to_file_units(x, prepared.settings.log) for x in end]
        for end in np.clip(bounds, values.min(), values.max()).tolist()
    )
    if len(search.edges) == 1:
        decision = replace(decision, threshold_low=low[0], threshold_high=high[0])
        return replace(decision, threshold_p_value=p_value)
    decision = replace(decision, band_lower_low=low[0], band_lower_high=high[0])
    return replace(decision, band_upper_low=low[-1], band_upper_high=high[-1], band_p_value=p_value)


def decide_threshold(
    prepared: PreparedSeries, fitted: ModelFit, differ: bool = False
) -> tuple[ThresholdDecision, list[str]]:
    """The decision, and what to beware of. There is none without steps enough in every zone.

    `differ` is whether σ was shown to differ by side, which without a switch is called gradual.
    """
    path, search, warnings = prepared.path_without_spikes, prepared.search, []
    if path.n_steps < 2 * MIN_STEPS:
        return ThresholdDecision(), []
    if not prepared.settings.log and grows_in_proportion(path):
        warnings.append(Switching.GROWING())
    if not fitted.sums.usable.all():
        return ThresholdDecision(), warnings
    switch = switch_of(prepared)
    if switch.p_value is None:
        warnings.append(Switching.UNTESTED())
    decision = ThresholdDecision(
        threshold_needed=switch.found,
        simpler_model=_rival(switch, search is not None and prepared.edge == "band", differ),
        linear_p_value=switch.p_value,
        switch_p_value=switch.p_value,
        switch_in=switch.kinds,
    )
    if search is None:
        return decision, warnings
    if switch.found:
        warnings += _doubts(search, prepared.edge)
    return _with_search(decision, search, prepared), warnings
