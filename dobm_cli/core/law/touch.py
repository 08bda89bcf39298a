"""The part of the transition law carried by paths that touch an edge, route by route."""

import numpy as np
from numpy.typing import NDArray

from dobm_cli.core.law import laplace
from dobm_cli.core.law.routes import APEX, COLUMNS, DT, FIRST, GATE_ZONE, LAST, NODES, TIME, U, V
from dobm_cli.core.model import Floats, Model
from dobm_cli.core.path import Steps

Layout = tuple[float, float, Floats, Floats]

_BATCH = 256  # routes inverted side by side
_NODES_A_CALL = 1 << 19  # a fraction of a second, even if no two routes share a contour


def layout(model: Model) -> Layout:
    """A model as the loops take it: the lowest and highest edge, and b and σ by zone."""
    drift, sigma = np.array([model.drift, model.volatility], dtype=np.float64)
    return model.edges[0], model.edges[-1], drift, sigma


def ways(
    zones: Layout, first: NDArray[np.intp], last: NDArray[np.intp], u: Floats, v: Floats, dt: Floats
) -> list[tuple[Floats, Floats]]:
    """The distance and the drift of each stretch of some routes, in standard deviations."""
    low, high, drift, sigma = zones
    span, root = (high - low) * (first // 2 != last // 2), np.sqrt(dt)
    stretches = (u, GATE_ZONE[first]), (span, len(drift) - 1), (v, GATE_ZONE[last])
    return [(d / (sigma[z] * root), drift[z] * root / sigma[z]) for d, z in stretches]


def _take_lines(routes: Floats, steep: NDArray[np.intp], zones: Layout) -> None:
    first, last = routes[steep][:, [FIRST, LAST]].astype(np.intp).T
    stretches = ways(zones, first, last, routes[steep, U], routes[steep, V], routes[steep, DT])
    routes[steep, TIME], routes[steep, APEX] = routes[steep, DT], laplace.line_abscissa(stretches)
    routes[steep, NODES] = -laplace.line_length(np.sum([d for d, _ in stretches], axis=0))


def inverted_routes(steps: Steps, zones: Layout, scores: bool) -> tuple[Floats, Floats]:
    """The routes of a few thousand steps, and for each a row of `touch_loops.invert`.

    That is its density with the derivatives if `scores`, and otherwise its mass beyond its end.
    """
    from dobm_cli.core.law.touch_loops import invert
    from dobm_cli.core.law.transition_loops import list_routes

    low, high, drift, sigma = zones
    most = len(steps) * (1 if low == high else 4)
    routes, kinds = np.empty((most, COLUMNS)), np.empty(most, np.uint16)
    count = list_routes(*steps.arrays, *zones, routes, kinds)
    routes, out = routes[:count], np.empty((count, 2 + 2 * len(drift) * scores))
    calls = [np.argsort(kinds[:count], kind="stable")]
    if len(steep := np.flatnonzero(routes[:, NODES] == 0)):
        _take_lines(routes, steep, zones)
        order = np.lexsort(routes[:, FIRST:].T)
        work = np.cumsum(np.abs(routes[order, NODES])) // _NODES_A_CALL
        calls = np.split(order, np.flatnonzero(np.diff(work)) + 1)
    room = np.empty((3, 2, 3), complex), np.empty(11, complex), np.empty((16, _BATCH + 8))
    for order in calls:
        invert(routes, order, high - low, drift, sigma, *room, out)
    return routes, out
