"""The constraints of one window, at its samples."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kinograph.mechanics import Curves, contact_positions, smoothstep
from kinograph.model import Bools, Floats
from kinograph.optimize import AggregateForce, Constraint, Coordinates, Points, Problem, Quantity
from kinograph_spacetime._repair.clip import Series, Setting
from kinograph_spacetime._repair.forces import footprint, needed_force, own_axes
from kinograph_spacetime._repair.linkage import Linkage
from kinograph_spacetime._repair.signals import between_frames, frames_from
from kinograph_spacetime._terms.forces import torque_about

# Tolerances: in metres, body weights, and their product.
_PLACE, _PRESSURE, _FLIGHT_FORCE, _GROUND_FORCE, _FLIGHT_TORQUE = 0.002, 0.004, 0.003, 0.05, 0.006
_MOST_OWED, _STUBBORN = 0.02, 0.01
_LIGHT = 0.4
_NEAR, _INSIDE, _CLEARANCE = 0.2, 0.04, 0.012
_TOGETHER, _SURE = 0.03, 0.012
"""Seconds."""
_FACES = (np.arange(8) + 0.5) * np.pi / 4


class Bounds:
    def __init__(
        self,
        setting: Setting,
        linkage: Linkage,
        plain: Problem,
        series: Series,
        samples: Floats,
        limits: tuple[Floats, Floats],
    ) -> None:
        self._setting, self._linkage, self._plain, self._series = setting, linkage, plain, series
        self._samples, self._frames, self._limits = samples, samples * setting.fps, limits
        self._nearest = np.rint(self._frames + 1e-6).astype(np.int64)  # A tie goes where the underlay's goes.
        self._sides = np.floor(self._frames + 1e-6).astype(np.int64), np.ceil(self._frames - 1e-6).astype(np.int64)
        self._is_judged = (frames_from(series.left) > setting.frames(0.2))[self._nearest]
        # A second difference in flight reaches to the frame on each side.
        self._is_flying = between_frames(frames_from(series.flying), self._frames) < 1 + 1e-6
        points = contact_positions(linkage.skeleton, linkage.body, series.poses)
        self._source_heights, self._axes = setting.heights(points), own_axes(points)
        self._owed: Floats = np.zeros(())
        ends = [linkage.body.points[end] for end in setting.ends]
        self._ends = Points(tuple(end.joint for end in ends), tuple(end.position for end in ends))

    def around(self, curves: Curves, poses: Floats, is_first: bool) -> tuple[Constraint, ...]:
        """For curves near these, which give these poses in the clip's frames."""
        states, com = self._plain.states(curves, self._samples), self._linkage.com(poses)
        points = contact_positions(self._linkage.skeleton, self._linkage.body, poses)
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
        bounds: tuple[Floats, Floats],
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
        setting, series, aims, quantity = self._setting, self._series, self._setting.aims, AggregateForce()
        scale, needed = setting.body.scale, needed_force(setting, self._linkage, poses, com, series.flying)
        force, torque, centre = (between_frames(values, self._frames) for values in (*needed, com))
        modelled, linear = quantity.values(self._plain.model, states), self._axes @ np.eye(6)[:3]

        if aims.flight:
            inside = self._is_flying & self._is_judged
            yield self._constraint("force in flight", quantity, linear, (np.zeros(3),) * 2, _FLIGHT_FORCE, inside)
            left = torque @ self._axes.T
            trust = np.ones_like(left) if is_first else _trust(np.abs(left) / scale)
            about_com = trust[..., None] * (self._axes @ torque_about(centre))
            aim = _applied(about_com, modelled) - trust * left
            inside = inside & series.flying[self._sides[0]] & series.flying[self._sides[1]]
            yield self._constraint("torque in flight", quantity, about_com, (aim, aim), _FLIGHT_TORQUE * scale, inside)

        if aims.balance:
            yield from self._on_ground(
                modelled - np.hstack([force, torque + np.cross(centre, force)]), modelled, points, is_first
            )

    def _on_ground(
        self, error: Floats, modelled: Floats, points: Floats, is_first: bool
    ) -> Iterator[Constraint | None]:
        """`error` is the model's aggregate force less the clip's, both (samples, 6)."""
        setting, aims, quantity, linear = self._setting, self._setting.aims, AggregateForce(), np.eye(6)[:3]
        scale, force, touching = setting.body.scale, (modelled - error)[:, :3], self._bearing()
        standing = touching.any(axis=1) & ~self._is_flying & self._is_judged
        if not standing.any():
            return
        touching[~standing] = True
        prints = footprint(setting, between_frames(points, self._frames), touching, force, self._axes)
        normal, across = prints.normal @ linear, np.cross(prints.normal, self._axes[2])
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        faces = (
            np.cos(_FACES)[:, None] * across[:, None]
            + np.sin(_FACES)[:, None] * np.cross(across, prints.normal)[:, None]
        )
        friction = faces @ linear - 0.95 * aims.friction * np.cos(np.pi / len(_FACES)) * normal[:, None]
        pressure = (
            np.cross(prints.outwards, [0, 1, 0]) @ torque_about(prints.centre) - prints.reaches[..., None] * linear[1]
        )
        yield self._constraint(
            "friction", quantity, friction, (np.array(-np.inf), _applied(friction, error)), _GROUND_FORCE, standing
        )
        # A light foot needs less moment to move its centre of pressure. What a round left outside is asked for again.
        pressure /= force[:, 1].clip(_LIGHT, 1)[:, None, None]
        outside = _applied(pressure, modelled - error)
        if is_first:
            trust = np.ones_like(outside)
        else:
            self._owed = (self._owed + outside).clip(0, _MOST_OWED * scale)
            trust = _trust(outside / scale)
        doubt = 1 if setting.body.kind == "humanoid" else 3  # A creature's masses are rough, and its paws points.
        upper = trust * (_applied(pressure, error) - self._owed)
        pressure = pressure * trust[..., None]
        yield self._constraint(
            "centre of pressure", quantity, pressure, (np.array(-np.inf), upper), _PRESSURE * scale * doubt, standing
        )
        push = np.zeros(1), aims.max_force + _applied(normal[:, None], error).clip(-aims.max_force)
        yield self._constraint("normal force", quantity, normal[:, None], push, _GROUND_FORCE, standing)

    def _bearing(self) -> Bools:
        """(samples, K): the points that can be counted on, which are those that touch for some time on both sides."""
        setting, series = self._setting, self._series
        # Which of two feet lands first is hardly known, and must not decide which way the body leans.
        reach = max(round(setting.frames(_TOGETHER)), 1)
        beside = (frames_from(series.flying) <= reach + 1) & ~series.flying
        near = np.column_stack([frames_from(point) <= reach for point in series.touching.T])
        bearing = series.touching | (near & beside[:, None])
        before, after = (bearing[side] for side in self._sides)
        lasting = np.column_stack([frames_from(~point) > setting.frames(_SURE) for point in bearing.T])[self._nearest]
        chosen = before | after
        for surer in before & after, before & after & lasting:
            chosen = np.where(surer.any(axis=1, keepdims=True), surer, chosen)
        return chosen

    def _on_points(self, states: Floats, points: Floats) -> Iterator[Constraint | None]:
        setting, series = self._setting, self._series
        modelled, tolerance = self._ends.values(self._plain.model, states), _PLACE * setting.body.scale
        grips = np.minimum(*(series.grips[side] for side in self._sides)).reshape(len(states), -1)
        held, matrix = grips > 0.01, grips[..., None] * np.kron(np.eye(len(setting.ends)), self._axes)
        moves = between_frames(series.targets - points, self._frames).reshape(len(states), -1)
        aim = _applied(matrix, modelled + moves)
        bounds = np.where(held, aim, -np.inf), np.where(held, aim, np.inf)
        yield self._constraint("planted point", self._ends, matrix, bounds, tolerance, np.asarray(held.any(axis=1)))

    def _above_floor(self, states: Floats, points: Floats) -> Iterator[Constraint | None]:
        """Any point that comes near the floor, unless it is planted."""
        setting, scale, named = self._setting, self._setting.body.scale, self._linkage.body.points
        heights, allowed = setting.heights(points), np.minimum(self._source_heights, 0)
        if setting.aims.floor:
            # A point that is deep in a step is passing through its side, and no small lift would clear it.
            is_inside = (self._source_heights < -_INSIDE * scale) & bool(setting.contacts.supports)
            allowed[:, setting.ends] = np.where(is_inside[:, setting.ends], -1.0, self._clearances())
        room = between_frames(heights - allowed, self._frames)
        room[:, setting.ends] += np.minimum(*(self._series.grips[side][..., 1] for side in self._sides)) > 0.5
        if len(near := np.flatnonzero((room < _NEAR * scale).any(axis=0))):
            low = Points(
                tuple(named[k].joint for k in near), tuple(named[k].position for k in near), ((0.0, 1.0, 0.0),)
            )
            least = np.where(
                room[:, near] < _NEAR * scale, low.values(self._plain.model, states) - room[:, near], -np.inf
            )
            yield self._constraint(
                "floor", low, np.eye(len(near)), (least, np.array(np.inf)), _PLACE * scale, self._is_judged
            )

    def _clearances(self) -> Floats:
        """(N, ends): a swinging foot must not scrape the floor."""
        setting, parts = self._setting, np.array([point.part for point in self._linkage.body.points])
        away = [
            frames_from(np.asarray(self._series.touching[:, parts == parts[end]].any(axis=1))) for end in setting.ends
        ]
        return (
            _CLEARANCE
            * setting.body.scale
            * smoothstep(np.reshape(away, (-1, len(self._series))).T / setting.frames(0.08))
        )

    def _on_turns(self) -> Iterator[Constraint | None]:
        lower, upper = (limit[self._nearest] for limit in self._limits)
        matrix = np.eye(3 * lower.shape[1])[: lower.shape[1]]
        yield self._constraint("joint limits", Coordinates(), matrix, (lower, upper), 0.01, np.ones(len(lower), bool))

    def _on_kept_frames(self) -> Iterator[Constraint | None]:
        series, plain = self._series, self._plain
        frames = np.union1d(self._nearest[series.left[self._nearest]], np.flatnonzero(series.pinned))
        if len(frames):
            times, count = frames / self._setting.fps, len(plain.model.free)
            units = np.where(np.arange(count) < 3, self._setting.body.scale, 1.0)
            unchanged = plain.states(plain.guess, times)[:, 0, plain.model.free] / units
            matrix = np.eye(3 * count)[:count] / units[:, None]
            at = frames / (len(series) - 1)
            yield Constraint("kept pose", 0, Coordinates(), matrix, unchanged, unchanged, 1e-3, "", at)


def _trust(left: Floats) -> Floats:
    """Weights, given the moments that the last round left. To insist on a large one would make the limbs flail."""
    return 1 / (left / _STUBBORN).clip(1)


def _applied(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]
