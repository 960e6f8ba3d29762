"""One order of a biped's steps between two seams: its alignment, its timing and its footholds."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from kinograph.mechanics import turn_about_y, wrap_angles
from kinograph.model import Floats
from kinograph_spacetime._transition.steps.plans import Foothold, Plan, align_by_velocity, cubic_path
from kinograph_spacetime._transition.steps.seams import Seam

# For an adult, in metres and seconds.
_SPAN, _LEEWAY, _STEP_PRICE = 0.05, 0.15, 0.15
_SHORTEST_STANCE, _SHORTEST_SWING, _USUAL_SWING = 0.12, 0.04, (0.33, 0.6)
_OVERLAPS = np.array([1.6, 2.2, 3.0, 4.5]), np.array([0.12, -0.02, -0.12, -0.15])
"""At these speeds, how long both feet are down at each step. Below zero, neither is."""
_EDGES, _MIDDLES = np.array(list(itertools.product([0.04, 0.16, 0.32], repeat=2))), np.linspace(0.1, 0.9, 5)


class Gait:
    """The `holds` are in the order in which they take the weight, and their times are found.

    Inside, lengths and times are those of an adult. A foot that is in the air at a seam has a stop there, of no length.
    """

    def __init__(
        self, first: Seam, second: Seam, holds: Sequence[Foothold], duration: float, wish: float, scale: float
    ) -> None:
        self._holds, self._scale, self._time_scale = holds, scale, scale**0.5
        self._duration = duration / self._time_scale
        self._is_free = ~np.array([(hold.is_first, hold.is_second) for hold in holds], bool).reshape(-1, 2)
        self._turn, self._shift = align_by_velocity(first, second, duration, wish)
        self._leeway, self._price = _LEEWAY, _STEP_PRICE * len(holds)
        if anchors := [hold.foot for hold in holds if hold.is_first and hold.is_second]:
            self._anchor(first, second, anchors)
        self._first, second = first, second.moved(self._turn, self._shift)
        count = int(np.clip(self._duration / _SPAN, 10, 40)) + 1
        self._path = cubic_path(first, second, duration, count)
        self._path[:, 0] = (self._path[:, 0] - [0, first.floor, 0]) / scale
        self._speeds = [math.hypot(*seam.velocity[::2]) / self._time_scale for seam in (first, second)]
        swerve = float(wrap_angles(np.array(second.heading - first.heading)))
        self._headings = first.heading + swerve * np.linspace(0, 1, len(holds))
        self._list_stops(first, second)
        size = self._links[:, 0].max(initial=count - 1) + 1
        self._offsets, self._feet_down = np.zeros((size, 3)), np.empty(count)
        self._scratch = np.empty((size + 3 * count + 7 * len(self._stops), size + 6))
        self.cost, self._physical = math.inf, True

    def _anchor(self, first: Seam, second: Seam, feet: list[int]) -> None:
        """A foot that stays down throughout decides where the second clip lies."""
        foot = feet[0]
        main = int(np.argmax((1.0 * first.down[foot] + second.down[foot]) * [1, 1.1]))
        twist = float(wrap_angles(np.array(first.foot_heading(foot) - second.foot_heading(foot) - self._turn)))
        self._turn, self._leeway = self._turn + twist, 1e-6
        self._shift = first.places[foot, main] - turn_about_y(self._turn) @ second.places[foot, main]
        misses = np.abs(first.places - second.moved(self._turn, self._shift).places)[feet[1:]]
        self._price += (twist / 0.25) ** 2 + (math.inf if misses.max(initial=0) > 0.004 * self._scale else 0)

    def _list_stops(self, first: Seam, second: Seam) -> None:
        last = len(self._path) - 1
        new, outward = itertools.count(last + 1), turn_about_y(self._headings)[:, :, 0]
        stops, links, places = [], [], []
        for n, hold in enumerate(self._holds):
            place = (first if hold.is_first else second).places[hold.foot].mean(axis=0) * [1, 0, 1]
            stops.append([place / self._scale, np.zeros(3), outward[n] * (1 - 2 * hold.foot)])
            links.append([0 if hold.is_first else last if hold.is_second else next(new), -1, 1])
            places.append((hold.foot, n))
        self._times = np.zeros((len(stops) + 4, 2))
        for foot, (side, seam) in itertools.product((0, 1), enumerate((first, second))):
            if not seam.down[foot].any():
                self._times[len(stops)] = side * self._duration
                place, velocity = seam.soles[foot].mean(axis=0) - [0, first.floor, 0], seam.sole_velocities[foot]
                stops.append([place / self._scale, velocity.mean(axis=0) / self._time_scale, np.zeros(3)])
                links.append([side * last, -1, 0])
                places.append((foot, len(self._holds) if side else -1))
        self._stops, self._links, self._times = np.array(stops), np.array(links), self._times[: len(stops)]
        in_turn = sorted(range(len(stops)), key=places.__getitem__)
        self._swings = [(a, b) for a, b in itertools.pairwise(in_turn) if places[a][0] == places[b][0]]
        for a, b in self._swings:
            self._links[a, 1] = b

    def start(self, *, physical: bool) -> None:
        """Take the best of some even timings."""
        self._physical = physical
        for times in self._even_timings() if self._price < math.inf else ():
            self._try(times)

    def tune(self, nudge: float) -> None:
        """Move landings and liftings by this many seconds, alone and together, while that helps."""
        for move in nudge * self._moves() if self.cost < math.inf else ():
            for step in move, -move:
                before = self.cost
                while self._try(self._times + step):
                    pass
                if self.cost < before:
                    break

    def _even_timings(self) -> Floats:
        """(timings, stops, 2). The weight goes from foot to foot at even times, which start and end in several ways."""
        holds, duration, count = self._holds, self._duration, len(self._holds)
        if not holds:
            return self._times[None]
        changes = count + 1 - holds[0].is_first - holds[-1].is_second
        starts, ends = _EDGES.T * min(1, duration / 0.6)
        starts, ends = (starts, duration - ends) if changes > 1 else 2 * [duration * _MIDDLES]
        marks = np.zeros((len(starts), count + 1))
        marks[:, -1], first = duration, int(holds[0].is_first)
        marks[:, first : first + changes] = starts[:, None] + np.outer(ends - starts, np.linspace(0, 1, changes))
        shared = self._overlap(marks) / 2
        shared[:, 0] = shared[:, -1] = 0
        stances = np.stack([marks[:, :-1] - shared[:, :-1], marks[:, 1:] + shared[:, 1:]], axis=2)
        lacking = np.maximum(1.1 * _SHORTEST_STANCE - np.diff(stances), 0) * self._is_free.all(axis=1, keepdims=True)
        stances = (stances + lacking * [-0.5, 0.5]).clip([0, 0.01], [duration - 0.01, duration])
        times = np.tile(self._times, (len(starts), 1, 1))
        times[:, :count] = np.where(self._is_free, stances, [0, duration])
        return times

    def _moves(self) -> Floats:
        """Each change of feet, all of them in a swell, each stance, and each edge."""
        count = 2 * len(self._holds)
        edges = np.eye(count, self._times.size)
        swell = np.sin(np.pi * self._times.ravel() / self._duration)
        moves = np.vstack([edges[1:-1:2] + edges[2::2], swell, edges[::2] + edges[1::2], edges])
        moves = moves.reshape(len(moves), -1, 2)
        moves[:, : count // 2] *= self._is_free
        moves[:, count // 2 :] = 0
        return moves[moves.any(axis=(1, 2))]

    def _overlap(self, times: Floats) -> Floats:
        return np.interp(self._speeds[0] + (self._speeds[1] - self._speeds[0]) * times / self._duration, *_OVERLAPS)

    def _try(self, times: Floats) -> bool:
        cost = self._price + self._timing_price(times.tolist(), self._overlap(times[:, 0]).tolist())
        if cost < self.cost:
            cost += self._place(times) + self._crossing_price()
        if is_better := cost < self.cost - 0.02:
            self.cost, self._times = cost, times
        return is_better

    def _timing_price(self, times: list[list[float]], overlaps: list[float]) -> float:
        """Infinite for times that cannot be, and zero for those that people use."""
        holds, price = self._holds, 0.0
        for hold, (on, off) in zip(holds, times, strict=False):
            if off - on <= (0 if hold.is_first or hold.is_second else _SHORTEST_STANCE):
                return math.inf
        for a, b in self._swings:
            if (span := times[b][0] - times[a][1]) < _SHORTEST_SWING:
                return math.inf
            price += (max(_USUAL_SWING[0] - span, 0) / 0.05) ** 2 * (max(a, b) < len(holds))
            price += (max(span - _USUAL_SWING[1], 0) / 0.2) ** 2
        for n in range(1, len(holds)):
            if not (holds[n].is_first or holds[n - 1].is_second):
                price += (max(overlaps[n] - 0.03 - times[n - 1][1] + times[n][0], 0) / 0.04) ** 2
        return price

    def _place(self, times: Floats) -> float:
        from kinograph_spacetime._transition.steps.pendulum_kernel import price_steps

        given = self._path, self._stops, self._links, times, self._duration / (len(self._path) - 1)
        return price_steps(*given, self._leeway, self._physical, self._scratch, self._feet_down, self._offsets)

    def _places(self) -> Floats:
        return self._stops[:, 0] + self._offsets[self._links[:, 0]]

    def _crossing_price(self) -> float:
        count = len(self._holds)
        places, unknowns = self._places()[:count], self._links[:count, 0]
        apart = ((places[1:] - places[:-1]) * self._stops[1:count, 2]).sum(axis=1)
        short = np.maximum(0.06 - apart, 0) * (unknowns[1:] != unknowns[:-1])
        return float(short @ short) / 0.05**2

    def plan(self) -> Plan:
        self._place(self._times)
        first, last, footholds = self._first, len(self._path) - 1, []
        runs = self._overlap(self._times[:, 0]) < 0
        places, floor = self._places() * self._scale, np.array([0, first.floor, 0])
        for n, hold in enumerate(self._holds):
            on, off = self._times[n].tolist()
            hold = hold._replace(on=on * self._time_scale, off=off * self._time_scale, runs=bool(runs[n]))
            if not (hold.is_first or hold.is_second):
                half = np.linalg.norm(first.soles[hold.foot, 1] - first.soles[hold.foot, 0]) / 2
                toward = turn_about_y(self._headings[n] + 0.1 * (1 - 2 * hold.foot))[:, 2]  # Toes point a little out.
                hold = hold._replace(places=places[n] + floor + np.outer([-half, half], toward))
            footholds.append(hold)
        path = (self._path[:, 0] + self._offsets[: last + 1]) * self._scale + floor
        shift = self._shift + self._offsets[last] * self._scale
        return Plan(self._duration * self._time_scale, self._turn, shift, tuple(footholds), path, self.cost)
