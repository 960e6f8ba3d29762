"""How soon a system forgets how it started, from its modes of vibration (Rahgoshay's chapter 5)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.model import Floats

_TIMES = np.geomspace(1e-4, 1e4, 200)


class Modes(NamedTuple):
    """M independent oscillators: natural `frequencies` in rad/s and damping `ratios`.

    `offsets` and `kicks` are the most that each can be out at the start of a window, as metres and m/s of a point.
    """

    frequencies: Floats
    ratios: Floats
    offsets: Floats
    kicks: Floats


def find_modes(
    mass: Floats, stiffness: Floats, damping: Floats | tuple[float, float], loads: Floats, rates: Floats | None = None
) -> Modes:
    """The modes of M x'' + C x' + K x = load, by the generalised eigenproblem K u = w^2 M u. K must be definite.

    Args:
        mass, stiffness: (n, n), or their (n,) diagonals.
        damping: Rayleigh's (a, b), for C = a M + b K. Or C itself, whose coupling between modes is then left out.
        loads: (T, n) forces that following the clip exactly would take. The largest on each mode sets its offset.
        rates: (P, 3, n): how each coordinate moves each point. By default a coordinate is a distance.
    """
    from scipy.linalg import eigh

    # Solved for 1 / w^2, since M is singular where a joint has no mass of its own.
    slowness, shapes = eigh(_square(mass), _square(stiffness))
    moving = slowness > 1e-12 * slowness.max(initial=0.0)
    frequencies, shapes = slowness[moving] ** -0.5, shapes[:, moving]  # Each shape has unit stiffness.
    if isinstance(damping, tuple):
        ratios = (damping[0] / frequencies + damping[1] * frequencies) / 2
    else:
        ratios = frequencies * (shapes * (_square(damping) @ shapes)).sum(axis=0) / 2
    reach = np.abs(shapes) if rates is None else np.linalg.norm(rates @ shapes, axis=1)
    offsets = np.abs(loads @ shapes).max(axis=0, initial=0.0) * reach.max(axis=0, initial=0.0)
    return Modes(frequencies, ratios, offsets, offsets * frequencies)


def envelopes(modes: Modes, seconds: Floats) -> Floats:
    """(T, M): the most that is left of each mode's offset and kick, at T times after the start."""
    t, decay = seconds[:, None], modes.ratios * modes.frequencies
    spread = np.maximum(modes.frequencies * np.sqrt(np.abs(modes.ratios**2 - 1)), 1e-9 * modes.frequencies)
    speed = modes.kicks + decay * modes.offsets
    # The ringing amplitude diverges near critical damping, where the critical curve, which also bounds it, takes over.
    under = np.minimum(np.hypot(modes.offsets, speed / spread), modes.offsets + speed * t) * np.exp(-decay * t)
    fast = -np.expm1(-2 * spread * t)
    slow = np.exp(-(modes.frequencies**2) / (decay + spread) * t)
    over = (modes.offsets * (1 - fast / 2) + speed * fast / (2 * spread)) * slow
    return np.where(modes.ratios > 1, over, under)


def settling_time(modes: Modes, threshold: float) -> float:
    """Seconds until all modes together stay under `threshold` metres (Eq. 5.12). Infinite if they never do."""
    times = _TIMES
    for _ in range(3):  # Each pass looks more closely at the last crossing.
        visible = np.flatnonzero(np.linalg.norm(envelopes(modes, times), axis=1) > threshold)
        if not len(visible):
            return 0.0
        if visible[-1] == len(times) - 1:
            return np.inf
        times = np.linspace(times[visible[-1]], times[visible[-1] + 1], 50)
    return float(times[-1])


def _square(matrix: Floats) -> Floats:
    return np.diag(matrix) if matrix.ndim == 1 else matrix
