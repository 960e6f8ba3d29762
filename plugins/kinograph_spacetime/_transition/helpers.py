"""Keeping a rig's weightless joints with the body: IK targets, props, twin bones and root markers.

A plain blend in their parents' frames would leave them behind when the body takes steps. So each is blended in the
frame of whatever it keeps to on both sides of the transition.
"""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import RootEditor, forward_kinematics, is_ball, joint_positions, nearest_angles
from kinograph.model import Body, Bools, Floats, Motion, Skeleton
from kinograph_spacetime._transition.blends import eased

_SEEN, _STILL = 0.5, 1e-4  # Seconds on each side; metres or radians.
_NEARNESS = 0.05  # Metres of straying that a link is forgiven for being a metre nearer.
_STEADIER = 0.25  # A joint that is fixed to its parent, such as a finger, needs good cause to turn with another.
_SEAMS = [0, 1, -2, -1]


def carry_helpers(motion: Motion, body: Body, start: int, end: int, dofs: Bools) -> Motion:
    """Only these `dofs` change, in the frames from `start` to `end`."""
    skeleton, poses = motion.skeleton, motion.poses.copy()
    reach = max(round(_SEEN * body.time_scale * motion.fps), 2)
    beside = np.vstack([poses[max(start - reach, min(motion.lead_in, start - 2)) : start], poses[end : end + reach]])
    is_animated = dofs & (np.ptp(beside, axis=0) > _STILL)
    crossing = _Helpers(skeleton, body, beside, poses[start - 2 : end + 2], motion.fps)

    root = RootEditor(motion, body)
    for marker in root.carriers[:-1]:
        if _slides_freely(skeleton, marker, is_animated):
            com = root.com(poses[start:end])
            crossing.keep_under(marker, root.carriers[-1])
            root.place(poses[start:end], com)
    solid = {joint for link in crossing.links for joint in skeleton.lineage(link)}
    solid |= {joint for point in body.points for joint in skeleton.lineage(point.joint)}
    for joint in sorted(set(skeleton.dof_joints[is_animated].tolist()) - solid):
        if is_loose := _slides_freely(skeleton, joint, is_animated):
            crossing.place(joint)
        if is_ball(skeleton, joint) and is_animated[skeleton.turns(joint)].any():
            crossing.turn(joint, 1.0 if is_loose else _STEADIER)
    return motion.with_poses(np.where(dofs, poses, motion.poses))


def _slides_freely(skeleton: Skeleton, joint: int, is_animated: Bools) -> bool:
    slides = is_animated[skeleton.slides(joint)]
    return len(slides) == 3 and bool(slides.any())


class _Helpers:
    """`poses` run from the frame before one seam to the frame after the other. Those between the seams are changed.

    `beside` are poses of both clips, which show what each joint keeps to.
    """

    def __init__(self, skeleton: Skeleton, body: Body, beside: Floats, poses: Floats, fps: float) -> None:
        self.links = np.flatnonzero(body.masses).tolist()
        self._skeleton, self._poses, self._fps = skeleton, poses, fps
        self._beside = forward_kinematics(skeleton, beside)

    def keep_under(self, marker: int, hips: int) -> None:
        """A root marker keeps pace with the hips along the floor."""
        positions = joint_positions(self._skeleton, self._poses, [marker, hips])
        offsets = (positions[:, 0] - positions[:, 1]) * [1, 0, 1]
        self._slide(marker, self._eased(offsets[_SEAMS]) - offsets[2:-2])

    def place(self, joint: int) -> None:
        (positions, rotations), anchors = self._beside, self._anchors(joint)
        places = np.einsum("nlji,nlj->nli", rotations[:, anchors], positions[:, [joint]] - positions[:, anchors])
        strays = np.linalg.norm(np.ptp(places, axis=0), axis=1)
        anchor = anchors[np.argmin(strays + _NEARNESS * np.linalg.norm(places, axis=2).mean(axis=0))]

        positions, rotations = forward_kinematics(self._skeleton, self._poses, [anchor, joint])
        local = np.einsum("nji,nj->ni", rotations[:, 0], positions[:, 1] - positions[:, 0])
        self._slide(joint, np.einsum("nij,nj->ni", rotations[2:-2, 0], self._eased(local[_SEAMS]) - local[2:-2]))

    def turn(self, joint: int, share: float) -> None:
        """With a link, if it strays from that by less than this `share` of what it does from its parent."""
        from scipy.spatial.transform import Rotation

        rotations, anchors = self._beside.rotations, self._anchors(joint)
        attitudes = rotations[:, anchors].mT @ rotations[:, [joint]]
        strays = np.ptp(attitudes, axis=0).max(axis=(1, 2))
        if strays.min() >= share * strays[0]:
            return
        skeleton, parent = self._skeleton, int(self._skeleton.parents[joint])
        rotations = forward_kinematics(skeleton, self._poses, [anchors[np.argmin(strays)], joint, parent]).rotations
        ends = Rotation.from_matrix(rotations[_SEAMS, 0].mT @ rotations[_SEAMS, 1])
        attitude = ends[1] * Rotation.from_rotvec(self._eased((ends[1].inv() * ends).as_rotvec()))
        local, turns = rotations[2:-2, 2].mT @ rotations[2:-2, 0] @ attitude.as_matrix(), skeleton.turns(joint)
        self._poses[2:-2, turns] = nearest_angles(skeleton.dof_axes[turns], local, self._poses[2:-2, turns])

    def _anchors(self, joint: int) -> list[int]:
        """What the joint may keep to. Its parent is first."""
        parent = int(self._skeleton.parents[joint])
        return self.links if parent < 0 else [parent, *self.links]

    def _eased(self, ends: Floats) -> Floats:
        return eased(ends, len(self._poses) - 3, self._fps)

    def _slide(self, joint: int, moves: Floats) -> None:
        """By (N, 3) moves in the world."""
        skeleton, slides = self._skeleton, self._skeleton.slides(joint)
        above = forward_kinematics(skeleton, self._poses[2:-2], [int(skeleton.parents[joint])]).rotations[:, 0]
        self._poses[2:-2, slides] += np.einsum("nji,nj->ni", above, moves) @ np.linalg.pinv(skeleton.dof_axes[slides])
