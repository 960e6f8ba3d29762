"""Keeping feet planted in a closed cycle.

Spreading the error over a cycle drags the feet along with it. So each foot gets an offset that undoes the drag while it
is planted, and is made up while it swings. Inverse kinematics then takes the feet there.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.mechanics import IKTargets, contact_positions, joint_positions, limb_chains, solve_ik, turn_about_y
from kinograph.model import Body, Bools, Floats, Skeleton
from kinograph_compose._cycles.path import Stride, from_plan, to_plan

_HOLD = 2.0  # Seconds: a planted point would rather be 1 cm off for this long than slip by 1 cm.
_EASING = 2.5  # Hertz, above which a swinging foot's offset is smoothed.
_MOST_SHARE, _MOST_SLIP = 0.5, 0.008  # How much of the source's own slip is taken out, and at most how many metres.
_LIFTED, _KNEES = 0.3, 0.15  # The pull on lifted points and on a limb's joints, against 1 for planted points.
_TURNING, _SLIDING = 0.015, 0.3  # The metres of miss that a radian and a metre of change are worth.


class Footing(NamedTuple):
    """What the feet should do in P steps from frame to frame.

    Attributes:
        planted: (P, points).
        slips: (P, points, 3): how far each point moved over the floor in the source, seen as the cycle starts.
        floor_step: How far the floor moves in a frame.
    """

    planted: Bools
    slips: Floats
    floor_step: Floats


def slips_of(points: Floats, stride: Stride, floor_step: Floats) -> Floats:
    """(P, K, 3) steps over the floor, of (P + 1, K, 3) points that `stride` carries along, with its turn undone."""
    cycles = np.linspace(0, 1, len(points))
    steps = np.diff(stride.move_points(points, cycles), axis=0) - floor_step
    return steps @ turn_about_y(stride.turn * cycles[:-1])


def planted_poses(
    skeleton: Skeleton, body: Body, poses: Floats, stride: Stride, footing: Footing, fps: float
) -> Floats:
    """The P poses of a cycle without its travel, with limbs bent so planted points slip less than in the source."""
    chains, period = limb_chains(skeleton, body), len(poses)
    parts = {point.part for n, point in enumerate(body.points) if footing.planted[:, n].any() and chains[n]}
    ends = [n for n, point in enumerate(body.points) if point.part in parts]
    if not ends:
        return poses
    points = contact_positions(skeleton, body, poses)
    drags = slips_of(np.r_[points, points[:1]], stride, footing.floor_step) - _kept_slips(footing, body.scale)
    offsets = np.zeros(points.shape)
    for part in parts:
        members = [n for n in ends if body.points[n].part == part]
        offsets[:, members] = _part_offsets(drags[:, members], footing.planted[:, members], stride.turn / period, fps)

    grips = _softened((footing.planted | np.roll(footing.planted, 1, axis=0))[:, ends], 0.03 * fps)
    joints, local = [body.points[n].joint for n in ends], [body.points[n].position for n in ends]
    bending = sorted({joint for n in ends for joint in chains[n]})
    feet = IKTargets.points(joints, local, (points + offsets)[:, ends], _LIFTED + (1 - _LIFTED) * grips)
    knees = IKTargets.points(bending, np.zeros(3), joint_positions(skeleton, poses, bending), _KNEES)
    return solve_ik(skeleton, feet.joined(knees), poses, stiffness=_stiffness(skeleton, poses, bending, body.scale))


def _kept_slips(footing: Footing, scale: float) -> Floats:
    """Taking all of the source's slip out could move a foot too far from it. Rolling up and down is no slip."""
    lengths = (np.linalg.norm(footing.slips[..., ::2], axis=2) * footing.planted).sum(axis=0)
    shares = np.minimum(_MOST_SHARE, _MOST_SLIP * scale / (lengths + 1e-12))
    return footing.slips * (1 - np.outer(shares, [1, 0, 1]))


def _part_offsets(drags: Floats, planted: Bools, turn: float, fps: float) -> Floats:
    """(P, K, 3) offsets for the points of one foot. It moves as a whole first, so that its points stay together."""
    common = (drags * planted[..., None]).sum(axis=1) / np.maximum(planted.sum(axis=1), 1)[:, None]
    shared = _offset(common, np.asarray(planted.any(axis=1)), turn, fps)
    undone = np.roll(shared, -1, axis=0) @ turn_about_y(turn).T - shared
    own = [_offset(drags[:, n] + undone, planted[:, n], turn, fps) for n in range(planted.shape[1])]
    return shared[:, None] + np.stack(own, axis=1)


def _offset(drags: Floats, planted: Bools, turn: float, fps: float) -> Floats:
    """The small, smooth, periodic (P, 3) offset whose steps cancel the drags while the point is planted."""
    from scipy.sparse import csr_array, diags_array, eye_array
    from scipy.sparse.linalg import spsolve

    frames, same = np.arange(len(drags)), eye_array(len(drags))
    following = csr_array((np.ones(len(drags)), (frames, np.roll(frames, -1))))
    bends, holds = following + following.T - 2 * same, diags_array(planted * (_HOLD * fps) ** 2)
    smallness = same + (fps / (2 * np.pi * _EASING)) ** 4 * (bends @ bends)

    def solved(steps: csr_array, wanted: np.ndarray) -> np.ndarray:
        pulls = steps.conj().T @ holds
        return np.asarray(spsolve((smallness + pulls @ steps).tocsc(), pulls @ wanted))

    # A step is seen from the frame that it leaves, and by the next the cycle has turned a little.
    aside = solved(np.exp(1j * turn) * following - same, -to_plan(drags))
    return from_plan(aside, solved(following - same, -drags[:, 1]))


def _softened(mask: Bools, frames: float) -> Floats:
    from scipy.ndimage import gaussian_filter1d

    return np.asarray(gaussian_filter1d(mask.astype(float), frames, axis=0, mode="wrap"))


def _stiffness(skeleton: Skeleton, poses: Floats, bending: list[int], scale: float) -> Floats:
    """Limbs turn and the root gives a little, where a leg is straight. Channels that the clip leaves alone stay so."""
    ranges = np.ptp(poses, axis=0)
    turns = np.isin(skeleton.dof_joints, bending) & ~skeleton.dof_slides & (ranges > 1e-6)
    travelling = skeleton.dof_joints[skeleton.dof_slides & (ranges > 0.005 * scale)]
    slides = np.isin(skeleton.dof_joints, travelling) & skeleton.dof_slides & (ranges > 1e-6)
    return np.select([turns, slides], [_TURNING * scale, _SLIDING], np.inf)
