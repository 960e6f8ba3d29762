"""From a cut to a closed cycle. Its travel is taken out first, so that what is left should be periodic."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import contact_positions
from kinograph.model import Floats, Motion, as_vector
from kinograph_compose._cycles.choosing import turning_cost
from kinograph_compose._cycles.closing import closed, on_spline, rounded_seam
from kinograph_compose._cycles.cutting import EXACT, Cut
from kinograph_compose._cycles.path import Stride
from kinograph_compose._cycles.planting import planted_poses, slips_of
from kinograph_compose._cycles.subject import Subject

_CALM, _ROUNDS = 0.9, 60  # A seam is rounded off until its acceleration is this share of the peak elsewhere.
_MOST_ROUNDING = 0.015  # Metres, for an adult.
_USUAL_SEAM = 0.7  # A cut is not tried if it could win only by a calmer seam than this.
_SEAM_COST = 0.005  # Metres that a seam with no acceleration is worth against one at the peak.
_SHARP_SEAM = 10  # How many times that it costs to be above the peak.


class Cycle(NamedTuple):
    """P periodic poses in place, and the stride that carries them along.

    Attributes:
        floor_velocity: Of the floor under the travelling cycle. It is not zero for a treadmill.
        distances: (P + 1, landmarks): how far each is from the source, up to the closing frame.
        seam: See `_seam_share`.
    """

    cut: Cut
    poses: Floats
    stride: Stride
    floor_velocity: Floats
    distances: Floats
    seam: float


def best_cycle(subject: Subject, cuts: list[Cut], *, plant: bool) -> Cycle:
    """Of these cuts, the one that stays nearest to its source when it is closed, and has the calmest seam."""
    step = float(np.linalg.norm(np.diff(subject.positions, axis=0), axis=2).mean())
    trials = []
    for cut in cuts:
        first, last = subject.landmarks.positions(cut.poses[[1, -2]])
        stride = subject.kept(Stride.between(first, last), cut.length)
        least_distance = stride.misses(first, last).max() / 2
        lag = abs(cut.length - cut.period) / 2 * step  # How far a change of speed leaves it behind the source.
        trials.append((float(least_distance), float(turning_cost(subject, np.array(stride.turn)) + lag) / 2, cut))
    closings, seam_cost = list[tuple[float, Cycle]](), _SEAM_COST * subject.scale
    for least_distance, handicap, cut in sorted(trials, key=lambda trial: round(trial[0] + trial[1], 4)):
        if any(cost <= least_distance + handicap + seam_cost * _USUAL_SEAM for cost, _ in closings):
            break
        cycle = _close(subject, cut, plant)
        roughness = seam_cost * (cycle.seam + _SHARP_SEAM * (cycle.seam > 1))
        closings.append((round(cycle.distances.max() + handicap + roughness, 5), cycle))
    return min(closings, key=lambda closing: closing[0])[1]


def _close(subject: Subject, cut: Cut, plant: bool) -> Cycle:
    skeleton, body, period, fps = subject.skeleton, subject.body, cut.period, subject.adult_fps
    first, last = subject.landmarks.positions(cut.poses[[1, -2]])
    measured = Stride.between(first, last)
    taken = subject.kept(measured, cut.length)
    stride = taken.straightened() if subject.path == "straight" else taken
    # Holding the figure in place on a treadmill speeds the belt up or slows it down.
    belt_run = subject.floor_velocity * cut.length / subject.fps
    new_run = belt_run - (measured.travel - taken.travel) * [1, 0, 1] * belt_run.any()

    source = taken.move_poses(skeleton, cut.poses, -np.arange(-1, period + 2) / period, subject.fixed)
    poses = closed(skeleton, source, cut.has_margins, fps)
    seam = _seam_share(subject, poses, stride)
    is_good_loop = cut.is_whole and seam <= 1 and stride.misses(first, last).max() < 2 * EXACT * subject.scale
    if not is_good_loop:
        if seam > 1:
            poses, _ = _calmed(subject, poses, stride)  # First too, so that planting undoes what it does to the feet.
        if plant and body and (contacts := subject.contacts):
            shown = subject.motion.lead_in + np.rint(cut.frames[1:-2]).astype(int) % len(subject.poses)
            floor = as_vector(new_run * subject.fps / period)
            contacts = replace(
                contacts, support=contacts.support[shown], touching=contacts.touching[shown], floor_velocity=floor
            )
            slips = slips_of(contact_positions(skeleton, body, source[1:-1]), taken, belt_run / period)
            poses = planted_poses(Motion(skeleton, poses, subject.fps), body, contacts, stride, slips)
        poses = on_spline(skeleton, poses, fps)
        seam = _seam_share(subject, poses, stride)
        if seam > (1 if cut.is_whole else _CALM):
            poses, seam = _calmed(subject, poses, stride)
    misses = subject.landmarks.positions(np.r_[poses, poses[:1]]) - subject.landmarks.positions(source[1:-1])
    return Cycle(cut, poses, stride, new_run * subject.fps / period, np.linalg.norm(misses, axis=2), seam)


def _calmed(subject: Subject, poses: Floats, stride: Stride) -> tuple[Floats, float]:
    """A seam may fall on a heel's strike, or on a hitch in a keyed loop."""
    skeleton, fps, landmarks = subject.skeleton, subject.adult_fps, subject.landmarks
    share, places = _seam_share(subject, poses, stride), landmarks.positions(poses)
    for _ in range(_ROUNDS):
        if share <= _CALM:
            break
        rounded = on_spline(skeleton, rounded_seam(skeleton, poses, fps), fps)
        new_share, moves = _seam_share(subject, rounded, stride), landmarks.positions(rounded) - places
        if new_share > share - 1e-3 or np.linalg.norm(moves, axis=2).max() > _MOST_ROUNDING * subject.scale:
            break  # The acceleration is the movement's own.
        poses, share = rounded, new_share
    return poses, share


def _seam_share(subject: Subject, poses: Floats, stride: Stride) -> float:
    """The acceleration within a frame of the seam over the peak elsewhere, by the landmarks' greatest or their mean."""
    frames = np.arange(-2, len(poses))
    points = stride.move_points(subject.landmarks.positions(poses)[frames], frames / len(poses))
    sizes = np.linalg.norm(np.diff(points, 2, axis=0), axis=2)
    if len(sizes) <= 3:
        return 0.0
    return max(float(each[:3].max() / (each[3:].max() + 1e-9)) for each in (sizes.max(axis=1), sizes.mean(axis=1)))
