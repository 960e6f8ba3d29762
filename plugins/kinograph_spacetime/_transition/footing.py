"""From planned footholds to what each contact point does at each instant, and what the ground can then supply."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import smoothstep
from kinograph.model import Body, Bools, Floats
from kinograph_spacetime._transition.plans import Foothold, Plan
from kinograph_spacetime._transition.seams import Seam, feet_of

# For an adult, in seconds and metres.
_SLAP, _ROLL = 0.08, 0.2
_GUIDED, _CLEAR, _FRICTION = 0.03, 0.025, 0.8
_AROUND = np.linspace(0, 2 * np.pi, 16, endpoint=False)


class Hold(NamedTuple):
    """A contact point rests from `on` to `off`. It is a support unless the two clips have it at different places."""

    point: int
    on: float
    off: float
    start: Floats
    end: Floats

    @property
    def is_support(self) -> bool:
        return bool(np.array_equal(self.start, self.end))


class Footing:
    """`first` and `second` are the aligned seams, and `ends` the (2, K, 3) contact points there."""

    def __init__(self, body: Body, plan: Plan, first: Seam, second: Seam, ends: Floats) -> None:
        self.body, self.plan, self.seams, self._ends = body, plan, (first, second), ends
        self.feet, self._pace = list(feet_of(body).values()), body.scale**0.5
        self._radii = np.outer([point.radius for point in body.points], [0, 1, 0])
        self.holds = [hold for foothold in plan.footholds for hold in self._rolled(foothold)]

    def _rolled(self, hold: Foothold) -> list[Hold]:
        """A walking foot lands on its heel and leaves from its ball."""
        (first, second), (foot, is_first, is_second, on, off, runs, places), pace = self.seams, hold, self._pace
        start = places if places is not None else (first if is_first else second).places[foot]
        end = second.places[foot] if is_second else start
        on, off = on + is_first * first.delays[foot], off - is_second * second.delays[foot]
        if off <= on:  # It is off the ground before it has stopped slipping.
            return []
        heel_first, toe_first = first.down[foot] if is_first else (not runs, runs)
        heel_last, toe_last = second.down[foot] if is_second else (False, True)
        if is_second and not is_first and off - on < (_SLAP + _ROLL) * pace and not heel_last:
            heel_first, toe_first = False, True
        heel_on = on if heel_first else max(off - 2 * _SLAP * pace, (on + off) / 2) if heel_last else off
        heel_off = off if heel_last else max(off - _ROLL * pace, on + 0.4 * (off - on)) if heel_first else on
        toe_on = (
            on if toe_first else min(on + _SLAP * pace, heel_off) if toe_last or off - on > 3 * _SLAP * pace else off
        )
        toe_off = off if toe_last else max(off - _SLAP * pace, heel_on)
        holds = []
        for side, (lands, leaves) in enumerate([(heel_on, heel_off), (toe_on, toe_off)]):
            point, begins, ends = self.feet[foot][side], start[side], end[side]
            if is_first and is_second and not (first.down[foot, side] and second.down[foot, side]):
                begins = ends = ends if second.down[foot, side] else begins
            if np.linalg.norm(ends - begins) < 0.001 * self.body.scale:
                ends = begins
            if leaves > lands and (side or point != self.feet[foot][1]):
                holds.append(
                    Hold(point, float(lands), float(leaves), begins + self._radii[point], ends + self._radii[point])
                )
        return holds

    def targets(self, times: Floats, firmness: float, margin: float) -> tuple[Floats, Floats, Floats]:
        """Goals, weights and least heights of all contact points. Holds reach `margin` seconds further."""
        count, duration, scale = len(self.body.points), self.plan.duration, self.body.scale
        goals, weights = np.zeros((len(times), count, 3)), np.zeros((len(times), count))
        floors, share = np.full(weights.shape, -np.inf), smoothstep(times / duration)
        level = self.seams[0].floor + share * (self.seams[1].floor - self.seams[0].floor)
        for foot, (_, front) in enumerate(self.feet):
            own = [k for k, point in enumerate(self.body.points) if point.part == self.body.points[front].part]
            # A point that a clip has in the floor comes out of it gradually.
            sunk = np.minimum((self._ends - self._radii)[:, own, 1] - [[self.seams[0].floor], [self.seams[1].floor]], 0)
            ease = 1 - smoothstep(np.array([times, duration - times]).T / (0.25 * self._pace))
            floors[:, own] = (
                level[:, None] + self._radii[own, 1] + np.minimum(*(ease.T[:, :, None] * sunk[:, None])) - 0.002 * scale
            )
            stances = [(h.on, h.off) for h in self.plan.footholds if h.foot == foot]
            for left, lands in _between(stances, duration):
                inside = np.clip((times - left) / (lands - left), 0, 1)
                floors[:, own] += (
                    _CLEAR * scale * min((lands - left) / (0.3 * self._pace), 1) * np.sin(np.pi * inside) ** 2
                )[:, None]
            if stances:
                self._swing(foot, times, goals[:, front], weights[:, front])
        for point, on, off, start, end in self.holds:
            held = (times >= on - margin) & (times <= off + margin)
            goals[held, point] = start + smoothstep((times[held, None] - on) / (off - on)) * (end - start)
            weights[held, point], floors[held, point] = 1 / firmness, -np.inf
        return goals, weights, floors

    def _swing(self, foot: int, times: Floats, goals: Floats, weights: Floats) -> None:
        """Between its holds, a foot's front point follows an arch."""
        front, duration, scale = self.feet[foot][1], self.plan.duration, self.body.scale
        stops = []
        for stance in (stance for stance in self.plan.footholds if stance.foot == foot):
            own = [hold for hold in self.holds if hold.point == front and stance.on <= hold.on < stance.off]
            seam = self.seams[not stance.is_first]
            place = own[0].start if own else seam.places[foot, 1] + self._radii[front]
            stops.append((stance.on, stance.off, place, np.zeros(3)))
        ends = [
            (t, t, self._ends[k, front], self.seams[k].sole_velocities[foot, 1]) for k, t in enumerate((0, duration))
        ]
        for (_, left, start, leaving), (lands, _, end, arriving) in itertools.pairwise([ends[0], *stops, ends[1]]):
            if (span := lands - left) > 2 * _SLAP * self._pace:
                inside = (times > left) & (times < lands)
                t = (times[inside, None] - left) / span
                goals[inside] = (
                    start + smoothstep(t) * (end - start) + span * t * (1 - t) * ((1 - t) * leaving - t * arriving)
                )
                # A runner's foot rises higher, and sooner.
                haste = max(np.linalg.norm(end - start) / (span * self._pace) - 3, 0) * (span > 0.3 * self._pace)
                top = (
                    self.seams[0].floor
                    + min(0.04 * scale + 0.03 * np.linalg.norm(end - start), 0.08 * scale)
                    + 0.07 * scale * haste
                )
                goals[inside, 1] += max(top - (start[1] + end[1]) / 2, 0) * np.sin(np.pi * t[:, 0] ** 0.85) ** 2
                weights[inside] = np.sin(np.pi * t[:, 0]) / (_GUIDED * scale)

    def flight_edges(self) -> list[float]:
        """When the last foot leaves the ground, and when the first one meets it."""
        holds = self.plan.footholds
        edges = sorted(time for hold in holds for time in (hold.on, hold.off))
        return [time for time in edges if not any(hold.on < time < hold.off for hold in holds)]

    def grounded(self, times: Floats) -> Bools:
        """(N, footholds)."""
        return np.array([(times >= h.on) & (times <= h.off) for h in self.plan.footholds]).reshape(-1, len(times)).T

    def bounds(self, times: Floats, margin: float) -> Floats:
        """(N, R, 6) rows that bound the ground's force and torque, in body weights and those x metres.

        In flight both are zero. On the ground, the force is within friction, and its line passes through the soles.
        """
        scale, floor, grounded = self.body.scale, self.seams[0].floor, self.grounded(times)
        around = np.column_stack([np.cos(_AROUND), np.sin(_AROUND)])
        reach = np.full((len(times), len(around)), -np.inf)
        for foothold, frames in zip(self.plan.footholds, grounded.T, strict=True):
            rear, front = self.feet[foothold.foot]
            own = [h for h in self.holds if h.point in (rear, front) and h.on < foothold.off and h.off > foothold.on]
            places = (
                self.seams[not foothold.is_first].places[foothold.foot] if foothold.places is None else foothold.places
            )
            for point, place in zip((rear, front), places, strict=True):
                near = [
                    (times > h.on - _SLAP * self._pace) & (times < h.off + _SLAP * self._pace)
                    for h in own
                    if h.point == point
                ]
                bears = frames & (np.any(near, axis=0) if own else True)
                toes = (places[1] - places[0])[::2] * 0.2 * (point == front)  # They bear weight beyond the ball.
                edge = (
                    around @ place[::2] + np.maximum(around @ toes, 0) + self.body.points[point].spread - margin * scale
                )
                reach[bears] = np.maximum(reach[bears], edge)
        stands = np.isfinite(reach[:, 0])
        rows = np.zeros((len(times), 25, 6))
        x, z, none = *around.T, np.zeros(len(around))
        rows[stands, :16] = np.column_stack([floor * x, none, floor * z, -z, none, x])
        rows[stands, :16, 1] = -reach[stands]
        rows[stands, :16] /= 0.3 * scale  # So 3 cm counts as a tenth of a body weight.
        rows[stands, 16:24, :3] = np.column_stack([x, none - _FRICTION + 10 * margin, z])[::2]
        rows[stands, 24, 1] = -1
        free = np.diag([1, 1, 1, *[1 / (0.5 * scale)] * 3])
        rows[~stands, :12] = np.vstack([free, -free])
        return rows


def _between(stances: list[tuple[float, float]], duration: float) -> list[tuple[float, float]]:
    edges = [0.0, *(time for stance in stances for time in stance), duration]
    return [(left, lands) for left, lands in zip(edges[::2], edges[1::2], strict=True) if lands > left]
