"""The threshold or the band of an analysis: as given, by default, or searched for."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from dobm_cli.core.answers.settings import Settings
from dobm_cli.core.evidence.switch import Place, Switch, find_switch
from dobm_cli.core.fitting.closed_form import LEAST_SHARE, MIN_STEPS
from dobm_cli.core.fitting.search import Search, find_edges, rough_edges
from dobm_cli.core.model import Indices, to_file_units
from dobm_cli.core.path import Path, StepSample
from dobm_cli.wording.fitting import Switching


@dataclass(frozen=True, kw_only=True)
class TestedSearch(Search):
    """A search, with the test of a switch that decided how far it went."""

    switch: Switch


def _default_edges(path: Path, log: bool) -> tuple[tuple[float, ...], list[str]]:
    """0 if the series takes both signs and each side can be fitted; else none, to be searched for.

    A path that starts on 0 was simulated with its threshold there, however little it stayed.
    Otherwise a price of 1 means something only to a series that keeps near it, such as a ratio.
    """
    values, zero = path.values, to_file_units(0.0, log)
    if not values.min() < 0 < values.max():
        return (), []
    below = int(np.count_nonzero(values[:-1] < 0))
    fewest = min(below, path.n_steps - below)
    facts = {"zero": zero, "where": "below" if fewest == below else "above", "count": fewest}
    searchable, lopsided = path.n_steps >= 2 * MIN_STEPS, fewest < LEAST_SHARE[1] * path.n_steps
    if searchable and values[0] != 0:
        if log and (lopsided or not all(h.min() < 0 < h.max() for h in np.array_split(values, 2))):
            return (), []
        if fewest < MIN_STEPS:
            return (), [Switching.ZERO_UNFIT(**facts)]
    if searchable and lopsided and fewest >= MIN_STEPS:
        return (0.0,), [Switching.ZERO_LOPSIDED(share=fewest / path.n_steps, **facts)]
    return (0.0,), []


def _without(path: Path, spikes: Indices) -> Path:
    """The steps that touch no spike."""
    if not len(spikes):
        return path
    sound = np.ones(len(path.values), dtype=bool)
    sound[spikes] = False
    return StepSample.of(path, path.steps[sound[:-1] & sound[1:]])


def _search(path: Path, settings: Settings, spikes: Indices) -> tuple[Search, Switch]:
    """Test first, and maximise the exact likelihood only for a switch, or for --method exact.

    That likelihood places a switch far more sharply than the test, but only if the model holds. So
    its maximum must lie in the test's interval. If the model's checks fail, the switch must also
    show at that level, and the interval is the test's.
    """
    count, level, size = 1 + (settings.band is not None), settings.level, settings.plan.size
    # The likelihood would rather spend a band's third zone on one spike than on the series.
    searched, exact = _without(path, spikes) if count == 2 else path, settings.method == "exact"
    if not (switch := find_switch(path, spikes, count, size)).found:
        rough = rough_edges(searched, level, count)
        return (find_edges(searched, level, count) if exact else None) or rough, switch
    levels, low, high, curves = zip(*map(astuple, switch.places), strict=True)
    if refined := find_edges(searched, level, count):
        inside = all(map(Place.holds, switch.places, refined.edges))
        if inside and refined.sound:
            return refined, switch
        there = find_switch(path, spikes, refined.edges, size)
        if inside and there.found:
            return replace(refined, low=low, high=high), switch
        if exact:  # the maximum stands, with the evidence that there is for it
            p_value = max(there.p_value or 0, switch.p_value or 0)
            return refined, replace(there, p_value=p_value, elsewhere=True, places=switch.places)
    return Search(levels, low, high, curves), switch


def settle_edges(
    path: Path, settings: Settings, spikes: Indices | None
) -> tuple[tuple[float, ...], Search | None, list[str]]:
    """The edges in the model's units, the search that found them if any did, and warnings."""
    edges, warnings = settings.fixed_edges(), list[str]()
    if settings.threshold is None and settings.band is None:
        edges, warnings = _default_edges(path, settings.log)
    if edges:
        return edges, None, warnings
    spikes = np.empty(0, np.intp) if spikes is None else spikes
    search, switch = _search(path, settings, spikes)
    return search.edges, TestedSearch(**vars(search), switch=switch), warnings
