"""A model with its start value, from flags over a fit or over the defaults."""

from dataclasses import dataclass
from typing import Any

from dobm_cli.core.model import Model, to_model_units
from dobm_cli.errors import DataError, UsageError
from dobm_cli.io.write.records import PARAMETERS, Record


@dataclass(frozen=True)
class Origin:
    """Where a simulation or a forecast starts. `threshold` and `x0` are in the file's units."""

    model: Model
    threshold: float
    x0: float
    log: bool


def origin(
    fit: Record | None, given: dict[str, Any], threshold: float | None, x0: float | None, log: bool
) -> Origin:
    """Flags win over the fit. Without either, the threshold is the model's 0 and x0 is on it."""
    if fit is not None:
        if log and not fit["log"]:
            raise UsageError("The saved fit is not of logarithms: drop --log, or fit with it.")
        log = fit["log"]
        given = {name: fit[name] for name in PARAMETERS} | given
        if missing := ["--" + name.replace("_", "-") for name in given if given[name] is None]:
            raise DataError(
                "The fit has no estimate for a side that the series never moved on: give "
                f"{' and '.join(missing)}."
            )
    if threshold is None:
        threshold = float(log) if fit is None else fit["threshold"]
    if x0 is None:
        x0 = threshold if fit is None else fit["last_value"]
    model = Model(**given, threshold=to_model_units("--threshold", threshold, log))
    return Origin(model, float(threshold), float(x0), log)
