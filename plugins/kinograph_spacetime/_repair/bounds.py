"""The constraints of one window, at its samples."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kinograph.contact import friction_pyramid, torque_about
from kinograph.mechanics import CorrectionRig, Curves, contact_positions, frames_from, smoothstep
from kinograph.model import Bools, Floats
from kinograph.optimize import AggregateForce, Constraint, Coordinates, Points, Problem, Quantity
from kinograph_spacetime._repair.balance import own_axes, support_of, wrench_of
from kinograph_spacetime._repair.clip import Series, Setting, between_frames
from kinograph_spacetime._repair.params import BOUNDS, SKIP


class Bounds:
    def __init__(self, setting: Setting, rig: CorrectionRig, plain: Problem, series: Series, samples: Floats) -> None:
        self._setting, self._rig, self._plain, self._series = setting, rig, plain, series
        self._samples, self._frames = samples, samples * setting.fps
        self._nearest = np.rint(self._frames + 1e-6).astype(np.int64)  # A tie goes where the reference's goes.
        self._sides = np.floor(self._frames + 1e-6).astype(np.int64), np.ceil(self._frames - 1e-6).astype(np.int64)
        self._is_judged = (frames_from(series.left) > setting.frames(SKIP.unjudged))[self._nearest]
        # A second difference in flight reaches to the frame on each side.
        self._is_flying = between_frames(frames_from(series.flying), self._frames) < 1 + 1e-6
        points = contact_positions(rig.skeleton, rig.body, series.poses)
        self._source_heights, self._axes = setting.heights(points), own_axes(points)
        self._limits = rig.limits(series.poses[self._nearest])[:, rig.free]
        self._owed: Floats = np.zeros(())
        ends = [rig.body.points[end] for end in setting.ends]
        self._ends = Points(tuple(end.joint for end in ends), tuple(end.position for end in ends))

    def around(self, curves: Curves, poses: Floats, is_first: bool) -> tuple[Constraint, ...]:
        """For curves near these, which give these poses in the clip's frames."""
        states, com = self._plain.states(curves, self._samples), self._rig.com(poses)
        points = contact_positions(self._rig.skeleton, self._rig.body, poses)
        found = [
            *self._on_force(states, poses, com, points, is_first),
            *self._above_floor(states, points),
            *self._on_turns(),
            *self._on_kept_frames(),
        ]
        if self._setting.ends:
            found += self._on_points(states, points[:, self._setting.ends])
        return tuple(constraint for constraint in found if constraint is not None)

    def _constraint(
        self,
        name: str,
        quantity: Quantity,
        matrix: Floats,
        bounds: tuple[Floats | float, Floats | float],
        tolerance: float,
        where: Bools,
    ) -> Constraint | None:
        if not where.any():
            return None
        lower, upper = (np.broadcast_to(bound, (len(where), matrix.shape[-2]))[where] for bound in bounds)
        at = self._samples[where] / self._samples[-1]
        return Constraint(
            name, 0, quantity, matrix[where] if matrix.ndim == 3 else matrix, lower, upper, tolerance, "", at
        )

    def _on_force(
        self, states: Floats, poses: Floats, com: Floats, points: Floats, is_first: bool
    ) -> Iterator[Constraint | None]:
        setting, series, demands, quantity = self._setting, self._series, self._setting.demands, AggregateForce()
        scale, needed = setting.body.scale, wrench_of(setting, self._rig, poses, com, series.flying)
        force, torque, centre = (between_frames(values, self._frames) for values in (*needed, com))
        modelled, linear = quantity.values(self._plain.model, states), self._axes @ np.eye(6)[:3]

        if demands.flight:
            inside = self._is_flying & self._is_judged
            yield self._constraint("force in flight", quantity, linear, (0, 0), BOUNDS.flight_force, inside)
            left = torque @ self._axes.T
            trust = np.ones_like(left) if is_first else _trust(np.abs(left) / scale)
            about_com = trust[..., None] * (self._axes @ torque_about(centre))
            aim = _applied(about_com, modelled) - trust * left
            inside = inside & series.flying[self._sides[0]] & series.flying[self._sides[1]]
            yield self._constraint(
                "torque in flight", quantity, about_com, (aim, aim), BOUNDS.flight_torque * scale, inside
            )

        if demands.balance:
            yield from self._on_ground(
                modelled - np.hstack([force, torque + np.cross(centre, force)]), modelled, points, is_first
            )

    def _on_ground(
        self, error: Floats, modelled: Floats, points: Floats, is_first: bool
    ) -> Iterator[Constraint | None]:
        """`error` is the model's aggregate force less the clip's, both (samples, 6)."""
        setting, demands, quantity, linear = self._setting, self._setting.demands, AggregateForce(), np.eye(6)[:3]
        scale, force, touching = setting.body.scale, (modelled - error)[:, :3], self._bearing()
        standing = touching.any(axis=1) & ~self._is_flying & self._is_judged
        if not standing.any():
            return
        touching[~standing] = True
        points = between_frames(points, self._frames)
        pressure = support_of(setting, points, touching, force, self._axes).tipping()
        normals = setting.contacts.normal_under(points, touching)
        friction = friction_pyramid(BOUNDS.friction_share * demands.friction, normals, self._axes[2])
        normal, bounds = normals @ linear, (-np.inf, _applied(friction, error))
        yield self._constraint("friction", quantity, friction, bounds, BOUNDS.ground_force, standing)
        # A light foot needs less moment to move its centre of pressure. What a round left outside is asked for again.
        pressure /= force[:, 1].clip(BOUNDS.light_load, 1)[:, None, None]
        outside = _applied(pressure, modelled - error)
        if is_first:
            trust = np.ones_like(outside)
        else:
            self._owed = (self._owed + outside).clip(0, BOUNDS.most_owed * scale)
            trust = _trust(outside / scale)
        tolerance = BOUNDS.pressure * scale * (1 if setting.body.kind == "humanoid" else BOUNDS.creature)
        bounds = -np.inf, trust * (_applied(pressure, error) - self._owed)
        yield self._constraint("centre of pressure", quantity, pressure * trust[..., None], bounds, tolerance, standing)
        push = 0, demands.max_force + _applied(normal[:, None], error).clip(-demands.max_force)
        yield self._constraint("normal force", quantity, normal[:, None], push, BOUNDS.ground_force, standing)

    def _bearing(self) -> Bools:
        """(samples, K): the points that can be counted on, which are those that touch on both sides, if any do."""
        setting, series = self._setting, self._series
        reach = max(round(setting.frames(BOUNDS.together)), 1)
        beside = (frames_from(series.flying) <= reach + 1) & ~series.flying
        near = np.column_stack([frames_from(point) <= reach for point in series.touching.T])
        bearing = series.touching | (near & beside[:, None])
        before, after = (bearing[side] for side in self._sides)
        return np.where((before & after).any(axis=1, keepdims=True), before & after, before | after)

    def _on_points(self, states: Floats, points: Floats) -> Iterator[Constraint | None]:
        setting, series = self._setting, self._series
        modelled, tolerance = self._ends.values(self._plain.model, states), BOUNDS.place * setting.body.scale
        weights = np.minimum(*(series.weights[side] for side in self._sides)).reshape(len(states), -1)
        held, matrix = weights > 0.01, weights[..., None] * np.kron(np.eye(len(setting.ends)), self._axes)
        moves = between_frames(series.targets - points, self._frames).reshape(len(states), -1)
        aim = _applied(matrix, modelled + moves)
        bounds = np.where(held, aim, -np.inf), np.where(held, aim, np.inf)
        yield self._constraint("planted point", self._ends, matrix, bounds, tolerance, np.asarray(held.any(axis=1)))

    def _above_floor(self, states: Floats, points: Floats) -> Iterator[Constraint | None]:
        """Any point that comes near the floor, unless it is planted."""
        setting, scale, named = self._setting, self._setting.body.scale, self._rig.body.points
        heights, allowed = setting.heights(points), np.minimum(self._source_heights, 0)
        if setting.demands.floor and setting.ends:
            is_inside = (self._source_heights < -BOUNDS.inside_step * scale) & bool(setting.contacts.supports)
            allowed[:, setting.ends] = np.where(is_inside[:, setting.ends], -1.0, self._clearances())
        room = between_frames(heights - allowed, self._frames)
        room[:, setting.ends] += np.minimum(*(self._series.weights[side][..., 1] for side in self._sides)) > 0.5
        is_near = room < BOUNDS.near_floor * scale
        if len(near := np.flatnonzero(is_near.any(axis=0))):
            joints, places = zip(*((named[k].joint, named[k].position) for k in near), strict=True)
            low = Points(joints, places, ((0.0, 1.0, 0.0),))
            bounds = np.where(is_near[:, near], low.values(self._plain.model, states) - room[:, near], -np.inf), np.inf
            yield self._constraint("floor", low, np.eye(len(near)), bounds, BOUNDS.place * scale, self._is_judged)

    def _clearances(self) -> Floats:
        """(N, ends): a swinging foot must not scrape the floor."""
        setting, body = self._setting, self._setting.body
        parts = [body.points_by_part[body.points[end].part] for end in setting.ends]
        away = np.array([frames_from(self._series.touching[:, own].any(axis=1)) for own in parts])
        return BOUNDS.clearance * body.scale * smoothstep(away.T / setting.frames(BOUNDS.lifting))

    def _on_turns(self) -> Iterator[Constraint | None]:
        lower, upper = np.moveaxis(self._limits, 2, 0)
        matrix = np.eye(3 * lower.shape[1])[: lower.shape[1]]
        always = np.ones(len(lower), bool)
        yield self._constraint("joint limits", Coordinates(), matrix, (lower, upper), BOUNDS.turn, always)

    def _on_kept_frames(self) -> Iterator[Constraint | None]:
        series, plain = self._series, self._plain
        frames = np.union1d(self._nearest[series.left[self._nearest]], np.flatnonzero(series.pinned))
        if len(frames):
            times, count = frames / self._setting.fps, len(plain.model.free)
            units = np.where(np.arange(count) < 3, self._setting.body.scale, 1.0)
            unchanged = plain.states(plain.guess, times)[:, 0, plain.model.free] / units
            matrix = np.eye(3 * count)[:count] / units[:, None]
            at = frames / (len(series) - 1)
            yield Constraint("kept pose", 0, Coordinates(), matrix, unchanged, unchanged, BOUNDS.kept_pose, "", at)


def _trust(left: Floats) -> Floats:
    """Weights, given the moments that the last round left."""
    return 1 / (left / BOUNDS.stubborn).clip(1)


def _applied(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]
