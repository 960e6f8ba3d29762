"""The angular-momentum tool: turning the root about the centre of mass, and leaving the joints alone."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import RootEditor, step_velocities
from kinograph.model import Floats

_NUDGE = 1e-6


class Spin:
    """One flight's poses, reduced to what the root's turning cannot change. Momenta are for each kilogram."""

    def __init__(self, root: RootEditor, poses: Floats, fps: float) -> None:
        self.orientations, self.step_time = root.orientations(poses), 1 / fps
        velocities = step_velocities(root.skeleton, poses, fps)
        limbs_only = velocities * ~np.isin(root.skeleton.dof_joints, root.skeleton.lineage(root.turner))
        columns, inertias, mass = [], [], root.dynamics.body.mass
        self.momenta = np.zeros((len(velocities), 3))
        """What each step has now."""
        for ends in slice(None, -1), slice(1, None):
            state, frames = root.dynamics.centroidal(poses[ends], limbs_only), self.orientations[ends]
            inertias.append(frames.transpose(0, 2, 1) @ state.inertia @ frames / mass)
            columns += [inertias[-1].reshape(-1, 9), np.einsum("nji,nj->ni", frames, state.angular_momentum) / mass]
            self.momenta += root.dynamics.centroidal(poses[ends], velocities).angular_momentum / (2 * mass)
        columns.append(np.linalg.pinv(np.mean(inertias, axis=0)).reshape(-1, 9))
        self._steps = np.ascontiguousarray(np.hstack(columns))

    def turns(self, momentum: Floats) -> Floats:
        """(N, 3) world rotation vectors that give the flight this constant momentum, from its first pose."""
        from scipy.spatial.transform import Rotation

        turns = np.vstack([np.zeros(3), Rotation.from_matrix(self._turns(np.tile(momentum, (8, 1)))[0]).as_rotvec()])
        # Past half a revolution a rotation vector jumps to its opposite. Carry on instead, so that it can be scaled.
        for row in range(1, len(turns)):
            if np.linalg.norm(turns[row] - turns[row - 1]) > np.pi:
                axis = turns[row] / np.linalg.norm(turns[row])
                turns[row] += axis * 2 * np.pi * np.round((turns[row - 1] - turns[row]) @ axis / (2 * np.pi))
        return turns

    def choose(self, keep: str) -> Floats:
        """A constant momentum: the flight's first, its average, or the one that best meets the landing pose."""
        momentum: Floats = self.momenta[0] if keep == "take_off" else self.momenta.mean(axis=0)
        if keep != "landing":
            return momentum
        # Newton's method. The lanes hold first the differences for its Jacobian, then the lengths of its step.
        lengths = 0.5 ** np.arange(8)[:, None]
        for _ in range(20):
            misses = self._misses(momentum + _NUDGE * np.eye(8, 3, -1))
            if (miss := np.linalg.norm(misses[0])) < 1e-9:
                break
            step = np.linalg.lstsq((misses[1:4] - misses[0]).T / _NUDGE, -misses[0])[0]
            step /= max(np.linalg.norm(step) / (0.3 * np.linalg.norm(self.momenta, axis=1).max()), 1)
            tried = np.linalg.norm(self._misses(momentum + lengths * step), axis=1)
            if tried.min() >= miss:
                break
            momentum = momentum + lengths[tried.argmin()] * step
        return momentum

    def _misses(self, momenta: Floats) -> Floats:
        from scipy.spatial.transform import Rotation

        return Rotation.from_matrix(self._turns(momenta)[:, -1]).as_rotvec()

    def _turns(self, momenta: Floats) -> Floats:
        """(8, N - 1, 3, 3) rotations from each later orientation to its new one."""
        from kinograph_physics._flight.spin_kernel import integrate_root

        columns = np.empty((8, 9 * len(self._steps)))
        start = np.ascontiguousarray(self.orientations[0].T).reshape(1, 9)
        integrate_root(start, self._steps, np.ascontiguousarray(momenta), self.step_time, columns)
        return (self.orientations[1:] @ columns.reshape(8, -1, 3, 3)).transpose(0, 1, 3, 2)
