"""Inverse kinematics over a clip: the poses that best meet position and orientation targets, within joint limits.

It minimises, over all frames, |weight x miss|^2 + |stiffness x (pose - rest)|^2, and optionally a multiple of the
squared accelerations of the DOFs.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kinograph.mechanics._kinematics.forward import as_samples, forward_kinematics
from kinograph.mechanics._kinematics.rotations import continuous_angles, is_ball, nearest_angles, rotation_vectors
from kinograph.model import Bools, Floats, Ints, Skeleton

_WINDOW, _MARGIN = 1200, 300  # Frames that are smoothed at once, and how many of them only look ahead.


class IKTargets(NamedTuple):
    """K points or directions, each fixed to a joint, and where each should be in N frames. Join them with `joined`.

    A direction's weight is a length: it counts as a point that far from the joint would, if the joint stayed still.
    """

    joints: Ints
    local: Floats
    is_point: Bools
    goals: Floats
    weights: Floats

    @classmethod
    def points(cls, joints: Sequence[int], local: ArrayLike, goals: Floats, weights: ArrayLike = 1.0) -> IKTargets:
        """`local` is (K, 3) and `goals` (N, K, 3). `weights` spread to (N, K): where one is 0, any goal will do."""
        spread, count = np.broadcast_to(np.asarray(weights, float), goals.shape[:2]), len(joints)
        local = np.broadcast_to(np.asarray(local, float), (count, 3))
        return cls(np.array(joints, np.int64), local, np.ones(count, bool), goals, spread)

    @classmethod
    def directions(cls, joints: Sequence[int], local: ArrayLike, goals: Floats, weights: ArrayLike) -> IKTargets:
        return cls.points(joints, local, goals, weights)._replace(is_point=np.zeros(len(joints), bool))

    @classmethod
    def orientations(cls, joints: Sequence[int], goals: Floats, weights: ArrayLike) -> IKTargets:
        """(N, K, 3, 3) rotations of the joints' frames. A small miss of one radian counts as `weights` metres."""
        each = np.repeat(np.broadcast_to(weights, goals.shape[:2]), 3, axis=1) / np.sqrt(2)
        axes = goals.transpose(0, 1, 3, 2).reshape(len(goals), -1, 3)
        return cls.directions(np.repeat(joints, 3).tolist(), np.tile(np.eye(3), (len(joints), 1)), axes, each)

    def joined(self, *others: IKTargets) -> IKTargets:
        fields = zip(self, *others, strict=True)
        return IKTargets(*(np.concatenate(parts, axis=int(n > 2)) for n, parts in enumerate(fields)))

    def at(self, frames: slice | Ints) -> IKTargets:
        return self._replace(goals=self.goals[frames], weights=self.weights[frames])

    def misses(self, skeleton: Skeleton, poses: Floats) -> Floats:
        """(N, K, 3), from each point or direction to its goal."""
        positions, rotations = forward_kinematics(skeleton, poses, self.joints.tolist())
        return self.goals - np.einsum("nkij,kj->nki", rotations, self.local) - positions * self.is_point[:, None]


def solve_ik(
    skeleton: Skeleton,
    targets: IKTargets,
    start: Floats,
    *,
    limits: Floats | None = None,
    rest: Floats | None = None,
    stiffness: ArrayLike = 1e-3,
    cutoff: float | None = None,
) -> Floats:
    """(N, D) poses. It finds the nearest minimum, so the start should face roughly the right way.

    Args:
        start: (N, D) to start each frame from its own pose, or (D,) to start each from the frame before.
        limits: (D, 2), as `Character.limits`, or without a cutoff (N, D, 2). A joint with three free turns has no
            gimbal lock.
        rest: (N, D) or (D,): what undecided DOFs fall back on. By default, the start.
        stiffness: For each DOF, the metres of miss that a radian or a metre away from `rest` is worth. A DOF of
            infinite stiffness keeps its start, as does one that moves no target.
        cutoff: In cycles a frame. All frames are then solved together: faster motion is smoothed away, and gaps in
            the targets are bridged as by a cubic spline.
    """
    count = len(targets.goals)
    starts = as_samples(skeleton, np.broadcast_to(start, (count, skeleton.dof_count)), "start")
    rests = as_samples(skeleton, np.atleast_2d(start if rest is None else rest), "rest")
    if cutoff is not None and np.ndim(limits) > 2:  # type: ignore[arg-type]
        raise ValueError("with a cutoff, limits must be the same in every frame")
    if len(rests) not in (1, count):
        raise ValueError(f"rest must be one pose or {count}, but is {len(rests)}")
    fit = _Fit(skeleton, targets, limits, np.broadcast_to(np.asarray(stiffness, float), skeleton.dof_count), rests)
    states = fit.states(starts)
    fit.settle(states, tracks=np.ndim(start) == 1)
    if cutoff is not None and count > 2 and len(fit.model.dofs):
        fit.smooth(states, cutoff)
    return fit.poses(states, starts)


class _Fit:
    """A state is a pose with a rotation vector for each ball."""

    def __init__(
        self, skeleton: Skeleton, targets: IKTargets, limits: Floats | None, stiffness: Floats, rests: Floats
    ) -> None:
        from kinograph.mechanics._ik.kernels import JOINT_COLUMNS, Model, Work

        if not len(targets.joints) or ((targets.joints < 0) | (targets.joints >= skeleton.joint_count)).any():
            raise ValueError(f"targets must be on joints from 0 to {skeleton.joint_count - 1}")
        self.skeleton, self.weights = skeleton, np.array(targets.weights, order="C")
        self.goals = np.where(self.weights[..., None] != 0, targets.goals, 0.0).copy(order="C")
        if not (np.isfinite(self.goals).all() and np.isfinite(self.weights).all()):
            raise ValueError("targets must be finite wherever their weight is not 0")
        limits = np.tile([-np.inf, np.inf], (skeleton.dof_count, 1)) if limits is None else np.asarray(limits, float)
        limits = limits.reshape(-1, skeleton.dof_count, 2)
        needed = np.unique([above for joint in set(targets.joints.tolist()) for above in skeleton.lineage(joint)])
        is_free = np.isin(skeleton.dof_joints, needed) & np.isfinite(stiffness)
        kinds, unbounded = (~skeleton.dof_slides).astype(np.int64), is_free & np.isinf(limits).all(axis=(0, 2))
        self.balls = [j for j in needed.tolist() if is_ball(skeleton, j) and unbounded[skeleton.turns(j)].all()]
        for joint in self.balls:
            kinds[skeleton.turns(joint)] = 2, 3, 4
        dofs, above, last = np.flatnonzero(is_free), list[int](), {-1: -1}
        for joint in needed.tolist():
            last[joint] = last[int(skeleton.parents[joint])]
            for _ in range(is_free[skeleton.dof_joints == joint].sum()):
                above.append(last[joint])
                last[joint] = len(above) - 1
        tree = skeleton.parents, skeleton.dof_ranges, skeleton.offsets, skeleton.dof_axes
        joints = needed, np.isin(np.arange(skeleton.joint_count), self.balls)
        owners = skeleton.dof_joints[dofs]
        unknowns = dofs, owners, np.array(above, np.int64), kinds[dofs], limits[0, dofs], stiffness[dofs]
        fixed = targets.joints, targets.local, targets.is_point.astype(float)
        # Copies have one type, so the kernels compile once.
        self.model = Model(*(np.array(part, order="C") for part in (*tree, *joints, *unknowns, *fixed)))
        size, width = len(dofs), skeleton.dof_count
        shapes = (skeleton.joint_count + 1, JOINT_COLUMNS), (width, 6), (size, size), size, (size, size), size, width
        self.work = Work(*(np.zeros(shape) for shape in shapes))
        self.work.joints[0, :9:4] = 1
        self.limits = np.array(limits[:, dofs], order="C")
        self.rests = self.states(np.broadcast_to(rests, (max(len(rests), len(limits)), width)))

    def states(self, poses: Floats) -> Floats:
        states, dofs = np.array(poses, order="C"), self.model.dofs
        states[:, dofs] = np.clip(states[:, dofs], self.limits[..., 0], self.limits[..., 1])
        for turns in map(self.skeleton.turns, self.balls):
            states[:, turns] = rotation_vectors(self.skeleton.dof_axes[turns], poses[:, turns])
        return states

    def poses(self, states: Floats, near: Floats) -> Floats:
        from scipy.spatial.transform import Rotation

        poses, columns = states.copy(), np.zeros(self.skeleton.dof_count, bool)
        for turns in map(self.skeleton.turns, self.balls):
            rotations, columns[turns] = Rotation.from_rotvec(states[:, turns]).as_matrix(), True
            poses[:, turns] = nearest_angles(self.skeleton.dof_axes[turns], rotations, near[:, turns])
        return np.where(columns, continuous_angles(self.skeleton, poses * columns), poses)

    def settle(self, states: Floats, *, tracks: bool) -> None:
        from kinograph.mechanics._ik.kernels import settle_frames

        settle_frames(self.model, self.work, states, self.rests, self.limits, self.goals, self.weights, tracks)

    def smooth(self, states: Floats, cutoff: float) -> None:
        """A DOF's acceleration is weighted by its typical hold on the targets, which sets the gain at the cutoff."""
        sample = slice(None, None, -(-len(states) // 200))
        holds = self._linearise(states[sample].copy(), sample, len(self.model.dofs))[1][:, :, 0]
        weights = np.percentile(holds, 75, axis=0) / (2 * np.pi * cutoff) ** 4
        for first in range(0, max(len(states) - _MARGIN, 1), _WINDOW - _MARGIN):
            frames = slice(first, first + _WINDOW)
            self._smooth_window(states[frames], frames, weights)

    def _linearise(self, states: Floats, frames: slice, width: int) -> tuple[float, Floats, Floats, Floats]:
        from kinograph.mechanics._ik.kernels import linearise_frames

        count, size = len(states), len(self.model.dofs)
        band, descents, steps = np.zeros((count, size, width)), np.empty((count, size)), np.empty((count - 1, size))
        rests = np.ascontiguousarray(self.rests if len(self.rests) == 1 else self.rests[frames])
        goals, weights = np.ascontiguousarray(self.goals[frames]), np.ascontiguousarray(self.weights[frames])
        cost = linearise_frames(self.model, self.work, states, rests, goals, weights, band, descents, steps)
        return cost, band, descents, steps

    def _smooth_window(self, states: Floats, frames: slice, weights: Floats) -> None:
        from scipy.linalg import solveh_banded

        from kinograph.mechanics._ik.kernels import HELD, advance_frames

        size, (low, high) = len(weights), self.model.limits.T
        ones, best, step = np.ones(len(states) - 2), np.inf, np.zeros((len(states), size))
        stencils = {0: [1, 4, 1], size: [-2, -2, 0], 2 * size: [1, 0, 0]}  # The diagonals of D'D, D = (1, -2, 1).
        trial = states.copy()
        for _ in range(30):
            cost, band, descents, steps = self._linearise(trial, frames, 2 * size + 1)
            bends = np.diff(steps, axis=0)
            cost += float((weights * bends**2).sum())
            if cost < best:
                states[:] = trial
                if best - cost < 1e-3 * cost:
                    return
                best = cost
                descents -= np.diff(np.pad(weights * bends, ((2, 2), (0, 0))), 2, axis=0)
                for offset, stencil in stencils.items():
                    band[:, :, offset] += np.outer(np.convolve(ones, stencil), weights)
                values = states[:, self.model.dofs]
                held = ((values <= low) & (descents < 0)) | ((values >= high) & (descents > 0))
                held[: 2 * bool(frames.start)] = True  # They join it to the window before.
                band[:, :, 0] += HELD * held + 1e-9 * band[:, :, 0] + 1e-12
                step = solveh_banded(
                    band.reshape(-1, 2 * size + 1).T, descents.ravel(), True, lower=True, check_finite=False
                ).reshape(step.shape)
            else:
                step = step / 3
            trial = states.copy()
            advance_frames(self.model, trial, step)
