"""The coordinates that a transition is solved in: the rig's own bones, with the 44-DOF human's angles and limits.

Weightless joints are left out. The body's top joint is free in the world. The rig's other turns remain, but are not
unknowns: they blend.
"""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import Dynamics, RootEditor, forward_kinematics, is_ball, nearest_angles
from kinograph.model import Articulation, Body, Floats, Motion, Skeleton


class _Dof(NamedTuple):
    place: int
    axis: Floats
    is_slide: bool
    name: str = ""
    limits: tuple[float, ...] = (-np.inf, np.inf)
    column: int = -1


class Chart:
    """Its first six DOFs are the root's.

    Attributes:
        joints: The rig's joint for each of its own.
        names: For each DOF, the model's name, or "" if the model lacks it.
        columns: For each DOF, a column of the rig's poses that belongs with it, or -1 for the root's.
    """

    def __init__(self, motion: Motion, body: Body, articulation: Articulation, samples: Floats) -> None:
        """The root's angles are put in the order that is furthest from lock in `samples`, the gap's poses."""
        rig, self._root = motion.skeleton, RootEditor(motion, body)
        needed = [*np.flatnonzero(body.masses).tolist(), *(point.joint for point in body.points)]
        top = self._root.carriers[-1]
        self.joints = sorted({joint for each in needed for joint in rig.lineage(each) if joint >= top})
        self._rig, self._frames = rig, {top: articulation.frames[top]}
        attitudes = forward_kinematics(rig, samples, [top]).rotations[:, 0] @ self._frames[top]
        order = min(itertools.permutations(range(3)), key=lambda order: np.abs(attitudes[:, order[0], order[2]]).max())
        dofs = [_Dof(0, axis, True, name) for axis, name in zip(np.eye(3), "xyz", strict=True)]
        dofs += [_Dof(0, np.eye(3)[axis], False, "root") for axis in order]
        offsets, self._balls = [np.zeros(3)], [0]
        for place, joint in enumerate(self.joints[1:], start=1):
            above = self._frames[int(rig.parents[joint])]
            offset, slides = _slides(rig, joint, place, above, samples)
            offsets.append(offset)
            if is_ball(rig, joint):
                self._balls.append(place)
                self._frames[joint] = articulation.frames[joint]
                dofs += slides + _model_turns(rig, joint, place, articulation)
            else:
                self._frames[joint] = above
                dofs += slides + _own_turns(rig, joint, place, articulation, above)

        owners, axes, is_slide, self.names, self.limits, self.columns = map(np.array, zip(*dofs, strict=True))
        parents = [-1, *(self.joints.index(rig.parents[joint]) for joint in self.joints[1:])]
        labels = tuple(rig.names[joint] for joint in self.joints)
        self.skeleton = Skeleton(labels, np.array(parents), np.array(offsets), owners, axes, is_slide)
        self.body = self._carried(body)
        self.dynamics = Dynamics(self.skeleton, self.body)
        self._copied = ~np.isin(owners, self._balls) | (is_slide & (owners > 0))

    def _carried(self, body: Body) -> Body:
        frames = np.array([self._frames[joint] for joint in self.joints])
        points = tuple(
            replace(p, joint=self.joints.index(p.joint), position=tuple(np.array(p.position) @ self._frames[p.joint]))
            for p in body.points
        )
        parts = {part: self.joints.index(joint) for part, joint in body.parts.items() if joint in self.joints}
        centres, inertias = np.einsum("ji,jik->jk", body.centres[self.joints], frames), body.inertias[self.joints]
        return Body(
            body.masses[self.joints], centres, frames.mT @ inertias @ frames, body.kind, body.size, parts, (), points
        )

    def from_rig(self, poses: Floats) -> Floats:
        """For poses that follow each other. A limited joint's angles stay in their range, and others run on."""
        positions, rotations = forward_kinematics(self._rig, poses, self.joints)
        rotations = rotations @ np.array([self._frames[joint] for joint in self.joints])
        result = np.where(self._copied, poses[:, self.columns], 0.0)
        result[:, :3], middles = positions[:, 0], np.clip(self.limits, -np.pi, np.pi).mean(axis=1)
        for place in self._balls:
            turns, parent = self.skeleton.turns(place), self.skeleton.parents[place]
            local = rotations[:, parent].mT @ rotations[:, place] if place else rotations[:, 0]
            angles = nearest_angles(self.skeleton.dof_axes[turns], local, result[:, turns])
            result[:, turns] = np.where(np.cos(angles[:, 1:2]) < 0, np.pi + angles * [1, -1, 1], angles)
        turning = ~self.skeleton.dof_slides
        result -= 2 * np.pi * np.round((result - middles) / (2 * np.pi)) * turning
        result = np.where(turning & np.isinf(self.limits[:, 0]), np.unwrap(result, axis=0), result)
        # Whatever the range, no angle wraps between a seam and the frame beside it.
        for seam, beside in (1, 0), (-2, -1):
            result[beside] -= 2 * np.pi * np.round((result[beside] - result[seam]) / (2 * np.pi)) * turning
        return result

    def to_rig(self, poses: Floats, blended: Floats, *, moves_root: bool) -> Floats:
        """`blended` are poses of the rig, which supply the joints that the chart lacks."""
        from scipy.spatial.transform import Rotation

        result, rig = blended.copy(), self._rig
        own, angles = self.columns[self._copied], poses[:, self._copied]
        result[:, own] = angles + 2 * np.pi * np.round((result[:, own] - angles) / (2 * np.pi)) * ~rig.dof_slides[own]
        rotations = forward_kinematics(self.skeleton, poses).rotations
        rotations = rotations @ np.array([self._frames[joint].T for joint in self.joints])
        for place in self._balls[1:]:
            turns = rig.turns(self.joints[place])
            local = rotations[:, self.skeleton.parents[place]].mT @ rotations[:, place]
            result[:, turns] = nearest_angles(rig.dof_axes[turns], local, result[:, turns])
        if moves_root:
            present = forward_kinematics(rig, result, self.joints[:1]).rotations[:, 0]
            self._root.turn(result, Rotation.from_matrix(rotations[:, 0] @ present.mT).as_rotvec())
            self._root.place(result, self.dynamics.centroidal(poses).com)
        return result


def _slides(rig: Skeleton, joint: int, place: int, above: Floats, samples: Floats) -> tuple[Floats, list[_Dof]]:
    """The joint's offset in the frame `above` it, and its slides. One that stands still is part of the offset."""
    offset, dofs, slides = rig.offsets[joint].copy(), [], rig.slides(joint)
    for dof in range(slides.start, slides.stop):
        if np.ptp(samples[:, dof]) > 1e-7:
            dofs.append(_Dof(place, rig.dof_axes[dof] @ above, True, column=dof))
        else:
            offset += rig.dof_axes[dof] * samples[0, dof]
    return offset @ above, dofs


def _model_turns(rig: Skeleton, joint: int, place: int, articulation: Articulation) -> list[_Dof]:
    """A ball turns about the model's axes."""
    axes, names, limits = articulation.axes[joint], articulation.names[joint], articulation.limits[joint]
    return [_Dof(place, axes[k], False, names[k], tuple(limits[k]), rig.turns(joint).start + k) for k in range(3)]


def _own_turns(rig: Skeleton, joint: int, place: int, articulation: Articulation, above: Floats) -> list[_Dof]:
    """A joint with fewer turns keeps them. Each has the limits of the model's turn that it is nearest to."""
    axes, frame, turns, dofs = articulation.axes[joint], articulation.frames[joint], rig.turns(joint), []
    at_zero = articulation.frames[rig.parents[joint]].T @ frame
    bends = np.arcsin(np.clip(axes @ (at_zero - at_zero.T)[[2, 0, 1], [1, 2, 0]] / 2, -1, 1))
    for dof in range(turns.start, turns.stop):
        cosines = axes @ (rig.dof_axes[dof] @ frame)
        k = int(np.argmax(np.abs(cosines)))
        limits = np.sort((articulation.limits[joint, k] - bends[k]) * np.sign(cosines[k]))
        dofs.append(_Dof(place, rig.dof_axes[dof] @ above, False, articulation.names[joint][k], tuple(limits), dof))
    return dofs
