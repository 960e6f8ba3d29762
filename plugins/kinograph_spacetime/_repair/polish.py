"""Pinning planted points in every frame. Capture noise moves them faster than a smooth correction can follow."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import point_positions
from kinograph.model import Floats
from kinograph_spacetime._repair.clip import Series, Setting
from kinograph_spacetime._repair.linkage import Linkage
from kinograph_spacetime._repair.signals import carried_out

_DAMPING = 0.04
"""Metres of miss that a radian is worth. With less, a nearly straight knee trembles."""
_VERTICAL, _LIFTED = 0.3, 0.1
"""Weights, against 1 for a planted point along the floor."""
_FADE = 0.08


def polish(
    setting: Setting, linkage: Linkage, series: Series, correction: Floats, limits: tuple[Floats, Floats]
) -> Floats:
    """The correction, with small turns of the limbs added by damped least squares. The centre of mass stays."""
    if not linkage.in_limb.any():
        return correction
    ends = [linkage.body.points[end] for end in setting.ends]
    joints, local, limbs = [end.joint for end in ends], [end.position for end in ends], np.flatnonzero(linkage.in_limb)
    poses = linkage.corrected(series.poses, correction)
    points = point_positions(linkage.skeleton, poses, joints, local)
    moves = np.zeros_like(points)
    for end in range(len(ends)):
        firm = series.grips[:, end, 1] > 0.5
        moves[:, end] = carried_out(series.targets[:, end] - points[:, end], firm, setting.frames(_FADE))
    goals, weights = points + moves, np.maximum(series.grips, _LIFTED) * [1, _VERTICAL, 1]
    along = np.tile(np.eye(3), (len(ends), 1))
    rates = linkage.model.point_rates(
        linkage.model.axes(poses), np.repeat(joints, 3), np.repeat(points, 3, axis=1), along
    )
    rates = rates[..., limbs] * weights.reshape(len(poses), -1, 1)
    damping = (_DAMPING * setting.body.scale) ** 2
    inverse = np.linalg.inv(rates.swapaxes(1, 2) @ rates + damping * np.eye(len(limbs)))
    polished = correction.copy()
    for step in range(2):
        if step:
            points = point_positions(linkage.skeleton, linkage.corrected(series.poses, polished), joints, local)
        pull = (((goals - points) * weights).reshape(len(poses), 1, -1) @ rates)[:, 0]
        pull -= damping * (polished - correction)[:, limbs]
        polished[:, limbs] += (inverse @ pull[..., None])[..., 0]
        polished = polished.clip(limits[0] - 0.02, limits[1] + 0.02)
    return polished
