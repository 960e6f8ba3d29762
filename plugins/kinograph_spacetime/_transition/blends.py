"""Ways of crossing a gap that know no physics: a smooth blend, and the two usual ones to compare with."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import TangentSpace, smoothstep, spline_basis, wrap_angles
from kinograph.model import Floats, Skeleton

_SETTLING = 0.08  # Seconds in which a seam's velocity dies away. Noise would otherwise carry a joint far off.


def difference(skeleton: Skeleton, poses: Floats, others: Floats) -> Floats:
    """(N, D) offsets, as `TangentSpace` has them, that lead from `others` to `poses` by the shortest way."""
    offsets = TangentSpace(skeleton).subtract(*np.broadcast_arrays(poses, others))
    return np.where(skeleton.dof_slides, offsets, wrap_angles(offsets))


def changed(skeleton: Skeleton, poses: Floats, changes: Floats) -> Floats:
    """The reverse of `difference`."""
    return TangentSpace(skeleton).add(np.broadcast_to(poses, changes.shape), changes)


def eased_points(knots: Floats, ends: Floats, fps: float) -> Floats:
    """Control points that ease between two poses. `ends` has the frames before, at, at and after the two seams."""
    padded = np.pad(knots, 2, mode="edge")
    centres = (padded[:-2] + padded[1:-1] + padded[2:]) / 3
    share = smoothstep((centres - centres[1]) / (centres[-2] - centres[1]))
    points = ends[1] + np.outer(share, ends[2] - ends[1])
    points[1] += (ends[1] - ends[0]) * fps * centres[1]
    points[-2] -= (ends[3] - ends[2]) * fps * (centres[-1] - centres[-2])
    return points


def eased(ends: Floats, steps: int, fps: float) -> Floats:
    """The `steps` - 1 rows between the seams, with both seams' velocities."""
    knots = np.linspace(0, steps / fps, max(round(steps / fps / (3 * _SETTLING)), 1) + 1)
    return spline_basis(knots, np.arange(1, steps) / fps).apply(eased_points(knots, ends, fps))[:, 0]


def smooth_blend(skeleton: Skeleton, ends: Floats, steps: int, fps: float) -> Floats:
    """The same for poses, whose joints turn the short way."""
    return changed(skeleton, ends[1:2], eased(difference(skeleton, ends, ends[1:2]), steps, fps))


def continued(skeleton: Skeleton, poses: Floats, seam: int, steps: int, fps: float) -> Floats:
    """`steps` + 1 poses from frame `seam` on. Past the clip's end, it travels on while its joints come to rest."""
    known = poses[seam : seam + steps + 1]
    frames, settling = np.arange(1, steps + 2 - len(known))[:, None], 2 * _SETTLING * fps
    beyond = np.where(skeleton.dof_slides, frames, settling * -np.expm1(-frames / settling))
    beyond = beyond * -difference(skeleton, poses[-2:-1], poses[-1:])
    return np.vstack([known, changed(skeleton, poses[-1:], beyond)]) if len(beyond) else known


def cross_fade(skeleton: Skeleton, leaving: Floats, arriving: Floats) -> Floats:
    """Both clips play through the gap, and the second's weight rises linearly."""
    shares = np.linspace(0, 1, len(leaving))[:, None]
    return changed(skeleton, leaving, shares * difference(skeleton, arriving, leaving))[1:-1]


def inertialized(skeleton: Skeleton, before: Floats, arriving: Floats) -> Floats:
    """The second clip plays at once, with an offset that starts at the first's pose and velocity, and decays.

    `before` has the first clip's last two poses. The decay is the quintic that ends with no velocity or acceleration.
    """
    steps = len(arriving) - 1
    earlier = changed(skeleton, arriving[:1], -difference(skeleton, arriving[1:2], arriving[:1]))
    previous, offset = difference(skeleton, before, np.vstack([earlier, arriving[:1]]))
    t = np.linspace(0, 1, steps + 1)[:, None]
    offsets = (1 - t) ** 3 * (offset * (1 + 3 * t + 6 * t**2) + (offset - previous) * steps * t * (1 + 3 * t))
    return changed(skeleton, arriving, offsets)[1:-1]
