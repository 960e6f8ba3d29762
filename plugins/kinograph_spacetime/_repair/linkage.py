"""The clip's skeleton, without what neither weighs nor touches, and with joints put in for the correction.

A correction is a few small turns that follow a joint's own rotation. They stay far from gimbal lock, whatever the clip
does. The first three free DOFs slide the whole body.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kinograph.mechanics import (
    Derivatives,
    Dynamics,
    forward_kinematics,
    is_ball,
    joint_positions,
    nearest_angles,
    point_positions,
)
from kinograph.model import Body, Character, Floats, Motion, Skeleton
from kinograph_spacetime._repair.joints import Freedom

_MOST_TURN = 1.0
_MOST_BEND, _KEPT_BEND = 2.6, 0.35
"""A knee may fold to this many radians, and must keep this share of its bend."""


class Linkage:
    """Its poses are the clip's, in other columns, with a correction in the columns `free`."""

    def __init__(self, motion: Motion, body: Body, freedoms: list[Freedom]) -> None:
        source, self._freedoms = motion.skeleton, freedoms
        turned = {freedom.joint: freedom.axes for freedom in freedoms}
        needed = [*np.flatnonzero(body.masses).tolist(), *(point.joint for point in body.points), *turned]
        is_moving = np.ptp(motion.poses[motion.lead_in :], axis=0) > 0
        parents, offsets, balls = [-1], [np.zeros(3)], [False]
        dofs = [(0, axis, True, -1) for axis in np.eye(3)]  # Joint, axis, whether it slides, and the source's column.
        self._places = {-1: 0}
        for joint in sorted({above for each in needed for above in source.lineage(each)}):
            offset = source.offsets[joint].copy()
            for dof in range(source.slides(joint).start, source.turns(joint).stop):
                if source.dof_slides[dof] and not is_moving[dof]:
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
        self.in_limb = np.array([False] * 3 + [freedom.in_limb for freedom in freedoms for _ in freedom.axes])
        self.model = Derivatives(Dynamics(self.skeleton, self.body), self.free)
        self.character = Character("", self.skeleton, self.body, ("",) * len(dofs), np.zeros((len(dofs), 2)))

    def _moved(self, body: Body) -> Body:
        old, new = (list(side)[1:] for side in zip(*self._places.items(), strict=True))
        masses, centres, inertias = (np.zeros((self.skeleton.joint_count, *shape)) for shape in ((), (3,), (3, 3)))
        masses[new], centres[new], inertias[new] = body.masses[old], body.centres[old], body.inertias[old]
        points = tuple(replace(point, joint=self._places[point.joint]) for point in body.points)
        return Body(masses, centres, inertias, body.kind, body.size, points=points)

    def from_source(self, poses: Floats) -> Floats:
        return np.where(self._columns < 0, 0.0, poses[:, self._columns])

    def com(self, poses: Floats) -> Floats:
        return self.model.dynamics.centroidal(poses).com

    def corrected(self, poses: Floats, correction: Floats) -> Floats:
        """A correction is (N, free): where the centre of mass is, and then the turns."""
        result = poses.copy()
        result[:, self.free] = correction
        result[:, :3] += correction[:, :3] - self.com(result)
        return result

    def turned_source(self, source_poses: Floats, correction: Floats) -> Floats:
        """The clip's own poses with the correction's turns, but not yet slid."""
        poses, result, column = self.from_source(source_poses), source_poses.copy(), 3
        poses[:, self.free] = correction
        for freedom in self._freedoms:
            turns = self._source.turns(freedom.joint)
            axes = self._source.dof_axes[turns]
            if is_ball(self._source, freedom.joint):
                pair = [self._places[int(self._source.parents[freedom.joint])], self._places[freedom.joint]]
                rotations = forward_kinematics(self.skeleton, poses, pair).rotations
                result[:, turns] = nearest_angles(
                    axes, rotations[:, 0].swapaxes(1, 2) @ rotations[:, 1], result[:, turns]
                )
            else:
                result[:, turns.stop - 1] += correction[:, column] * (axes[-1] @ freedom.axes[0])
            column += len(freedom.axes)
        return result

    def levers(self, poses: Floats) -> Floats:
        """For each free DOF, the RMS distance that a unit of it moves the links' centres and the contact points."""
        links = np.flatnonzero(self.body.masses).tolist()
        joints = links + [point.joint for point in self.body.points]
        local = [*self.body.centres[links], *(point.position for point in self.body.points)]
        points, axes = point_positions(self.skeleton, poses, joints, local), self.model.axes(poses)
        squares = sum(self.model.point_rates(axes, joints, points, along) ** 2 for along in np.eye(3))
        return np.sqrt(np.mean(squares, axis=(0, 1)))

    def limits(self, poses: Floats) -> tuple[Floats, Floats]:
        """(N, free) least and greatest corrections. No knee or elbow goes straight, or further back than it is."""
        lower, upper = (np.full((len(poses), len(self.free)), side * _MOST_TURN) for side in (-1, 1))
        lower[:, :3], upper[:, :3], column = -np.inf, np.inf, 3
        for freedom in self._freedoms:
            if freedom.between:
                joints = [self._places[joint] for joint in (freedom.between[0], freedom.joint, freedom.between[1])]
                above, below = np.diff(joint_positions(self.skeleton, poses, joints), axis=1).swapaxes(0, 1)
                axis = forward_kinematics(self.skeleton, poses, joints[1:2]).rotations[:, 0] @ freedom.axes[0]
                bend = np.arctan2((np.cross(above, below) * axis).sum(axis=1), (above * below).sum(axis=1))
                lower[:, column], upper[:, column] = (_KEPT_BEND - 1) * bend.clip(0), (_MOST_BEND - bend).clip(0)
            column += len(freedom.axes)
        return lower, upper
