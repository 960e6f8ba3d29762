"""A passive root is stepped by the skeleton's momentum and centre of mass. Its own place and velocity follow from them.

That is symplectic Euler in canonical coordinates. Stepping the root itself would leak momentum as the joints turn,
which shows most in a jump with little spin.
"""

from __future__ import annotations

from kinograph.mechanics.simd import hybrid
from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import first_lane
from kinograph.mechanics.simd.scalars import gain, get, single
from kinograph.mechanics.simd.vectors import add, add_cross, add_scaled, apply_symmetric, cross, dot, scale, subtract
from kinograph.model import Floats
from kinograph_flesh._physics.bones import FORCE, ORIGIN, SPIN, TORQUE, VELOCITY, Bones
from kinograph_flesh._physics.priorities import factorise, substitute, substitute_back

_MOMENT = 6
_RIGHT, _MASS = 6, 7  # Rows of `bones.root`, after the matrix: its right side, and the links' mass.


@kernel("")
def match_momentum(bones: Bones, momentum: Floats, pose: Floats, rates: Floats) -> None:
    """After `pose_bones`: moves the root so that the links have this (1, 9) momentum and first moment.

    The change is of second order in the step, so the tables of `hybrid` are left as they are.
    """
    passive, root = len(bones.bounds) - len(bones.actuators), bones.root
    inertia, present = hybrid.whole_body(bones.joints)
    mass, moment = first_lane(inertia[0]), single(inertia[1])
    rotational = single(inertia[2][0]), single(inertia[2][1])
    shift, astray = (0.0, 0.0, 0.0), scale(subtract(get(momentum, 0, _MOMENT), moment), 1.0 / mass)
    for dof in range(min(passive, bones.tree[1][0, 1])):
        direction = single(hybrid.dof_axis(bones.dofs, dof)[0])
        pose[0, dof] += dot(direction, astray)
        shift = add_scaled(shift, direction, dot(direction, astray))
    wanted = get(momentum, 0, 0)
    lacking = (
        subtract(wanted, single(present[0])),
        subtract(add_cross(get(momentum, 0, 3), wanted, shift), single(present[1])),
    )
    root[_MASS, 0] = mass
    for dof in range(passive):
        axis = hybrid.dof_axis(bones.dofs, dof)
        linear, angular = single(axis[0]), single(axis[1])
        force = add_cross(scale(linear, mass), angular, moment)
        torque = add_cross(apply_symmetric(rotational, angular), moment, linear)
        root[_RIGHT, dof] = dot(linear, lacking[0]) + dot(angular, lacking[1])
        for other in range(dof + 1):
            axis = hybrid.dof_axis(bones.dofs, other)
            root[dof, other] = dot(single(axis[0]), force) + dot(single(axis[1]), torque)
    factorise(root, passive)
    substitute(root, passive, root, _RIGHT)
    substitute_back(root, passive, root, _RIGHT)
    for dof in range(passive):
        rates[0, dof] += root[_RIGHT, dof]
        axis = hybrid.dof_axis(bones.dofs, dof)
        for bone in range(len(bones.frames)):
            gain(bones.frames, bone, VELOCITY, single(axis[0]), root[_RIGHT, dof])
            gain(bones.frames, bone, SPIN, single(axis[1]), root[_RIGHT, dof])
    for bone in range(len(bones.frames)):
        gain(bones.frames, bone, ORIGIN, shift, 1.0)
        gain(bones.frames, bone, VELOCITY, cross(shift, get(bones.frames, bone, SPIN)), 1.0)


@helper
def gain_momentum(bones: Bones, wrenches: Floats, gravity: float, step: float, momentum: Floats) -> None:
    """From the links' weight, the flesh's forces and the `wrenches` of contact."""
    momentum[0, 1] -= step * gravity * bones.root[_MASS, 0]
    gain(momentum, 0, 3, cross(get(momentum, 0, _MOMENT), (0.0, -gravity, 0.0)), step)
    for bone in range(len(bones.frames)):
        gain(momentum, 0, 0, add(get(bones.frames, bone, FORCE), get(wrenches, bone, 0)), step)
        gain(momentum, 0, 3, add(get(bones.frames, bone, TORQUE), get(wrenches, bone, 3)), step)
    gain(momentum, 0, _MOMENT, get(momentum, 0, 0), step)
