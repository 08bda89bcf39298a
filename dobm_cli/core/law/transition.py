"""The exact law of one step: a Gaussian killed at the threshold, plus the paths that touch it."""

import math

import numpy as np
from scipy import special

from dobm_cli.core.law import touch
from dobm_cli.core.law.touch import Scaled
from dobm_cli.core.model import SIGN, Floats, Model
from dobm_cli.core.path import Steps

FAR = 18.0
"""A step on one side with uv above this misses the threshold, and is Gaussian, to 1e-15."""

LOG_ROOT_TAU = math.log(2 * math.pi) / 2


def _with_staying_paths(group: Scaled) -> Floats:
    """`touch.log_density` with the killed Gaussian φ(v − u − μ)(1 − e^{−2uv}) added in."""
    z = group.v - group.u - group.mu_end
    out = np.zeros((6, len(z)))
    out[:4] = -z * z / 2 - LOG_ROOT_TAU, z, -z, z
    near = np.flatnonzero(group.u * group.v <= FAR)
    if len(near):
        part, z, log_gauss = group[near], z[near], out[0, near]
        rows = touch.log_density(part)
        top = np.maximum(log_gauss, rows[0])
        gauss, touched = np.exp(log_gauss - top), np.exp(rows[0] - top)
        missed = -np.expm1(-2 * part.u * part.v)
        density = np.maximum(gauss * missed + touched, 1e-300)
        rows[1:] *= touched / density
        gauss /= density
        slope, edge = gauss * missed * z, 2 * gauss * (1 - missed)
        rows[1] += edge * part.v + slope
        rows[2] += edge * part.u - slope
        rows[3] += slope
        rows[0] = top + np.log(density)
        out[:, near] = rows
    return out


def log_density_and_scores(steps: Steps, model: Model) -> Floats:
    """Five rows: each step's log density, and its derivatives in b₊, b₋, log σ₊ and log σ₋."""
    out = np.empty((5, len(steps)))
    for side, where, group in touch.groups(steps, model):
        other, sigma = 1 - side, model.volatility
        rows = touch.log_density(group) if group.crossed else _with_staying_paths(group)
        value, by_u, by_v, by_end, by_other, by_rho = rows
        by_scale = {
            side: by_rho - 1 - group.v * by_v - group.mu_end * by_end,
            other: -by_rho - group.mu_other * by_other,
        }
        by_scale[other if group.crossed else side] -= group.u * by_u
        out[0, where] = value - np.log(sigma[side] * group.root_dt)
        for s, by_mu in ((side, by_end), (other, by_other)):
            out[1 + s, where] = by_mu * (SIGN[s] * group.root_dt / sigma[s])
            out[3 + s, where] = by_scale[s]
    return out


def staying_beyond(group: Scaled, tilt: float = 0.0) -> tuple[Floats, Floats]:
    """∫ e^{tilt·w} over w ≥ v of the free Gaussian and of its image.

    Their difference is the integral over the paths that never touch the threshold.
    """

    def piece(centre: Floats, log_weight: float | Floats) -> Floats:
        log_mass = special.log_ndtr(centre + tilt - group.v) + tilt * (centre + tilt / 2)
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(log_weight + log_mass))

    mu = group.mu_end
    return piece(mu + group.u, 0.0), piece(mu - group.u, -2 * mu * group.u)


def normal_scores(steps: Steps, model: Model) -> Floats:
    """Φ⁻¹ of the distribution function at each step's end: unit normal if the model holds."""
    out = np.empty(len(steps))
    for side, where, group in touch.groups(steps, model):
        # The score were the threshold not there: exact far from it, and the stand-in when the
        # tail is too small to be had as one minus the other.
        score = (-group.v if group.crossed else group.v) - group.u - group.mu_start
        score *= -1 if group.crossed else 1
        near = np.flatnonzero(group.crossed | (group.u * group.v <= FAR))
        part = group[near]
        tail = touch.beyond(part)
        if not group.crossed:
            free, image = staying_beyond(part)
            tail += free - image
        exact = -special.ndtri(np.clip(tail, 1e-300, 1 - 1e-9))
        lost_inward, lost_outward = tail > 1 - 1e-9, tail < 1e-300
        exact[lost_inward] = np.minimum(exact, score[near])[lost_inward]
        exact[lost_outward] = np.maximum(exact, score[near])[lost_outward]
        score[near] = exact
        out[where] = SIGN[side] * score
    return out
