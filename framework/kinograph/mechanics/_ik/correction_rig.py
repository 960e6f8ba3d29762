"""The clip's skeleton, without what neither weighs nor touches, and with joints put in for the correction.

A correction is a few small turns that follow a joint's own rotation. They stay far from gimbal lock, whatever the clip
does. The first three free DOFs slide the whole body.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kinograph.mechanics._dynamics.dynamics import Dynamics
from kinograph.mechanics._ik.freedoms import choose_freedoms
from kinograph.mechanics._ik.solve import IKTargets, solve_ik
from kinograph.mechanics._kinematics.forward import forward_kinematics
from kinograph.mechanics._kinematics.rotations import is_ball, nearest_angles, steady_angles
from kinograph.model import Body, Floats, Motion, Skeleton

_MOST_TURN = 1.0  # Radians. The correction's own angles stay well clear of gimbal lock.
_MOST_BEND = 2.6  # Radians, at which the calf meets the thigh.
_KEPT_BEND = 0.35  # The share of its bend that a knee keeps, since it pops as it goes straight.
_FIRST_BEND = 0.1  # Radians from which a straighter knee starts: at straight, bending it shortens the leg by nothing.
_ROUNDS = 8  # Each leaves a quarter of the centre of mass's shift.
_SETTLED = 5e-5  # Metres of that shift. More would show as slip.


class CorrectionRig:
    """Its poses are the clip's, in other columns, with a correction in the columns `free`.

    Args:
        ends: The contact points whose limbs may bend. A knee or an elbow turns only about its hinge.
        trunk: Whether the pelvis, one joint of the spine and the shoulders may turn too.
        locked: Joints, patterns and limbs that may not.
    """

    def __init__(
        self, motion: Motion, body: Body, ends: Sequence[int], *, trunk: bool = False, locked: Sequence[str] = ()
    ) -> None:
        source, freedoms = motion.skeleton, choose_freedoms(motion, body, ends, trunk, locked)
        turned = {freedom.joint: freedom.axes for freedom in freedoms}
        needed = [*np.flatnonzero(body.masses).tolist(), *(point.joint for point in body.points), *turned]
        carriers = source.lineage(source.common_ancestor(needed))
        is_moving = np.ptp(motion.poses[motion.lead_in :], axis=0) > 0
        parents, offsets, balls = [-1], [np.zeros(3)], [False]
        dofs = [(0, axis, True, -1) for axis in np.eye(3)]  # Joint, axis, whether it slides, and the source's column.
        self._places = {-1: 0}
        for joint in sorted({above for each in needed for above in source.lineage(each)}):
            offset = source.offsets[joint].copy()
            for dof in range(source.slides(joint).start, source.turns(joint).stop):
                if source.dof_slides[dof] and not is_moving[dof] and joint not in carriers:
                    offset += source.dof_axes[dof] * motion.poses[-1, dof]
                else:
                    dofs.append((len(parents), source.dof_axes[dof], bool(source.dof_slides[dof]), dof))
            parents.append(self._places[int(source.parents[joint])])
            offsets.append(offset)
            balls.append(True)
            if joint in turned:
                dofs += [(len(parents), axis, False, -1) for axis in turned[joint]]
                parents.append(len(parents) - 1)
                offsets.append(np.zeros(3))
                balls.append(False)
            self._places[joint] = len(parents) - 1

        joints, axes, slides, self._columns = map(np.array, zip(*dofs, strict=True))
        names = tuple(map(str, range(len(parents))))
        self.skeleton = Skeleton(names, np.array(parents), np.array(offsets), joints, axes, slides)
        self._source, self.body = source, self._moved(body)
        self.free, self.balls = np.flatnonzero(self._columns < 0), np.array(balls)
        self.dynamics, self.turned_joints = Dynamics(self.skeleton, self.body), list(turned)
        self._freedoms, self._ends = freedoms, [self.body.points[end] for end in ends]

    def _moved(self, body: Body) -> Body:
        old, new = (list(side)[1:] for side in zip(*self._places.items(), strict=True))
        masses, centres, inertias = (np.zeros((self.skeleton.joint_count, *shape)) for shape in ((), (3,), (3, 3)))
        masses[new], centres[new], inertias[new] = body.masses[old], body.centres[old], body.inertias[old]
        points = tuple(replace(point, joint=self._places[point.joint]) for point in body.points)
        return Body(masses, centres, inertias, body.kind, body.size, points=points)

    def from_source(self, poses: Floats) -> Floats:
        """The clip's (N, D) poses, with no correction."""
        return np.where(self._columns < 0, 0.0, poses[:, self._columns])

    def to_source(self, source_poses: Floats, poses: Floats, *, steady: bool = False) -> Floats:
        """The clip's own poses with the turns of the correction in `poses`, but not its slide.

        Near gimbal lock, a `steady` joint gives up the turn that would spin its angles.
        """
        result = source_poses.copy()
        for freedom in self._freedoms:
            turns, place = self._source.turns(freedom.joint), self._places[freedom.joint]
            axes, own = self._source.dof_axes[turns], poses[:, self.skeleton.turns(place)]
            if not is_ball(self._source, freedom.joint):
                result[:, turns.stop - 1] += own[:, 0] * (axes[-1] @ freedom.axes[0])
            elif (rows := own.any(axis=1)).any():
                pair = [self._places[int(self._source.parents[freedom.joint])], place]
                above, below = forward_kinematics(self.skeleton, poses[rows], pair).rotations.swapaxes(0, 1)
                result[rows, turns] = (steady_angles if steady else nearest_angles)(
                    axes, above.mT @ below, result[rows, turns]
                )
        return result

    def com(self, poses: Floats) -> Floats:
        return self.dynamics.centroidal(poses).com

    def limits(self, poses: Floats) -> Floats:
        """(N, D, 2) bounds on the correction. No knee or elbow goes straight, or further back than it is."""
        limits = np.tile([-np.inf, np.inf], (*poses.shape, 1))
        limits[:, self.free[3:]] = -_MOST_TURN, _MOST_TURN
        for dof, bend in self._bends(poses).items():
            limits[:, dof] = np.column_stack([(_KEPT_BEND - 1) * bend.clip(0), (_MOST_BEND - bend).clip(0)])
        return limits

    def reach(
        self, poses: Floats, goals: Floats, weights: Floats, *, stiffness: float = 0.015, keep_com: bool = False
    ) -> Floats:
        """The poses, with the least further bend of the limbs that takes the ends to (N, E, 3) goals.

        Args:
            stiffness: The metres of miss, at a weight of 1, that a radian is worth to an adult.
            keep_com: Slide the body so that its centre of mass stays.
        """
        limbs = np.isin(self.skeleton.dof_joints, [self._places[each.joint] for each in self._freedoms if each.in_limb])
        if not limbs.any():
            return poses
        targets = IKTargets.points([e.joint for e in self._ends], [e.position for e in self._ends], goals, weights)
        limits, bent, com = self.limits(poses), poses.copy(), self.com(poses) if keep_com else None
        limits = np.stack([np.minimum(limits[..., 0], poses), np.maximum(limits[..., 1], poses)], axis=2)
        for dof, bend in self._bends(poses).items():
            bent[:, dof] += (_FIRST_BEND - np.abs(bend + bent[:, dof])).clip(0)
        springs = np.where(limbs, stiffness * self.body.scale, np.inf)
        for _ in range(_ROUNDS):
            bent = solve_ik(self.skeleton, targets, bent, limits=limits, rest=poses, stiffness=springs)
            if com is None:
                break
            slides = com - self.com(bent)
            bent[:, :3] += slides
            if np.linalg.norm(slides, axis=1).max() < _SETTLED * self.body.scale:
                break
        return bent

    def _bends(self, poses: Floats) -> dict[int, Floats]:
        """For the DOF of each knee and elbow, how far the clip bends it."""
        bends, plain = {}, poses * (self._columns >= 0)
        for freedom in self._freedoms:
            if freedom.between:
                joints = [self._places[joint] for joint in (freedom.between[0], freedom.joint, freedom.between[1])]
                positions, rotations = forward_kinematics(self.skeleton, plain, joints)
                above, below = np.diff(positions, axis=1).swapaxes(0, 1)
                sines = (np.cross(above, below) * (rotations[:, 1] @ freedom.axes[0])).sum(axis=1)
                bends[self.skeleton.turns(joints[1]).start] = np.arctan2(sines, (above * below).sum(axis=1))
        return bends
