"""How the skeleton gives way to contact on its fixed nodes, within the step.

The bones are first solved under the contact forces of the steps before. A change of those then acts through the mass
matrix M = L L' of the DOFs that yield. An impulse p at a point with Jacobian J adds B p to u = L' (change of velocity),
for B = L^-1 J', and the point's velocity changes by B' u.
"""

from __future__ import annotations

from typing import NamedTuple

from kinograph.mechanics.simd import hybrid
from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import first_lane
from kinograph.mechanics.simd.scalars import fill, gain, get, put, single
from kinograph.mechanics.simd.vectors import Vec, add_cross, apply_symmetric, dot, scale
from kinograph.model import Floats, Ints
from kinograph_flesh._physics.bones import Bones
from kinograph_flesh._physics.priorities import factorise, substitute, substitute_back

_MASS, _MOMENT, _DIAGONAL, _OFF_DIAGONAL, INERTIA_COLUMNS = 0, 1, 4, 7, 10


class Recoil(NamedTuple):
    """The DOFs from `first` to `end` yield. `paths` has a row for each bone: its count of DOFs above it, then those.

    The rest is workspace: (D, 6) spatial axes, each subtree's inertia, M, L, a row of generalised forces, and u.
    """

    first: int
    end: int
    paths: Ints
    axes: Floats
    inertias: Floats
    matrix: Floats
    factor: Floats
    loads: Floats
    change: Floats


@helper
def _work(axes: Floats, dof: int, force: Vec, torque: Vec) -> float:
    return dot(get(axes, dof, 0), force) + dot(get(axes, dof, 3), torque)


@helper
def _load(recoil: Recoil, wrenches: Floats, factor: float) -> None:
    for bone in range(len(wrenches)):
        for k in range(1, recoil.paths[bone, 0] + 1):
            dof = recoil.paths[bone, k]
            recoil.loads[0, dof] += factor * _work(recoil.axes, dof, get(wrenches, bone, 0), get(wrenches, bone, 3))


@kernel("")
def begin_recoil(bones: Bones, recoil: Recoil, wrenches: Floats, step: float) -> None:
    """Factors M, and takes back the (bones, 6) `wrenches` that the bones were solved with."""
    parents, ranges, inertias, first = bones.tree[0], bones.tree[1], recoil.inertias, recoil.first
    for dof in range(len(recoil.axes)):
        linear, angular = hybrid.dof_axis(bones.dofs, dof)
        put(recoil.axes, dof, 0, single(linear))
        put(recoil.axes, dof, 3, single(angular))
    fill(inertias, 0.0)
    for bone in range(len(parents) - 1, -1, -1):
        own = hybrid.own_inertia(bones.joints, bone)
        inertias[bone, _MASS] += first_lane(own[0])
        gain(inertias, bone, _MOMENT, single(own[1]), 1.0)
        gain(inertias, bone, _DIAGONAL, single(own[2][0]), 1.0)
        gain(inertias, bone, _OFF_DIAGONAL, single(own[2][1]), 1.0)
        for column in range(INERTIA_COLUMNS if bone else 0):
            inertias[parents[bone], column] += inertias[bone, column]
        moment = get(inertias, bone, _MOMENT)
        rotational = get(inertias, bone, _DIAGONAL), get(inertias, bone, _OFF_DIAGONAL)
        for dof in range(ranges[bone, 0], ranges[bone, 2]):
            linear, angular = get(recoil.axes, dof, 0), get(recoil.axes, dof, 3)
            force = add_cross(scale(linear, inertias[bone, _MASS]), angular, moment)
            torque = add_cross(apply_symmetric(rotational, angular), moment, linear)
            for k in range(1, recoil.paths[bone, 0] + 1):
                other = recoil.paths[bone, k]
                recoil.matrix[dof, other] = recoil.matrix[other, dof] = _work(recoil.axes, other, force, torque)
    fill(recoil.loads, 0.0)
    _load(recoil, wrenches, -1.0)
    for row in range(recoil.end - first):
        recoil.change[0, row] = step * recoil.loads[0, first + row]
        for column in range(row + 1):
            recoil.factor[row, column] = recoil.matrix[first + row, first + column]
    factorise(recoil.factor, recoil.end - first)
    substitute(recoil.factor, recoil.end - first, recoil.change, 0)


@helper
def add_jacobian(recoil: Recoil, bone: int, point: Vec, weight: float, rows: Floats, row: int) -> None:
    """Adds that of a point on a bone to three `rows`. They become B when each is passed through L^-1."""
    for k in range(1, recoil.paths[bone, 0] + 1):
        dof = recoil.paths[bone, k]
        if recoil.first <= dof < recoil.end:
            velocity = add_cross(get(recoil.axes, dof, 0), get(recoil.axes, dof, 3), point)
            for axis in range(3):
                rows[row + axis, dof - recoil.first] += weight * velocity[axis]


@kernel("")
def end_recoil(bones: Bones, recoil: Recoil, wrenches: Floats, step: float) -> None:
    """Corrects the accelerations for the new `wrenches`, and the torques of the DOFs that did not yield."""
    first, end = recoil.first, recoil.end
    _load(recoil, wrenches, 1.0)
    substitute_back(recoil.factor, end - first, recoil.change, 0)
    for dof in range(len(recoil.axes)):
        if first <= dof < end:
            bones.accelerations[0, dof] += recoil.change[0, dof - first] / step
        else:
            bones.torques[0, dof] -= recoil.loads[0, dof]
            for other in range(first, end):
                bones.torques[0, dof] += recoil.matrix[dof, other] * recoil.change[0, other - first] / step
