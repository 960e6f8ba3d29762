"""Keeping helper bones on the parts that they shadow: IK targets, props and twin skeletons."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import forward_kinematics, is_ball, joint_positions, nearest_angles
from kinograph.model import Body, Floats, Motion
from kinograph_rig._body.samples import Samples

_RIGID = 0.002  # Metres, for an adult, and radians x 10: how little a follower may stray from its part.
_LOOSE = 0.05  # Metres from an ankle or a wrist, for an IK target that the limb does not always reach.


class Follower(NamedTuple):
    """A joint's place in a link's frame, if it can slide there, and its attitude, if it turns with the link."""

    joint: int
    link: int
    place: Floats | None
    attitude: Floats | None
    is_loose: bool = False


def carry_followers(motion: Motion, source: Motion, body: Body, *, is_edit: bool = True) -> Motion:
    """Put each weightless joint that kept to one link throughout `source` on that link in `motion` too.

    A foot or a hand that hangs apart from its limb goes with the limb's end. After an edit, it keeps its own rotation.
    """
    skeleton, poses, frames = motion.skeleton, motion.poses, slice(motion.lead_in, None)
    for joint, link, place, attitude, is_loose in _followers(Samples(source), body):
        positions, rotations = forward_kinematics(skeleton, poses[frames], [link, joint, int(skeleton.parents[joint])])
        miss = np.zeros((1, 3)) if place is None else positions[:, 0] + rotations[:, 0] @ place - positions[:, 1]
        if is_loose and is_edit:
            rows = np.interp(motion.file_times[frames], source.file_times, np.arange(source.frame_count))
            before = joint_positions(skeleton, source.poses[np.rint(rows).astype(int)], [link, joint])
            miss, attitude = np.subtract(*(positions[:, :2] - before).swapaxes(0, 1)), None
        wanted = rotations[:, 1] if attitude is None else rotations[:, 0] @ attitude
        if (
            np.linalg.norm(miss, axis=1).max() < _RIGID * body.scale
            and np.abs(wanted - rotations[:, 1]).max() < 10 * _RIGID
        ):
            continue
        poses, slides, turns = poses.copy(), skeleton.slides(joint), skeleton.turns(joint)
        if place is not None:
            poses[frames, slides] += (miss[:, None] @ rotations[:, 2])[:, 0] @ np.linalg.pinv(skeleton.dof_axes[slides])
        if attitude is not None:
            local = rotations[:, 2].mT @ wanted
            poses[frames, turns] = nearest_angles(skeleton.dof_axes[turns], local, poses[frames, turns])
    return motion.with_poses(poses)


def _followers(samples: Samples, body: Body) -> Iterator[Follower]:
    skeleton, links = samples.skeleton, np.flatnonzero(body.masses).tolist()
    carriers = {joint for link in links for joint in skeleton.lineage(link)}
    ends = [body.parts[part] for part in ("left_foot", "right_foot", "left_hand", "right_hand") if part in body.parts]
    for joint in (joint for joint in range(skeleton.joint_count) if joint not in carriers):
        if follower := (samples.moves(joint) and _rigid(samples, body, joint, links)) or _loose(
            samples, body, joint, ends
        ):
            yield follower


def _loose(samples: Samples, body: Body, joint: int, ends: list[int]) -> Follower | None:
    skeleton = samples.skeleton
    if len(skeleton.dof_axes[skeleton.slides(joint)]) < 3 or skeleton.parents[joint] < 0:
        return None
    for end in ends:
        apart = skeleton.common_ancestor([joint, end]) not in skeleton.lineage(end)[-3:]
        if apart and samples.distance(joint, end) < _LOOSE * body.scale < samples.distance(
            joint, skeleton.parents[joint]
        ):
            lowest = samples.rotations[np.argmin(samples.at(end)[:, 1])]
            attitude = lowest[end].T @ lowest[joint] if is_ball(skeleton, joint) else None
            return Follower(joint, end, samples.point_in(end, samples.at(joint)), attitude, is_loose=True)
    return None


def _rigid(samples: Samples, body: Body, joint: int, links: list[int]) -> Follower | None:
    skeleton = samples.skeleton
    offsets = samples.at(joint)[:, None] - samples.positions[:, links]
    places = np.einsum("nlji,nlj->nli", samples.rotations[:, links], offsets)
    strays = np.ptp(places, axis=0).max(axis=1) / body.scale
    if strays.min() >= _RIGID:
        return None
    attitudes = samples.rotations[:, links].mT @ samples.rotations[:, joint, None]
    twists = np.ptp(attitudes, axis=0).max(axis=(1, 2)) / 10
    # A joint on a knee keeps to both thigh and shank. Its rotation tells which it belongs to.
    best = int(np.argmin(np.where(strays < _RIGID, twists, np.inf)))
    slid = samples.poses[:, skeleton.slides(joint)]
    place = places[:, best].mean(axis=0) if slid.shape[1] == 3 and np.ptp(slid, axis=0).max() >= 1e-3 else None
    # A finger that barely stirs is already on its hand.
    turns = twists[best] < _RIGID and is_ball(skeleton, joint) and links[best] not in skeleton.lineage(joint)[-2:]
    if place is None and not turns:
        return None
    return Follower(joint, links[best], place, attitudes[0, best] if turns else None)
