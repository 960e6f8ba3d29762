"""Moving a whole body by its root, on rigs whose top joint may be a marker on the floor."""

from __future__ import annotations

import numpy as np

from kinograph.errors import InputError
from kinograph.mechanics._dynamics.dynamics import Dynamics
from kinograph.mechanics._kinematics.forward import forward_kinematics
from kinograph.mechanics._kinematics.rotations import is_ball, nearest_angles
from kinograph.model import Body, Floats, Motion


class RootEditor:
    """Edits go to the deepest joint that carries all the mass and is already animated in that way."""

    def __init__(self, motion: Motion, body: Body) -> None:
        self.skeleton, self.dynamics = motion.skeleton, Dynamics(motion.skeleton, body, ball_joints=True)
        skeleton, poses = motion.skeleton, motion.sample_poses(200)
        self.carriers = skeleton.lineage(skeleton.common_ancestor(np.flatnonzero(body.masses).tolist()))

        def choose(able: dict[int, slice]) -> int | None:
            animated = [joint for joint, dofs in able.items() if np.ptp(poses[:, dofs], axis=0).max() > 1e-3]
            return animated[-1] if animated else next(iter(able), None)

        slides = {joint: skeleton.slides(joint) for joint in self.carriers}
        self._slider = choose({j: s for j, s in slides.items() if np.linalg.matrix_rank(skeleton.dof_axes[s]) == 3})
        self._turner = choose({joint: skeleton.turns(joint) for joint in self.carriers if is_ball(skeleton, joint)})

    @property
    def turner(self) -> int:
        if self._turner is None:
            raise InputError("the body cannot be turned: no joint that carries all of it has three rotation channels")
        return self._turner

    def com(self, poses: Floats) -> Floats:
        return self.dynamics.centroidal(poses).com

    def orientations(self, poses: Floats) -> Floats:
        return forward_kinematics(self.skeleton, poses, [self.turner]).rotations[:, 0]

    def place(self, poses: Floats, com: Floats) -> None:
        """Slide (N, D) poses, in place, so that the centre of mass is at (N, 3) `com`."""
        if self._slider is None:
            raise InputError("the body cannot be moved: no joint that carries all of it has three position channels")
        slides = self.skeleton.slides(self._slider)
        local = np.einsum("nji,nj->ni", self._parent_rotations(poses, self._slider), com - self.com(poses))
        poses[:, slides] += local @ np.linalg.pinv(self.skeleton.dof_axes[slides])

    def turn(self, poses: Floats, turns: Floats) -> None:
        """Turn (N, D) poses, in place, about the centre of mass by (N, 3) world rotation vectors."""
        from scipy.spatial.transform import Rotation

        com, dofs = self.com(poses), self.skeleton.turns(self.turner)
        world = Rotation.from_rotvec(turns).as_matrix() @ self.orientations(poses)
        local = self._parent_rotations(poses, self.turner).transpose(0, 2, 1) @ world
        poses[:, dofs] = nearest_angles(self.skeleton.dof_axes[dofs], local, poses[:, dofs])
        self.place(poses, com)

    def _parent_rotations(self, poses: Floats, joint: int) -> Floats:
        return forward_kinematics(self.skeleton, poses, [int(self.skeleton.parents[joint])]).rotations[:, 0]
