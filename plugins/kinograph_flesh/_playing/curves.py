"""Keyframes and drag paths as the piecewise cubics that the kernel evaluates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kinograph.mechanics import Curves, forward_kinematics, spline_basis
from kinograph.model import Floats
from kinograph_flesh._character.message import Creature
from kinograph_flesh._playing.script import Aim

Pieces = tuple[Floats, Floats]
"""K knots, and the (K, 4, columns) Taylor terms that hold from each. The last ones hold for ever."""


def keyframe_pieces(pose: Floats, rates: Floats, keys: Floats) -> Pieces:
    """The cubic B-spline from the present pose and velocity, through the keys, to rest at the last (section 3.3)."""
    knots, values = np.r_[0.0, keys[:, 0]], np.vstack([pose, keys[:, 1:]])
    for row in range(1, len(values)):
        values[row] = np.where(np.isnan(values[row]), values[row - 1], values[row])
    basis = spline_basis(knots, knots).apply(np.eye(len(knots) + 2))
    points = np.linalg.solve(np.vstack([basis[:, 0], basis[[0, -1], 1]]), np.vstack([values, rates, 0 * rates]))
    states = Curves(knots, points).states(knots)
    terms = np.zeros((len(knots), 4, len(pose)))
    terms[:, 0], terms[:-1, 1], terms[:-1, 2] = values, states[:-1, 1], states[:-1, 2] / 2
    terms[:-1, 3] = np.diff(states[:, 2], axis=0) / np.diff(knots)[:, None] / 6
    return knots, terms


def aim_pieces(creature: Creature, aims: Sequence[Aim], pose: Floats) -> tuple[Pieces, Floats]:
    """Three columns for each aim, in the world, and the (aims, 3, 3) rotations that turns start from."""
    from scipy.interpolate import PPoly
    from scipy.spatial.transform import Rotation

    origins, rotations = (part[0] for part in forward_kinematics(creature.character.skeleton, pose[None]))
    knots = np.unique(np.concatenate([[0.0], *(aim.path[:, 0] for aim in aims)]))
    terms, bases = np.zeros((len(knots), 4, 3 * len(aims))), np.tile(np.eye(3), (len(aims), 1, 1))
    for number, aim in enumerate(aims):
        rotation, columns = rotations[aim.bone], slice(3 * number, 3 * number + 3)
        point = origins[aim.bone] + rotation @ creature.spans[aim.bone] * aim.along
        now, path = Rotation.from_matrix(rotation).as_rotvec() if aim.is_turn else point, aim.path
        if path[0, 0] > 0:
            path = np.vstack([[0.0, *(0 * now if aim.is_relative else now)], path])
        times, values = path[:, 0], path[:, 1:] + now * (aim.is_relative and not aim.is_turn)
        if aim.is_relative:
            bases[number] = rotation
        terms[:, 0, columns] = values[-1]
        if len(early := knots[knots < times[-1]]):
            curve = PPoly(_coefficients(times, values, aim.is_smooth), times)
            terms[: len(early), :, columns] = np.stack([curve(early, k) / n for k, n in enumerate((1, 1, 2, 6))], 1)
    return (knots, terms), bases


def values_at(pieces: Pieces, times: Floats) -> Floats:
    knots, terms = pieces
    spans = np.maximum(np.searchsorted(knots, times, side="right") - 1, 0)
    return np.einsum("nk,nkc->nc", (times - knots[spans])[:, None] ** np.arange(4), terms[spans])


def _coefficients(times: Floats, values: Floats, is_smooth: bool) -> Floats:
    """A smooth path eases in and out, and never overshoots a key. Otherwise no key changes what comes before it."""
    from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

    if not is_smooth:
        return np.array([np.diff(values, axis=0) / np.diff(times)[:, None], values[:-1]])
    slopes = PchipInterpolator(times, values)(times, 1)
    slopes[[0, -1]] = 0.0
    return np.asarray(CubicHermiteSpline(times, values, slopes).c)
