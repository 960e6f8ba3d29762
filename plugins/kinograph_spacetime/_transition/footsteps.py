"""Planning where a biped's feet go in a transition, and so where the second clip must lie.

Every order of steps that leads from the first clip's supports to the second's is tried, with several timings. For
each, linear least squares on a point mass over its feet places the new footholds, the second clip and the body's path.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import smoothstep, turn_about_y
from kinograph.model import GRAVITY, Floats
from kinograph_spacetime._transition.seams import Seam

_SPAN = 0.05
# What costs 1, for an adult, in metres and seconds.
_TIPPING, _SWING, _LEAN, _PUSH = 0.04, 22.0, 0.55, 3.0
_HALF_STANCE, _REACH, _QUICKEST_STEP = 0.08, 0.44, 0.33
_GAITS = (1.6, 2.2, 3.0, 4.5), (0.12, -0.02, -0.1, -0.15)
"""At these speeds, how long both feet are down at each step. Below zero, neither is."""


class Foothold(NamedTuple):
    """A foot is down from `on` to `off`. It is the one that a clip has at its seam, or a new one at `places`."""

    foot: int
    on: float
    off: float
    is_first: bool
    is_second: bool
    runs: bool = False
    places: Floats | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    """The second clip is turned about Y and then shifted. `path` is the centre of mass, at even times."""

    duration: float
    turn: float
    shift: Floats
    footholds: tuple[Foothold, ...]
    path: Floats
    cost: float


def blended_path(first: Seam, second: Seam, duration: float, share: Floats) -> Floats:
    """The paper's root path: the velocity on the floor changes linearly, and the height is interpolated."""
    path = (
        first.com
        + duration * np.outer(share, first.velocity)
        + duration * np.outer(share**2 / 2, second.velocity - first.velocity)
    )
    path[:, 1] = first.com[1] + smoothstep(share) * (second.com[1] - first.com[1])
    return path


def plan_plainly(first: Seam, second: Seam, duration: float, turn: float, scale: float) -> Plan:
    """For any number of feet: each stays while it can reach, then swings to where the second clip has it."""
    turn += first.heading - second.heading
    turned = second.moved(turn, np.array([0, first.floor - second.floor, 0]))
    path = blended_path(first, turned, duration, np.linspace(0, 1, 15))
    shift = path[-1] - turned.com + [0, first.floor - second.floor, 0]
    arrived, count, footholds = second.moved(turn, shift), len(first.down), list[Foothold]()
    stay = 0.12 * scale / max(math.hypot(*first.velocity), math.hypot(*second.velocity), 1e-6)
    for foot, (starts, ends) in enumerate(np.array([first.down, second.down]).any(axis=2).T):
        if starts and ends and np.abs(arrived.places[foot] - first.places[foot]).max() < 0.003 * scale:
            footholds.append(Foothold(foot, 0, duration, True, True))
            continue
        late = 0.4 * ((foot + foot // 2) % 2) * (count > 1)  # Diagonal feet step together.
        footholds += [Foothold(foot, 0, min(stay, (0.1 + late) * duration), True, False)] * bool(starts)
        footholds += [Foothold(foot, duration - min(stay, (0.5 - late) * duration), duration, False, True)] * bool(ends)
    return Plan(duration, turn, shift, tuple(footholds), path, 0.0)


def plan_steps(
    first: Seam, second: Seam, duration: float, turn: float, scale: float, *, physical: bool, thorough: bool
) -> Plan:
    """If `thorough`, the times of the two best orders of steps are then tuned, one after another."""
    pace, best = scale**0.5, dict[tuple[object, ...], Plan]()

    def placed(holds: Sequence[Foothold]) -> Plan:
        return _placed(first, second, holds, duration, turn, scale, physical)

    for plan in sorted(map(placed, _schedules(first, second, duration, pace)), key=lambda plan: plan.cost):
        best.setdefault(tuple((hold.foot, hold.is_first, hold.is_second) for hold in plan.footholds), plan)
    plans = list(best.values())[:2]
    for n, plan in enumerate(plans if thorough else ()):
        for nudge in (0.06 * pace, 0.03 * pace)[: 1 + (plan.cost > 12)] if plan.cost < 3 * plans[0].cost + 1 else ():
            for edge in range(2 * len(plan.footholds)):
                for step in nudge, -nudge:
                    before = plan
                    while (holds := _nudged(plan.footholds, edge, step)) and _is_gait(
                        holds, first, second, duration, pace
                    ):
                        if (trial := placed(holds)).cost > plan.cost - 0.05:
                            break
                        plans[n] = plan = trial
                    if plan is not before:
                        break
    return min(plans, key=lambda plan: plan.cost, default=None) or plan_plainly(first, second, duration, turn, scale)


def _nudged(holds: tuple[Foothold, ...], edge: int, step: float) -> list[Foothold] | None:
    """With a landing, or a lifting, moved. Where that leaves both feet down for less, the other foot's goes along."""
    n, lifts = divmod(edge, 2)
    if holds[n].is_second if lifts else holds[n].is_first:
        return None
    result = list(holds)
    result[n] = holds[n]._replace(off=holds[n].off + step) if lifts else holds[n]._replace(on=holds[n].on + step)
    if not lifts and n and not holds[n - 1].is_second and not holds[n].runs:
        result[n - 1] = holds[n - 1]._replace(off=holds[n - 1].off + step)
    return result


def _is_gait(holds: list[Foothold], first: Seam, second: Seam, duration: float, pace: float) -> bool:
    """Whether feet are down together, or off together, for about as long as is usual at that speed."""
    for one, other in itertools.pairwise(holds):
        usual = np.interp(_speed(first, second, other.on / duration) / pace, *_GAITS)
        if not (other.is_first or one.is_second) and (one.off - other.on) / pace < usual - 0.06:
            return False
    return all(_is_usable(hold, duration, pace) for hold in holds)


def _excess(amount: float) -> float:
    """A price for passing a bound. It grows only linearly when far, as a better timing may yet mend that."""
    return 0.0 if amount < 0 else amount**2 if amount < 1 else 2 * amount - 1


def _schedules(first: Seam, second: Seam, duration: float, pace: float) -> Iterator[list[Foothold]]:
    """Feet take the weight in turn. -1 stands for the air."""
    heads, tails = (
        [*itertools.permutations(np.flatnonzero(seam.down.any(axis=1)).tolist() or [-1])] for seam in (first, second)
    )
    for head, tail in itertools.product(heads, tails):
        if len(head) == 2 and head == tail:
            yield [Foothold(foot, 0, duration, True, True) for foot in head]
        orders = [(*head, *tail[1:])] * (head[-1] == tail[0])
        for count, lead in itertools.product(range(int(duration / (0.25 * pace)) + 1), (0, 1)):
            order = (*head, *((lead + n) % 2 for n in range(count)), *tail)
            if (count or lead) and all(a != b for a, b in itertools.pairwise(order)):
                orders.append(order)
        for order in orders:
            for changes in _timings(len(order) - 1, duration, pace):
                times, footholds = [0.0, *changes, duration], []
                speeds = [_speed(first, second, time / duration) / pace for time in times]
                shared = pace * np.interp(speeds, *_GAITS) / 2
                for n, foot in ((n, foot) for n, foot in enumerate(order) if foot >= 0):
                    is_first, is_second = n < len(head), n >= len(order) - len(tail)
                    on = 0.0 if is_first else times[n] - shared[n] * (order[n - 1] >= 0)
                    off = duration if is_second else times[n + 1] + shared[n + 1] * (order[n + 1] >= 0)
                    footholds.append(Foothold(foot, on, off, is_first, is_second, shared[n] < 0))
                if all(_is_usable(hold, duration, pace) for hold in footholds):
                    yield footholds


def _speed(first: Seam, second: Seam, share: float) -> float:
    return (1 - share) * math.hypot(*first.velocity[::2]) + share * math.hypot(*second.velocity[::2])


def _timings(changes: int, duration: float, pace: float) -> Iterator[list[float]]:
    if changes < 2:
        yield from ([share * duration] * changes for share in (np.linspace(0.08, 0.92, 7) if changes else [0]))
        return
    edges = np.array([0.04, 0.14, 0.24, 0.36]) * min(pace, duration / 0.6)
    for lead, trail in itertools.product(edges, edges):
        if 0.2 * pace < (duration - lead - trail) / (changes - 1) < (0.8 * pace if changes > 2 else np.inf):
            yield np.linspace(lead, duration - trail, changes).tolist()


def _is_usable(hold: Foothold, duration: float, pace: float) -> bool:
    swings = (hold.is_first or hold.on > 0.04 * pace) and (hold.is_second or hold.off < duration - 0.04 * pace)
    return swings and hold.off - hold.on > (0.0 if hold.is_first or hold.is_second else 0.12 * pace)


def _placed(
    first: Seam, second: Seam, holds: Sequence[Foothold], duration: float, wish: float, scale: float, physical: bool
) -> Plan:
    anchors = [hold.foot for hold in holds if hold.is_first and hold.is_second]
    turn, rise, cost = first.heading - second.heading + wish, first.floor - second.floor, 0.15 * len(holds)
    if anchors:
        foot = anchors[0]
        main = int(np.argmax((1.0 * first.down[foot] + second.down[foot]) * [1, 1.1]))
        twist = (first.foot_heading(foot) - second.foot_heading(foot) - turn + np.pi) % (2 * np.pi) - np.pi
        turn, cost = turn + twist, cost + (twist / 0.25) ** 2
        shift = first.places[foot, main] - turn_about_y(turn) @ second.places[foot, main]
        second = second.moved(turn, shift)
        cost += sum(
            1e3 * (np.abs(first.places[foot] - second.places[foot]).max() > 0.004 * scale) for foot in anchors[1:]
        )
    else:
        turned = second.moved(turn, np.array([0, rise, 0]))
        shift = blended_path(first, turned, duration, np.ones(1))[0] - turned.com + [0, rise, 0]
        second = second.moved(turn, shift)

    spans = int(np.clip(duration / (_SPAN * scale**0.5), 10, 40))
    step, times = duration / spans, np.linspace(0, duration, spans + 1)
    loads = np.array(
        [np.clip(np.minimum(times - h.on + h.is_first, h.off - times + h.is_second) / step + 0.5, 0, 1) for h in holds]
    )
    loads = loads.reshape(len(holds), len(times))
    heights, load, rising = _heights(first, second, np.minimum(loads.sum(axis=0), 1), step, scale)

    # Each quantity on the floor is a row over the unknowns, followed by its constant x and z.
    new = [n for n, hold in enumerate(holds) if not (hold.is_first or hold.is_second)]
    size = spans + len(new)
    unit = np.eye(size, size + 2)
    slack = unit[0] * (not anchors)

    def fixed(vector: Floats) -> Floats:
        return np.concatenate([np.zeros(size), vector[::2]])

    path = np.vstack([fixed(first.com), unit[1:spans], fixed(second.com) + slack])
    padded = np.vstack([path[1] - 2 * step * fixed(first.velocity), path, path[-2] + 2 * step * fixed(second.velocity)])
    accelerations = np.diff(padded, 2, axis=0) / step**2
    spots = np.zeros((len(holds), size + 2))
    for n, hold in enumerate(holds):
        seam = first if hold.is_first else second
        spots[n] = (
            unit[spans + new.index(n)]
            if n in new
            else fixed(seam.places[hold.foot].mean(axis=0)) + slack * (not hold.is_first)
        )

    def at(time: float) -> Floats:
        return np.maximum(1 - np.abs(times - time) / step, 0) @ path

    def heading(time: float) -> float:
        return first.heading + ((second.heading - first.heading + np.pi) % (2 * np.pi) - np.pi) * time / duration

    rows = [unit[:1] / (0.15 * scale)]
    if physical:
        shared = loads.T @ spots / np.maximum(loads.sum(axis=0), 1e-9)[:, None]
        tipping = load[:, None] * (path - shared) - (heights - first.floor)[:, None] * accelerations / GRAVITY
        # Between two feet, the pressure can be anywhere.
        leeway = np.where(loads.sum(axis=0) > 1.2, 3, 1) * _TIPPING * scale * len(times) ** 0.5
        rows += [tipping / leeway[:, None], accelerations / (_PUSH * len(times) ** 0.5)]
    else:
        rows += [accelerations / (0.25 * _PUSH * len(times) ** 0.5)]
    leans = [at(time) - spot for hold, spot in zip(holds, spots, strict=True) for time in (hold.on, hold.off)]
    rows += [lean / (_LEAN * scale) for lean in leans]
    for n in new:
        middle = (holds[n].on + holds[n].off) / 2
        beside = turn_about_y(heading(middle))[:, 0] * _HALF_STANCE * scale * (1 - 2 * holds[n].foot)
        rows.append((spots[n] - at(middle) - fixed(beside)) / (0.1 * scale))
    swings = []
    for foot in 0, 1:
        own = [
            (hold.on, hold.off, spot, 0 * spot) for hold, spot in zip(holds, spots, strict=True) if hold.foot == foot
        ]
        for seam, time, moves in (first, 0.0, 0), (second, duration, 1):
            if not seam.down[foot].any():
                state = (
                    fixed(seam.soles[foot].mean(axis=0)) + moves * slack,
                    fixed(seam.sole_velocities[foot].mean(axis=0)),
                )
                own.insert(len(own) * moves, (time, time, *state))
        for (_, left, start, leaving), (lands, _, end, arriving) in itertools.pairwise(own):
            span = max(lands - left, 0.02)
            if not (leaving.any() or arriving.any()):
                cost += (max(_QUICKEST_STEP - span / scale**0.5, 0) / 0.05) ** 2
            efforts = np.array(
                [(arriving - leaving) / span, 12**0.5 * (end - start - span * (leaving + arriving) / 2) / span**2]
            )
            swings.append(
                efforts
                / (_SWING * max(0.4 + 0.45 * _speed(first, second, (left + lands) / 2 / duration) / scale**0.5, 1))
            )
            rows.append(swings[-1] * (span / duration) ** 0.5)

    matrix = np.vstack(rows)
    solution = np.vstack(
        [np.linalg.solve(matrix[:, :size].T @ matrix[:, :size], -matrix[:, :size].T @ matrix[:, size:]), np.eye(2)]
    )
    cost += float(((matrix @ solution) ** 2).sum()) + 3 * rising
    cost += sum(_excess(float(np.linalg.norm(lean @ solution) / scale - _REACH) / 0.04) for lean in leans)
    cost += sum(_excess(float(np.linalg.norm(efforts @ solution) - 1.2) / 0.3) for efforts in swings)
    places = spots @ solution
    for (a, one), (b, other) in itertools.pairwise(enumerate(holds)):  # Feet do not cross.
        apart = (places[a] - places[b]) @ turn_about_y(heading(other.on))[::2, 0] * (1 - 2 * one.foot) / scale
        cost += (max(0.06 - apart, 0) / 0.05) ** 2 * (
            one.foot != other.foot and (one.is_first, one.is_second) != (other.is_first, other.is_second)
        )
    holds = list(holds)
    for n in new:
        foot, middle = holds[n].foot, (holds[n].on + holds[n].off) / 2
        half = np.linalg.norm(first.soles[foot, 1] - first.soles[foot, 0]) / 2
        toward = turn_about_y(heading(middle) + 0.1 * (1 - 2 * foot))[:, 2]
        holds[n] = holds[n]._replace(places=np.insert(places[n], 1, first.floor) + np.outer([-half, half], toward))
    shift = shift + np.insert(slack @ solution, 1, 0)
    return Plan(duration, turn, shift, tuple(holds), np.insert(path @ solution, 1, heights, axis=1), cost)


def _heights(first: Seam, second: Seam, grounded: Floats, step: float, scale: float) -> tuple[Floats, Floats, float]:
    """The height of the centre of mass, which falls freely between footholds; the load in body weights; and a cost."""
    count = len(grounded)
    heights = np.eye(count, count - 1, -1)
    heights[[0, -1]] = 0
    heights[[0, -1], -1] = first.com[1], second.com[1]
    one = np.eye(count - 1)[-1]
    padded = np.vstack(
        [heights[1] - 2 * step * first.velocity[1] * one, heights, heights[-2] + 2 * step * second.velocity[1] * one]
    )
    loads = np.diff(padded, 2, axis=0) / (step**2 * GRAVITY) + one
    usual = np.outer(np.linspace(first.com[1], second.com[1], count), one)
    grounded = grounded[:, None]
    rows = np.vstack(
        [
            (loads - grounded * one) * (1.2 * grounded + 10 * (1 - grounded) ** 2),
            (heights - usual) * grounded / (0.05 * scale),
        ]
    )
    solution = np.append(np.linalg.solve(rows[:, :-1].T @ rows[:, :-1], -rows[:, :-1].T @ rows[:, -1]), 1)
    load = loads @ solution
    cost = ((rows @ solution) ** 2).sum() + (np.minimum(load, 0) ** 2).sum() * 100
    return heights @ solution, np.maximum(load, 0) * (grounded[:, 0] > 0), float(cost / count)
