"""What each contact point must do at each instant of a plan, and what the ground can then supply."""

from __future__ import annotations

import itertools
import math

import numpy as np

from kinograph.contact import friction_pyramid, support_polygon
from kinograph.mechanics import smoothstep
from kinograph.model import Body, Bools, Floats
from kinograph_spacetime._transition.steps.plans import Plan, hermite
from kinograph_spacetime._transition.steps.seams import Seam, feet_of
from kinograph_spacetime._transition.steps.stances import SLAP, held_points

# For an adult, in metres and seconds.
_CLEARANCE, _LIFTING, _SURFACING, _GUIDED = 0.025, 0.11, 0.25, 0.03
_SIDES = 16  # With fewer, the polygon loses the millimetres on which a quick step depends.
_SHORTFALL = 0.005  # A polygon with so many sides lies up to 2% of a stride's half length inside the soles.
_FRICTION, _TOES = 0.87, 0.2  # The coefficient, and the share of a foot's length that bears weight beyond the ball.


class ContactSchedule:
    """`first` and `second` are the aligned seams."""

    def __init__(self, body: Body, plan: Plan, first: Seam, second: Seam) -> None:
        self.plan, self.holds = plan, held_points(body, plan, first, second)
        self._body, self._seams, self._feet = body, (first, second), list(feet_of(body).values())
        self._time_scale, self._radii = body.time_scale, np.array([point.radius for point in body.points])

    def flight_edges(self) -> list[float]:
        """When the last foot leaves the ground, and when the first one meets it."""
        holds = self.plan.footholds
        edges = sorted(time for hold in holds for time in (hold.on, hold.off))
        return [time for time in edges if not any(hold.on < time < hold.off for hold in holds)]

    def targets(self, times: Floats, firmness: float, margin: float) -> tuple[Floats, Floats, Floats]:
        """Goals, weights and least heights of all contact points. Holds reach `margin` seconds further."""
        floors = self._floors(times)
        goals, weights = np.zeros((*floors.shape, 3)), np.zeros(floors.shape)
        for foot in {hold.foot for hold in self.plan.footholds}:
            front = self._feet[foot][1]
            self._swing(foot, times, goals[:, front], weights[:, front])
        for point, on, off, start, end in self.holds:
            held = (times >= on - margin) & (times <= off + margin)
            goals[held, point] = start + smoothstep((times[held, None] - on) / (off - on)) * (end - start)
            weights[held, point], floors[held, point] = 1 / firmness, -np.inf
        return goals, weights, floors

    def _floors(self, times: Floats) -> Floats:
        """A swinging foot clears the floor. A point that a clip has in the floor comes out of it gradually."""
        (first, second), points, duration = self._seams, self._body.points, self.plan.duration
        level = first.floor + smoothstep(times / duration) * (second.floor - first.floor)
        surfacing = _SURFACING * self._time_scale
        sunk = [
            np.outer(1 - smoothstep(since / surfacing), seam.points[:, 1] - self._radii - seam.floor)
            for seam, since in ((first, times), (second, duration - times))
        ]
        floors = level[:, None] + self._radii + np.min(sunk, axis=0).clip(max=0) - 0.002 * self._body.scale
        for foot, (_, front) in enumerate(self._feet):
            own = [point.part == points[front].part for point in points]
            edges = [time for hold in self.plan.footholds if hold.foot == foot for time in (hold.on, hold.off)]
            for left, lands in zip([0.0, *edges[1::2]], [*edges[::2], duration], strict=True):
                rise = smoothstep(np.minimum(times - left, lands - times) / (_LIFTING * self._time_scale))
                floors[:, own] += _CLEARANCE * self._body.scale * rise[:, None]
        return floors

    def _swing(self, foot: int, times: Floats, goals: Floats, weights: Floats) -> None:
        """Between its holds, a foot's front point follows an arch."""
        front, scale, (first, second) = self._feet[foot][1], self._body.scale, self._seams
        stops = [(0.0, 0.0, first.points[front], first.sole_velocities[foot, 1])]
        for stance in (stance for stance in self.plan.footholds if stance.foot == foot):
            own = [hold.start for hold in self.holds if hold.point == front and stance.on <= hold.on < stance.off]
            place = own[0] if own else stance.where(first, second)[1] + [0, self._radii[front], 0]
            stops.append((stance.on, stance.off, place, np.zeros(3)))
        stops.append((self.plan.duration, self.plan.duration, second.points[front], second.sole_velocities[foot, 1]))
        for (_, left, start, leaving), (lands, _, end, arriving) in itertools.pairwise(stops):
            if (span := lands - left) <= 2 * SLAP * self._time_scale:
                continue
            inside, length = (times > left) & (times < lands), math.dist(start, end) / scale
            shares = (times[inside] - left) / span
            goals[inside] = hermite(start, span * leaving, end, span * arriving, shares)
            # A runner's foot rises higher.
            running = max(length * self._time_scale / span - 3, 0) * (span > 0.3 * self._time_scale)
            top = first.floor + scale * (min(0.04 + 0.03 * length, 0.08) + 0.07 * running)
            goals[inside, 1] += max(top - (start[1] + end[1]) / 2, 0) * np.sin(np.pi * shares**0.85) ** 2
            weights[inside] = np.sin(np.pi * shares) / (_GUIDED * scale)

    def bounds(self, times: Floats, margin: float) -> Floats:
        """(N, R, 6) rows that bound the ground's force and torque, in body weights and those x metres.

        In flight both are zero. On the ground, the force is within friction, and its line passes through the soles.
        """
        scale, (places, radii, bears) = self._body.scale, self._patches(times)
        each, stands = np.diag([1, 1, 1, *[1 / (0.5 * scale)] * 3]), bears.any(axis=1)
        rows = np.tile(np.vstack([each, -each, np.zeros((_SIDES - 3, 6))]), (len(times), 1, 1))
        if stands.any():
            patterns, which = np.unique(bears[stands], axis=0, return_inverse=True)
            patches = np.tile(places, (len(patterns), 1, 1)), radii + _SHORTFALL * scale
            support = support_polygon(*patches, patterns, sides=_SIDES)
            tipping = support._replace(reaches=support.reaches - margin * scale).tipping()
            rows[stands, :_SIDES] = tipping[which.ravel()] / (0.3 * scale)  # So 3 cm is a tenth of a body weight.
            rows[stands, _SIDES:] = np.vstack([friction_pyramid(_FRICTION - 10 * margin), -each[1]])
        return rows

    def _patches(self, times: Floats) -> tuple[Floats, Floats, Bools]:
        """Every place that ever bears weight, on the floor; its radius; and (N, places) whether it does."""
        found, slap = [], SLAP * self._time_scale
        for stance in self.plan.footholds:
            (rear, front), (heel, ball) = self._feet[stance.foot], stance.where(*self._seams)
            holds = [h for h in self.holds if h.point in (rear, front) and h.on < stance.off and h.off > stance.on]
            for point, place in (rear, heel), (front, ball), (front, ball + _TOES * (ball - heel)):
                near = [(times > h.on - slap) & (times < h.off + slap) for h in holds if h.point == point]
                down = (times >= stance.on) & (times <= stance.off)
                found.append((place, point, down & np.any(near, axis=0) if holds else down))
        others = [hold for hold in self.holds if not self._body.points[hold.point].is_foot]
        found += [(hold.start, hold.point, (times >= hold.on) & (times <= hold.off)) for hold in others]
        places = np.array([(x, self._seams[0].floor, z) for (x, _, z), _, _ in found])
        radii = np.array([self._body.points[point].spread for _, point, _ in found])
        return places, radii, np.array([bears for *_, bears in found], bool).reshape(-1, len(times)).T
