"""Planning the steps of a body with any number of feet. The root's path is the paper's, and each foot keeps up."""

from __future__ import annotations

import math

import numpy as np

from kinograph.mechanics import turn_about_y
from kinograph.model import GRAVITY, Floats
from kinograph_spacetime._transition.steps.plans import Foothold, Plan, align_by_velocity, cubic_path
from kinograph_spacetime._transition.steps.seams import Seam

_AT_REST, _STAYS = 0.3, 0.003  # For an adult, in m/s and metres.
_REACH, _SHORTEST_SWING = 0.35, 0.15  # Shares of the body's height, and of the transition.


def plan_strides(first: Seam, second: Seam, duration: float, turn: float, scale: float) -> Plan:
    turn, shift = align_by_velocity(first, second, duration, turn)
    is_resting = max(math.hypot(*first.velocity), math.hypot(*second.velocity)) < _AT_REST * scale**0.5
    if is_resting:
        turn, shift = _align_by_supports(first, second, turn, shift)
    second, footholds = second.moved(turn, shift), list[Foothold]()
    path = cubic_path(first, second, duration, 33)[:, 0]
    for foot in range(len(first.down)):
        stays = np.abs(second.places[foot] - first.places[foot]).max() < _STAYS * scale
        if stays and first.down[foot].any() and second.down[foot].any():
            footholds.append(Foothold(foot, True, True, 0, duration))
        else:
            ends = foot, first, second
            footholds += _one_step(*ends, duration) if is_resting else _strides(*ends, path, duration)
    return Plan(duration, turn, shift, tuple(footholds), path)


def _one_step(foot: int, first: Seam, second: Seam, duration: float) -> list[Foothold]:
    late = 0.4 * ((foot + foot // 2) % 2)  # Diagonal feet step together.
    leaving = Foothold(foot, True, False, 0, (0.1 + late) * duration)
    arriving = Foothold(foot, False, True, (0.5 + late) * duration, duration)
    return [hold for hold, seam in ((leaving, first), (arriving, second)) if seam.down[foot].any()]


def _strides(foot: int, first: Seam, second: Seam, path: Floats, duration: float) -> list[Foothold]:
    """Footholds are even in the distance that the body travels, and each is kept while it is within reach."""
    times, height = np.linspace(0, duration, len(path)), max(first.com[1] - first.floor, 1e-3)
    homes = path + np.linspace(first.homes[foot], second.homes[foot], len(path))
    travel = np.r_[0, np.linalg.norm(np.diff(path[:, ::2], axis=0), axis=1).cumsum()] + 1e-6 * times
    ahead = (path[-1] - path[0]) * [1, 0, 1] / travel[-1]
    # Alexander's rule for animals of any size: a stride is 2.3 hip heights times the Froude number to the power 0.3.
    stride = 2.3 * height * ((travel[-1] / duration) ** 2 / (GRAVITY * height)) ** 0.3
    reach, ends = min(0.32 * stride, _REACH * height), []
    for seam, at, sense in (first, 0, 1), (second, -1, -1):
        lead = float((seam.soles[foot].mean(axis=0) - homes[at]) @ ahead)
        swung = np.clip((sense * lead + reach) / (2 * reach), 0, 1)
        ends.append(travel[at] + (lead if seam.down[foot].any() else -sense * (reach + swung * (stride - 2 * reach))))
    marks = np.linspace(ends[0], ends[1], max(round((ends[1] - ends[0]) / stride), 1) + 1)
    reach = min(reach, 0.32 * abs(marks[1] - marks[0]))
    ons, offs = np.interp([marks - reach, marks + reach], travel, times)

    along = (first.soles[foot, 1] - first.soles[foot, 0]) * [0.5, 0, 0.5]
    holds, margin = list[Foothold](), _SHORTEST_SWING * duration / max(len(marks) - 2, 1)
    for mark, on, off in zip(marks[1:-1], ons[1:-1], offs[1:-1], strict=True):
        if (on := max(on, margin)) < (off := min(off, duration - margin)):
            place = np.array([np.interp(mark, travel, homes[:, 0]), first.floor, np.interp(mark, travel, homes[:, 2])])
            holds.append(Foothold(foot, False, False, on, off, places=np.array([place - along, place + along])))
    if first.down[foot].any():
        lands = holds[0].on if holds else duration
        holds.insert(0, Foothold(foot, True, False, 0, min(offs[0], 0.4 * lands)))
    if second.down[foot].any():
        left = holds[-1].off if holds else 0.0
        lands = max(ons[-1], left + min(2 * margin, 0.6 * (duration - left)))
        holds.append(Foothold(foot, False, True, lands, duration))
    return holds


def _align_by_supports(first: Seam, second: Seam, turn: float, shift: Floats) -> tuple[float, Floats]:
    """Put the supports that both seams have as near together as they go, with at most a slight further turn."""
    feet, others = first.down & second.down, first.rests & second.rests
    ours, theirs = (np.vstack([seam.places[feet], seam.points[others]]) for seam in (first, second))
    if not len(ours):
        return turn, shift
    a, b = ((points - points.mean(axis=0)) @ [1j, 0, 1] for points in (ours, theirs @ turn_about_y(turn).T))
    if abs(twist := float(np.angle(np.vdot(b, a)))) < 0.3:
        turn += twist
    return turn, (ours - theirs @ turn_about_y(turn).T).mean(axis=0) * [1, 0, 1] + shift * [0, 1, 0]
