"""The first guess of Fang and Pollard's section 6: one pose, carried from hold to hold."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import Derivatives, Dynamics, EffectiveRoot
from kinograph.model import Character, FixedContact, Floats, Timeline


def guess_poses(character: Character, timeline: Timeline, times: Floats) -> Floats:
    """(N, D) poses. In each contact the effective root is put on its hold, and straight lines join those poses."""
    pose = character.poses.get("stand", np.zeros(character.skeleton.dof_count))
    turned, phases = np.zeros(len(pose)), timeline.phases
    keys: dict[float, Floats] = {}
    for index, phase in enumerate(phases):
        pose, turn = character.pose(phase.pose) if phase.pose else pose, np.zeros(len(pose))
        turn[[character.dof(name) for name in phase.turn]] = list(phase.turn.values())
        # A contact is kept up to a flight or an end. Between two contacts there must be time to travel.
        ends = [end for end, other in ((0, index - 1), (1, index + 1)) if not _holds_in(timeline, other)]
        for fraction in [0.5, *ends] if phase.holds else ():
            placed = [_on_hold(character, pose + turned + fraction * turn, hold) for hold in phase.holds]
            keys[index + fraction] = np.mean(placed, axis=0)
        turned = turned + turn
        if not phase.holds and not _holds_in(timeline, index + 1):
            keys[index + 1] = _without_slides(character, pose + turned)
        if index == 0 and not phase.holds:
            keys[0] = _without_slides(character, pose)
    places = np.array(sorted(keys))
    columns = np.array([keys[place] for place in places]).T
    key_times = timeline.clock(places)
    return np.column_stack([_interpolate(times, key_times, column) for column in columns])


def _holds_in(timeline: Timeline, index: int) -> bool:
    return 0 <= index < len(timeline.phases) and bool(timeline.phases[index].holds)


def _without_slides(character: Character, pose: Floats) -> Floats:
    pose = pose.copy()
    pose[character.skeleton.slides(0)] = np.nan
    return pose


def _interpolate(times: Floats, key_times: Floats, values: Floats) -> Floats:
    known = np.isfinite(values)
    return np.interp(times, key_times[known], values[known]) if known.any() else np.zeros(len(times))


def _on_hold(character: Character, pose: Floats, hold: FixedContact) -> Floats:
    skeleton, patch = character.skeleton, character.patch(hold.patch)
    states = np.zeros((1, 3, len(pose)))
    states[0, 0] = pose
    states[0, 0, skeleton.turns(0)] += hold.heading * skeleton.dof_axes[skeleton.turns(0), 1].round()
    states[0, 0, skeleton.slides(0)] = skeleton.dof_axes[skeleton.slides(0)] @ hold.position
    return EffectiveRoot(Derivatives(Dynamics(skeleton, character.body)), (patch.joint, patch.centre)).to_skeleton(
        states
    )[0, 0]
