"""The paper's analytic results, as functions of a `Model`."""

from dobm_cli.core.law.limits import (
    estimator_density,
    information,
    limit_law,
    occupation_density,
    trivariate_density,
)
from dobm_cli.core.law.scale import (
    fundamental_solutions,
    invariant_density,
    last_passage_transform,
    scale_function,
    speed_density,
)

__all__ = [
    "estimator_density",
    "fundamental_solutions",
    "information",
    "invariant_density",
    "last_passage_transform",
    "limit_law",
    "occupation_density",
    "scale_function",
    "speed_density",
    "trivariate_density",
]
