"""A character at one instant as CasADi expressions. It shares no mathematics with our kernels."""

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from kinograph.model import GRAVITY
from kinograph.optimize import AggregateForce, Clearances, Coordinates, PointPath, Points, Torques

CENTRING = 1e-3  # Part of the definition of a gap: see `Clearances`.


class Frame(NamedTuple):
    """The origin's path is three columns in world axes. Spin and its rate are in the frame's own, which is cheaper."""

    rotation: Any
    path: Any
    spin: Any
    spin_rate: Any

    def follow(self, point):
        """The position, velocity and acceleration of a point that is fixed in this frame."""
        point = ca.DM(point)
        velocity = ca.cross(self.spin, point)
        acceleration = ca.cross(self.spin_rate, point) + ca.cross(self.spin, velocity)
        return self.path + self.rotation @ ca.horzcat(point, velocity, acceleration)

    def turned(self, axis, angle, speed, acceleration):
        along, across, axis = np.outer(axis, axis), np.cross(np.eye(3), axis), ca.DM(axis)
        turn = ca.DM(along) + ca.cos(angle) * ca.DM(np.eye(3) - along) + ca.sin(angle) * ca.DM(across)
        spin = turn.T @ self.spin
        rate = turn.T @ self.spin_rate + axis * acceleration + ca.cross(spin, axis * speed)
        return Frame(self.rotation @ turn, self.path, spin + axis * speed, rate)


class SymbolicBody:
    """`state` is D poses, velocities and accelerations, with the centre of mass's path in the root's slides.

    The tree is moved with its slides at rest, and their `shift` is added last. That keeps the derivatives sparse.
    """

    def __init__(self, character, gravity):
        self.skeleton, self.body = skeleton, body = character.skeleton, character.body
        slides = skeleton.slides(0)
        if skeleton.dof_slides[slides.stop :].any():
            raise NotImplementedError("only the root may slide")
        self.state = ca.SX.sym("state", 3 * skeleton.dof_count)
        state = ca.reshape(self.state, -1, 3)

        world = Frame(ca.SX(np.eye(3)), ca.SX.zeros(3, 3), ca.SX.zeros(3), ca.SX.zeros(3))
        self.frames, self.axes = {-1: world}, {}
        for joint, parent in enumerate(skeleton.parents):
            frame = self.frames[parent]._replace(path=self.frames[parent].follow(skeleton.offsets[joint]))
            for dof in range(*skeleton.dof_ranges[joint, 1:]):
                self.axes[dof] = frame.rotation @ ca.DM(skeleton.dof_axes[dof])
                frame = frame.turned(skeleton.dof_axes[dof], *ca.horzsplit(state[dof, :]))
            self.frames[joint] = frame

        centres = [self.frames[joint].follow(centre) for joint, centre in enumerate(body.centres)]
        com = sum(float(mass / body.mass) * centre for mass, centre in zip(body.masses, centres, strict=True))
        directions = ca.DM(skeleton.dof_axes[slides])
        state[slides, :] = state[slides, :] - directions @ com
        self.coordinates, self.shift = ca.vec(state), directions.T @ state[slides, :]
        self.com = com + self.shift

        # Newton and Euler's backward pass, in body weights. Torques are about the origin before the shift.
        self.forces, self.torques = (dict.fromkeys(self.frames, ca.SX.zeros(3)) for _ in range(2))
        lift, weight = self.shift[:, 2] + ca.DM([0, gravity * GRAVITY, 0]), body.mass * GRAVITY
        for joint in reversed(range(skeleton.joint_count)):
            rotation, _, spin, spin_rate = self.frames[joint]
            inertia, parent = ca.DM(body.inertias[joint] / weight), skeleton.parents[joint]
            force = float(body.masses[joint] / weight) * (centres[joint][:, 2] + lift)
            torque = rotation @ (inertia @ spin_rate + ca.cross(spin, inertia @ spin))
            for sums, own in ((self.forces, force), (self.torques, torque + ca.cross(centres[joint][:, 0], force))):
                sums[joint] = sums[joint] + own
                sums[parent] = sums[parent] + sums[joint]
        if slides.stop == 3:  # The total force is then the state's own, which CasADi could not work out.
            acceleration = directions.T @ ca.reshape(self.state, -1, 3)[slides, 2]
            self.forces[-1] = acceleration / GRAVITY + ca.DM([0, gravity, 0])

    def values(self, quantity):
        match quantity:
            case Coordinates():
                return self.coordinates
            case AggregateForce():
                return ca.vertcat(self.forces[-1], self.torques[-1] + ca.cross(self.shift[:, 0], self.forces[-1]))
            case PointPath(point=None):
                return ca.vec(self.com)
            case Points(joints, positions, axes):
                places = [self._place(*point) + self.shift[:, 0] for point in zip(joints, positions, strict=True)]
                return ca.vec(ca.DM(axes) @ ca.horzcat(*places))
            case Torques(dofs, supports):
                return ca.vertcat(*(self._joint_torque(dof, supports) for dof in dofs))
            case Clearances(shapes, pairs, reach):
                return ca.vertcat(*(self._gap(shapes[a], shapes[b], reach) for a, b in pairs))
        raise NotImplementedError(f"there is no symbolic form of {quantity}")

    def _place(self, joint, point):
        """Before the shift, which moves the world the other way."""
        return self.frames[joint].follow(point)[:, 0] if joint >= 0 else ca.DM(point) - self.shift[:, 0]

    def _joint_torque(self, dof, supports):
        joint = int(self.skeleton.dof_joints[dof])
        force, torque = self.forces[joint], self.torques[joint]
        for holder, place in supports:
            if joint in self.skeleton.lineage(holder):
                arm = ca.DM(place - np.mean([place for _, place in supports], axis=0))
                force = force - self.forces[-1] / len(supports)
                torque = torque - (self.torques[-1] + ca.cross(arm, self.forces[-1])) / len(supports)
        return ca.dot(self.axes[dof], torque - ca.cross(self.frames[joint].path[:, 0], force))

    def _gap(self, one, other, reach):
        def clamped(fraction):
            return ca.fmin(ca.fmax(fraction, 0), 1)

        along = [np.subtract(shape.end, shape.start) for shape in (one, other)]
        u, v = self.frames[one.joint].rotation @ along[0], self.frames[other.joint].rotation @ along[1]
        apart = self._place(one.joint, one.start) - self._place(other.joint, other.start)
        squares = [float(axis @ axis) for axis in along]
        pull = CENTRING * min(squares) + 1e-12
        uu, vv, uv = squares[0] + pull, squares[1] + pull, ca.dot(u, v)
        on_u, on_v = pull / 2 - ca.dot(u, apart), pull / 2 + ca.dot(v, apart)
        s = clamped((on_u * vv + on_v * uv) / (uu * vv - uv**2))
        t = clamped((on_v + s * uv) / vv)
        s = clamped((on_u + t * uv) / uu)
        length = ca.sqrt(ca.sumsqr(apart + s * u - t * v) + pull * ((s - 0.5) ** 2 + (t - 0.5) ** 2) + 1e-12)
        radius = (one.start_radius + one.end_radius + other.start_radius + other.end_radius) / 2
        width = ca.fmin(length - radius, reach)
        return width - ca.fmax(2 * width / reach - 1, 0) ** 2 * reach / 4
