"""Whether the data need a threshold or a band at all, and the intervals of estimated edges."""

from typing import Any

from dobm_cli.core.answers.subject import Subject
from dobm_cli.core.checks import optional
from dobm_cli.core.evidence.reversion import LEAST_STEPS
from dobm_cli.core.evidence.thresholds import no_band, no_threshold, straight_line
from dobm_cli.core.evidence.whitened import MOST_STEPS, condensed, resolved
from dobm_cli.core.fitting.fit import Fit
from dobm_cli.core.fitting.search.ladder import TRIM
from dobm_cli.core.model import to_file_units
from dobm_cli.wording.answers import Threshold

_MOST_RUNS = 50_000  # of rows, in the tests of a long series


def structure(subject: Subject, fitted: Fit) -> tuple[dict[str, Any], list[str]]:
    """The fields, and what to beware of."""
    search, settings, path = subject.search, subject.settings, subject.path
    fields: dict[str, Any] = {"linear_p_value": None}
    if path.n_steps < LEAST_STEPS:
        return fields, []
    white = subject.white if path.n_steps <= MOST_STEPS else condensed(path, _MOST_RUNS)
    at_given = len(settings.given) == 1 and fitted.tally.usable.all()
    level = subject.edges[0] if at_given else None
    fields["linear_p_value"] = straight_line(white, level, settings.plan).p_value
    if search is None:
        return fields, []
    if len(search.edges) == 1:
        names, test = ["threshold"], no_threshold(white, settings.plan)
    else:
        names, test = (
            ["band_lower", "band_upper"],
            no_band(resolved(subject.sound_path), settings.plan),
        )
    fields[f"{subject.edge}_p_value"] = test.p_value
    bounds, warnings = {"low": search.low, "high": search.high}, []
    if not settings.significant(test.p_value):
        # If fewer zones are not ruled out, then no place of an edge is.
        bounds = {"low": (path.values.min(),) * 2, "high": (path.values.max(),) * 2}
        warnings.append(Threshold.FLATTERED(edge=subject.edge))
    elif search.open_ended:
        warnings.append(Threshold.OPEN_ENDED(edge=subject.edge, share=TRIM[len(names)]))
    for i, name in enumerate(names):
        for end, levels in bounds.items():
            fields[f"{name}_{end}"] = optional(to_file_units(levels[i], settings.log))
    return fields, warnings
