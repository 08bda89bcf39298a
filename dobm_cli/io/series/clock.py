"""The length of each step, from the times of a series."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_YEAR = np.timedelta64(31_557_600, "s")


def differences(times: NDArray[Any]) -> NDArray[np.float64]:
    """The steps between sorted times: in years of 365.25 days, unless the times are numbers."""
    if times.dtype.kind not in "Mm":
        return np.diff(times).astype(np.float64, copy=False)
    ticks = times.view(np.uint64)  # Nanoseconds over three centuries overflow a signed difference.
    steps = np.empty(len(ticks) - 1)
    np.subtract(ticks[1:], ticks[:-1], out=steps, casting="unsafe")
    steps /= _YEAR / np.timedelta64(1, np.datetime_data(times.dtype)[0])
    return steps


def mean_step(times: NDArray[Any]) -> float:
    """The span of sorted times over their number of steps: the default Δt for dates."""
    return float(differences(times[[0, -1]])[0] / (len(times) - 1))
