"""Joining real clips, and measuring a transition with code of its own."""

from functools import cache
from typing import NamedTuple

import numpy as np

import kinograph
import kinograph_spacetime as spacetime
from kinograph.mechanics import contact_positions, forward_kinematics, joint_positions, step_velocities
from kinograph.model import Body, Motion
from kinograph_physics import detect_contacts
from kinograph_rig import make_body
from kinograph_rig._character.articulation import find_articulation
from kinograph_rig.plugin import match_rig
from support import data
from support.marked import HUMAN
from support.trees import pinocchio_model, pinocchio_pose

PAIRS = [
    ("accad_male1_walk.bvh", "accad_male1_walk.bvh"),
    ("accad_male1_walk.bvh", "accad_male1_run.bvh"),
    ("accad_male1_run.bvh", "accad_male1_walk.bvh"),
    ("accad_male1_run_jump_walk.bvh", "accad_male1_walk.bvh"),
    ("cmu_16_15_walk.amc", "cmu_16_01_jump.amc"),
    ("cmu_16_01_jump.amc", "cmu_16_15_walk.amc"),
    ("cmu_16_15_walk.amc", "cmu_16_35_run.amc"),
    ("cmu_16_35_run.amc", "cmu_16_05_forward_jump.amc"),
    ("cmu_16_01_jump.amc", "cmu_16_05_forward_jump.amc"),
    ("cmu_02_01_walk.amc", "cmu_02_05_punch.amc"),
    ("cmu_02_01_walk.bvh", "cmu_05_20_dance.bvh"),
    ("cmu_02_01_walk.bvh", "assimp_boxing.bvh"),
    ("cmu_02_01_walk.bvh", "accad_male1_walk.bvh"),
    ("cmu_01_01_forward_jumps.bvh", "cmu_02_01_walk.bvh"),
    ("xsens_style_stand.bvh", "accad_male1_walk.bvh"),
    ("assimp_boxing.bvh", "cmu_02_05_punch.amc"),
    ("fair_wave_zup.bvh", "fair_jumping_zup.bvh"),
    ("cmu_10_03_kick_daz.bvh", "cmu_jumping_jacks_max.bvh"),
    ("cmu_05_11_pirouette_daz.bvh", "cmu_49_07_cartwheel_daz.bvh"),
    ("rokoko_dance.bvh", "cmu_16_15_walk.amc"),
    ("cmu_02_04_jump_iclone.bvh", "cmu_02_01_walk.bvh"),
    ("accad_male1_walk.bvh", "mass_backflip.bvh"),
    ("cmu_jumping_jacks_max.bvh", "fair_wave_zup.bvh"),
    ("cmu_05_20_dance.bvh", "cmu_16_35_run.amc"),
]


class Joined(NamedTuple):
    first: Motion
    second: Motion
    body: Body
    motion: Motion
    join: object


def prepared(motion):
    body = make_body(motion)
    return motion, body, detect_contacts(motion, body)


@cache
def real(name):
    return prepared(kinograph.call("formats.read", file=next(data.FOLDER.glob(f"*/{name}"))).motion)


def inputs(first, second):
    """Those of the node, for two names or motions."""
    (first, body, _), other = (real(each) if isinstance(each, str) else prepared(each) for each in (first, second))
    return first, match_rig(*other, first, body).motion, body, find_articulation(first, body, HUMAN)


def joined(first, second, **settings):
    given = inputs(first, second)
    return Joined(*given[:3], *spacetime.transition(*given, **settings))


def effort(clip, motion):
    """The integral of the free joints' squared torques from seam to seam, by Pinocchio."""
    import pinocchio as pin

    skeleton, poses = motion.skeleton, motion.poses[clip.join.start - 2 : clip.join.end + 2]
    model, _ = pinocchio_model(skeleton, clip.body, ball_joints=True)
    steps, work = step_velocities(skeleton, poses, motion.fps), model.createData()
    torques = [
        pin.rnea(
            model, work, pinocchio_pose(skeleton, pose, ball_joints=True), (a + b) / 2, (b - a) * motion.fps
        ).copy()
        for pose, a, b in zip(poses[1:-1], steps[:-1], steps[1:], strict=True)
    ]
    free = np.isin(skeleton.dof_joints, clip.join.free_joints) & ~skeleton.dof_slides
    return (np.array(torques)[:, free] ** 2).sum() / motion.fps


def effort_ratios(clip):
    """Over linear blending's, and over inertialization's."""
    others = spacetime.linear_blend(clip.motion, clip.join), spacetime.inertialize(clip.motion, clip.join)
    return [effort(clip, clip.motion) / effort(clip, other) for other in others]


def accelerations(clip):
    """For each frame, the largest acceleration of a joint that carries weight, in m/s^2."""
    motion = clip.motion
    positions = joint_positions(motion.skeleton, motion.poses, np.flatnonzero(clip.body.masses).tolist())
    return np.pad(np.linalg.norm(np.diff(positions, 2, axis=0), axis=2).max(axis=1), 1) * motion.fps**2


def drift(clip):
    points, names = (
        contact_positions(clip.motion.skeleton, clip.body, clip.motion.poses),
        [p.name for p in clip.body.points],
    )
    paths = [points[start:end, names.index(name)] for name, start, end in clip.join.supports]
    return max((np.linalg.norm(path - path[0], axis=1).max() for path in paths), default=0.0)


def slide(clip, motion):
    """Metres that the feet travel while a point of theirs is within 1 cm of the floor, by their stillest points."""
    body, window = clip.body, slice(clip.join.start - 1, clip.join.end + 1)
    points, total = contact_positions(motion.skeleton, body, motion.poses[window]), 0.0
    heights = points[..., 1] - [point.radius for point in body.points]
    floor = heights[[0, -1]].min(axis=1).min()
    for foot in {point.part for point in body.points if point.is_foot}:
        own = [k for k, point in enumerate(body.points) if point.part == foot]
        steps = np.linalg.norm(np.diff(points[:, own, ::2], axis=0), axis=2).min(axis=1)
        is_low = heights[:, own].min(axis=1) < floor + 0.01
        total += steps[is_low[1:] & is_low[:-1]].sum()
    return total


def beyond_limits(clip):
    """The most degrees by which a ball joint's angle passes its limit, or the seams' own angles if they are further."""
    from scipy.spatial.transform import Rotation

    skeleton, worst = clip.motion.skeleton, 0.0
    articulation = find_articulation(clip.first, clip.body, HUMAN)
    frames = forward_kinematics(skeleton, clip.motion.poses[clip.join.start - 2 : clip.join.end + 2]).rotations
    frames = frames @ articulation.frames
    for joint in np.flatnonzero(
        np.isfinite(articulation.limits).any(axis=(1, 2)) & (np.diff(skeleton.dof_ranges)[:, 1] == 3)
    ):
        local = Rotation.from_matrix(frames[:, skeleton.parents[joint]].mT @ frames[:, joint])
        angles, (low, high) = (
            local.as_davenport(articulation.axes[joint].copy(), "intrinsic"),
            articulation.limits[joint].T,
        )
        angles = (
            np.where(angles < np.clip(low + high, -9, 9) / 2 - np.pi, angles + 2 * np.pi, angles)
            if np.isfinite(low).all()
            else angles
        )
        seams = angles[[0, 1, -2, -1]]
        worst = max(
            worst,
            (np.minimum(low, seams.min(axis=0)) - angles).max(),
            (angles - np.maximum(high, seams.max(axis=0))).max(),
        )
    return np.degrees(worst)


def altered_outside(clip):
    """The most that a joint outside the transition is from its source's place, after the best alignment."""
    motion, (start, end) = clip.motion, (clip.join.start, clip.join.end)
    assert np.array_equal(motion.poses[:start], clip.first.poses[:start])
    sources = (clip.join.enter + np.arange(motion.frame_count - end) / motion.fps) * clip.second.fps
    shared, links = np.abs(sources - sources.round()) < 1e-6, np.flatnonzero(clip.body.masses).tolist()
    if not shared.any():
        return np.nan
    ours = joint_positions(motion.skeleton, motion.poses[end:][shared], links).reshape(-1, 3)
    theirs = joint_positions(motion.skeleton, clip.second.poses[sources[shared].round().astype(int)], links).reshape(
        -1, 3
    )
    ours, theirs = ours - ours.mean(axis=0), theirs - theirs.mean(axis=0)
    a, b = (points[:, 0] + 1j * points[:, 2] for points in (ours, theirs))
    turn = np.vdot(b, a) / abs(np.vdot(b, a))
    return max(np.abs(a - turn * b).max(), np.abs(ours - theirs)[:, 1].max())


def seam_steps(clip):
    """The largest change of a joint's velocity at the two seams, over the largest within half a second outside them.

    A jump in position or velocity would show here. An ordinary acceleration of 25 m/s^2 is allowed for.
    """
    peaks, (start, end), near = accelerations(clip), (clip.join.start, clip.join.end), round(clip.motion.fps / 2)
    outside = np.r_[peaks[max(start - near, clip.motion.lead_in + 1) : start - 1], peaks[end + 1 : end + near], 25]
    return peaks[[start - 1, end]].max() / outside.max()
