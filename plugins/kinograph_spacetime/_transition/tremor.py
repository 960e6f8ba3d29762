"""A captured pelvis trembles, and the spine undoes it. A smooth spine on such a pelvis would shake the whole chest.

So a transition of the spine alone is solved on a steadied pelvis, and the spine then takes the tremor up again.
"""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import RootEditor, forward_kinematics, is_ball, low_pass, nearest_angles
from kinograph.model import Floats, Skeleton
from kinograph.optimize import Gap

_CUTOFF = 5.0  # Hertz, for an adult.


class Tremor:
    """That of these `poses`. There is none unless the gap has the spine, and leaves the pelvis and the legs alone."""

    def __init__(self, gap: Gap, poses: Floats) -> None:
        from scipy.spatial.transform import Rotation

        self._skeleton, self._joints = gap.motion.skeleton, _waist(gap)
        if self._joints:
            attitudes = forward_kinematics(self._skeleton, poses, self._joints[:1]).rotations[:, 0]
            smooth = low_pass(attitudes.reshape(-1, 9), gap.motion.fps, _CUTOFF / gap.body.time_scale)
            self._turns = Rotation.from_matrix(smooth.reshape(-1, 3, 3)).as_matrix().mT @ attitudes

    def removed(self, poses: Floats) -> Floats:
        return self._handed_over(poses, self._turns) if self._joints else poses

    def restored(self, poses: Floats) -> Floats:
        return self._handed_over(poses, self._turns.mT) if self._joints else poses

    def _handed_over(self, poses: Floats, turns: Floats) -> Floats:
        """The pelvis turns back by these rotations in its own frame, and the spine stays as it is in the world."""
        skeleton, (pelvis, spine), poses = self._skeleton, self._joints, poses.copy()
        rotations = forward_kinematics(skeleton, poses, [int(skeleton.parents[pelvis]), pelvis, spine]).rotations
        above, turned = rotations[:, 0], rotations[:, 1] @ turns.mT
        _set_turns(skeleton, poses, pelvis, above.mT @ turned)
        _set_turns(skeleton, poses, spine, turned.mT @ rotations[:, 2])
        return poses


def _waist(gap: Gap) -> list[int]:
    """The pelvis and the joint above it, or nothing."""
    skeleton, body, pelvis = gap.motion.skeleton, gap.body, RootEditor(gap.motion, gap.body).carriers[-1]
    moved = skeleton.dof_joints[gap.dofs]
    legs = [joint for point in body.points if point.is_foot for joint in skeleton.lineage(point.joint)]
    spine = [joint for joint in skeleton.lineage(body.parts.get("chest", pelvis)) if skeleton.parents[joint] == pelvis]
    if not spine or np.isin([pelvis, *legs], moved).any() or not gap.dofs[skeleton.turns(spine[0])].all():
        return []
    return [pelvis, spine[0]] if is_ball(skeleton, pelvis) and is_ball(skeleton, spine[0]) else []


def _set_turns(skeleton: Skeleton, poses: Floats, joint: int, local: Floats) -> None:
    turns = skeleton.turns(joint)
    poses[:, turns] = nearest_angles(skeleton.dof_axes[turns], local, poses[:, turns])
