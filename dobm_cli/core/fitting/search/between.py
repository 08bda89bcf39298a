"""The exact likelihood between the levels at which it is known, and how wrong that guess may be.

Levels more than a step or two apart are joined by the Gaussian scan. Nearer ones are joined by the
jumps: as an edge passes a value, the density of the step that ends there changes by the ratio of
the two variances, and the rest is smooth.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dobm_cli.core.model import Floats, Indices

Booleans = NDArray[np.bool_]

WIDE = 2.0
"""In steps: levels further apart are joined by the scan."""

# Far from any known level, a height may be out by these multiples of: the signal (crossings ×
# contrast), its root, and the scan's dip. They are set by trial against refits at every level.
_BIAS, _NOISE, _DIP = 0.15, 1.0, 0.5
_MOST_BEND = 3.0  # in doubts: more is the noise of levels that nearly coincide


def _bends(x: Floats, found: Floats, ends: Floats, jumps: Floats, narrow: Booleans) -> Floats:
    """For each stretch between the levels `x`: half the second derivative of the smooth part.

    That is the mean of those at its two ends, each taken if narrow stretches lie on both its sides.
    """
    of_heights, of_ends = np.diff(np.diff([found, ends]) / np.diff(x)) / (x[2:] - x[:-2])
    usable, sums = np.zeros((2, len(x) + 2))
    usable[2:-2] = narrow[1:-2] & narrow[2:-1]
    sums[2:-2] = (of_heights - jumps[1:-1] * of_ends) * usable[2:-2]
    return np.asarray((sums[:-1] + sums[1:]) / np.maximum(usable[:-1] + usable[1:], 1))


@dataclass(frozen=True)
class Terrain:
    """What is known without the exact likelihood, at each level that an edge may take."""

    levels: Floats
    gain: Floats
    """The Gaussian scan."""
    ends_below: Floats
    crossings: Floats
    contrast: Floats
    """How unlike the steps on the two sides are: the squares of the jump and of the change in μ."""

    @cached_property
    def distance(self) -> Floats:
        """The level in mean steps: the values in a stretch, over its crossings, count those."""
        return np.cumsum(
            (np.diff(self.ends_below, prepend=self.ends_below[0]) + 1e-3) / self.crossings
        )

    @cached_property
    def _dip(self) -> Floats:
        """How far the scan lies below its neighbourhood, as where an outlier changes zone at once
        that the exact law moves by degrees."""
        _, first, cell = np.unique(self.distance // WIDE, return_index=True, return_inverse=True)
        tops = np.pad(np.maximum.reduceat(self.gain, first), 1, mode="edge")
        return np.asarray(np.max([tops[:-2], tops[1:-1], tops[2:]], axis=0)[cell] - self.gain)

    def interpolate(
        self, known: Indices, found: Floats, jumps: Floats
    ) -> tuple[Floats, Floats, Indices]:
        """From the heights and jumps at the `known` indices: the height at every level, its doubt,
        and the number of the stretch between known levels that it lies in."""
        levels, distance, x = self.levels, self.distance, self.levels[known]

        def off_chord(values: Floats) -> Floats:
            return np.asarray(values - np.interp(levels, x, values[known]))

        stretch = np.searchsorted(known, np.arange(len(levels)))
        posts = np.concatenate([distance[:1] - 1e6, distance[known], distance[-1:] + 1e6])
        left, right = distance - posts[stretch], posts[stretch + 1] - distance
        freedom = np.minimum(2 * left * right * np.minimum(WIDE / (left + right), 1), 1)
        chord, jump = np.interp(levels, x, found), np.interp(levels, x, jumps)
        signal = self.crossings * np.maximum(self.contrast, jump**2)
        doubt = freedom * (_BIAS * signal + _NOISE * np.sqrt(signal) + _DIP * self._dip)

        narrow = np.diff(posts) <= WIDE
        bend = _bends(x, found, self.ends_below[known], jumps, narrow)[stretch]
        bend *= (levels - x.take(stretch - 1, mode="clip")) * (
            levels - x.take(stretch, mode="clip")
        )
        bend = bend.clip(-_MOST_BEND * doubt, _MOST_BEND * doubt)
        near = chord + jump * off_chord(self.ends_below) + bend

        # A known level where the scan is high by luck must not pull down all that lies beyond it.
        far = chord + off_chord(self.gain)
        far += freedom * np.maximum(self.gain + np.median(found - self.gain[known]) - far, 0)
        return np.where(narrow[stretch], near, far), doubt, stretch
