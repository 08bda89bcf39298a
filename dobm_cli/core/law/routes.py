"""The table of routes: for each step, the ways in which it may have touched an edge."""

import numpy as np

from dobm_cli.core.model import INSIDE, MINUS, PLUS

FAR = 18.0
"""A step misses an edge, to 1e-15, if its ends' distances from it multiply to this many σ²Δt."""

GATE_ZONE = np.array([MINUS, INSIDE, INSIDE, PLUS])
"""The zone on each face of the edges, from the lowest up."""

# A route's step and its length, the distances to its first gate and from its last, those gates,
# and its contour: the time it is drawn for, its apex, and its nodes, negated for a line.
STEP, DT, U, V, FIRST, LAST, TIME, APEX, NODES = range(9)
COLUMNS = 9
