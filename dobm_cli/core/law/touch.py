"""The inversion of routes. Those of like length and duration share a contour, and its work."""

from collections.abc import Iterator

import numpy as np

from dobm_cli.core.law import laplace
from dobm_cli.core.law.laplace import Complexes
from dobm_cli.core.law.routes import (
    DT,
    GATE_ZONE,
    GATES,
    WAY,
    Indices,
    U,
    V,
    coefficients,
    rates_at,
    ways,
)
from dobm_cli.core.model import Floats, Model
from dobm_cli.core.path import Steps

Contours = tuple[Indices, Indices, Complexes, Complexes, Complexes]
"""Routes in order of contour and gates; the contour of each; and by contour, the nodes λ, their
weights, and the part of λ whose exponential is not yet in the weights."""

_BATCH = 256  # routes inverted side by side
_TIMES_AN_OCTAVE = 3  # steps of unequal length share the contour of the next such time up
_APEX_SPACING = 2.0
_NODES_A_CALL = 1 << 16  # on lines, which bounds both the time and the memory of a call


def _runs(keys: Indices) -> Indices:
    """For sorted keys, the number of each one's run of equals."""
    return np.concatenate([[0], np.cumsum(keys[1:] != keys[:-1])])


def _parabolas(routes: Floats, chosen: Indices, model: Model, equal: bool) -> Contours:
    dt, way, gates = routes[DT, chosen], routes[WAY, chosen], routes[GATES, chosen]
    time, octave, stretch = dt, 0.0 * dt, 1.0
    if not equal:
        octave = np.ceil(np.log2(dt) * _TIMES_AN_OCTAVE)
        time, stretch = np.exp2(octave / _TIMES_AN_OCTAVE), 2 ** (0.5 / _TIMES_AN_OCTAVE)
    gentlest = min(abs(model.drift[z]) / model.volatility[z] for z in model.zones)
    saddle = np.sqrt(np.maximum((way / dt) ** 2 - gentlest**2, 0) * time)
    least = laplace.PARABOLA_LEAST_APEX * stretch
    rung = np.rint((np.clip(saddle, least, 1e11) - least) / _APEX_SPACING)
    keys = ((rung * 2048 + octave) * 16 + gates).astype(np.intp)
    order = keys.argsort()
    contour = _runs(keys[order] >> 4)
    heads = order[np.searchsorted(contour, np.arange(contour[-1] + 1))]
    apex, time = least + _APEX_SPACING * rung[heads], time[heads]
    nodes, weights = laplace.parabolas(apex, time, model.step_drift(time.max()), stretch)
    return chosen[order], contour, nodes, weights, nodes


def _lines(routes: Floats, chosen: Indices, model: Model) -> Iterator[Contours]:
    dt, gates = routes[DT, chosen], routes[GATES, chosen].astype(np.intp)
    stretches = ways(model, gates, routes[U, chosen], routes[V, chosen], dt)
    length = laplace.line_length(routes[WAY, chosen] / np.sqrt(dt))
    lines = np.array([dt, laplace.line_abscissa(stretches), length])
    order = np.lexsort((gates, *lines))
    ends = np.diff(np.cumsum(length[order]) // _NODES_A_CALL) + np.diff(length[order])
    for part in np.split(order, np.flatnonzero(ends) + 1):
        new = np.concatenate([[True], np.diff(lines[:, part]).any(axis=0)])
        time, abscissa, _ = lines[:, part[new], None]
        nodes, weights = laplace.lines(abscissa, int(length[part[0]]))
        yield (
            chosen[part],
            np.cumsum(new) - 1,
            nodes / time,
            weights / time + 0j,
            abscissa / time + 0j,
        )


def _invert(routes: Floats, contours: Contours, model: Model, out: Floats) -> None:
    from dobm_cli.core.law.touch_loops import invert

    order, contour, nodes, weights, growth = contours
    gates, scores = routes[GATES, order].astype(np.intp), out.shape[1] > 2
    heads = np.flatnonzero(np.diff(16 * contour + gates, prepend=-1))
    gates, contour = gates[heads], contour[heads]
    (first, last), zones = np.divmod(gates, 4), len(model.zones)
    start, end = GATE_ZONE[first], GATE_ZONE[last]
    rates = rates_at(nodes, model, scores)
    arrive, leave = rates[:, start, first % 2, contour], rates[:, end, 1 - last % 2, contour]
    span = rates[:, -1, first // 2, contour] * (model.width * (first // 2 != last // 2))[:, None]
    factors = coefficients(rates, model.width, gates, contour)
    factors *= weights[contour] * (2 / np.square(model.volatility))[end, None]
    if scores:
        each = np.arange(len(heads))
        factors[1:] -= factors[0] * span[1:]
        factors[1 + zones + end, each] -= 2 * factors[0]
        legs = [
            leg[1 + k + zone, each]
            for leg, zone in ((arrive, start), (leave, end))
            for k in (0, zones)
        ]
        factors = np.concatenate([factors, factors[0] * np.array(legs)])
    else:
        factors /= leave
    costs = np.empty((4, *factors.shape[1:]), complex)
    costs[0], costs[1], costs[2], costs[3] = -growth[contour], arrive[0], leave[0], span[0]
    groups = np.array([heads, np.append(heads[1:], len(order)), start, end])
    room = np.empty((5 + len(factors), _BATCH + 8))
    invert(routes, order, groups, costs, np.ascontiguousarray(factors), room, out)


def inverted_routes(steps: Steps, model: Model, scores: bool) -> tuple[Floats, Floats]:
    """The routes of a few thousand steps; and for each, the log of a scale and more on that scale.

    With `scores` that is its density and the derivatives, and otherwise its mass beyond its end.
    """
    from dobm_cli.core.law.transition_loops import list_routes

    routes = np.empty((6, len(steps) * (1 if model.band is None else 4)))
    count = list_routes(*steps.arrays, *model.arrays, routes)
    out = np.empty((count, 2 + 2 * len(model.zones) * scores))
    longest = (laplace.PARABOLA_MOST_DRIFT / max(model.step_drift(1.0), 1e-100)) ** 2
    gentle = routes[DT, :count] <= longest
    if len(chosen := np.flatnonzero(gentle)):
        _invert(routes, _parabolas(routes, chosen, model, np.size(steps.dt) == 1), model, out)
    if len(chosen) < count:
        for contours in _lines(routes, np.flatnonzero(~gentle), model):
            _invert(routes, contours, model, out)
    return routes, out
