"""Playing a script from its start or from part of an earlier take."""

from __future__ import annotations

import math

import numpy as np

from kinograph import InputError, progress
from kinograph.model import Floats, Ints
from kinograph_flesh._character.message import Creature
from kinograph_flesh._physics.stepping import advance
from kinograph_flesh._playing.driving import drive_of
from kinograph_flesh._playing.opening import opening_state
from kinograph_flesh._playing.pacing import divergence
from kinograph_flesh._playing.script import Script, Stepping, Take
from kinograph_flesh._playing.sharing import shared_seconds
from kinograph_flesh._playing.stage import Stage

_SAME_TIME = 1e-6
_STOPS_AT_ONCE = 60
_MOST_NUMBERS = 250_000_000


def play(creature: Creature, script: Script, pacing: Stepping, earlier: Take | None = None) -> Take:
    """As much as can be is taken from `earlier`."""
    stage = Stage(creature, script.world, pacing)
    times, frames, firsts = _stops(script.boundaries, pacing.fps)
    if len(times) * stage.state_size > _MOST_NUMBERS:
        raise InputError(f"{len(frames)} frames of this cage would take over 2 GB: lower fps, nodes or the durations.")
    states, gauges = np.empty((len(times), stage.state_size)), np.zeros((len(times), stage.gauge_size))
    if earlier:
        stage.check_fit(earlier)
    if earlier is None or (keep := shared_seconds(earlier.script, script)) is None:
        done, states[0] = 0, opening_state(stage, script).whole
    else:
        shared = min(len(times), np.searchsorted(earlier.times, keep + _SAME_TIME))
        done = int(np.cumprod(earlier.times[:shared] == times[:shared]).sum()) - 1
        states[: done + 1], gauges[: done + 1] = earlier.states[: done + 1], earlier.gauges[: done + 1]
    model = stage.flesh(), stage.bones(), stage.surroundings(), stage.pacing()
    for number, (act, first, last) in enumerate(zip(script.acts, firsts, firsts[1:], strict=False)):
        if done >= last:
            continue
        begun, state = stage.view(states[first]), stage.view(states[done].copy())
        drive = drive_of(creature, act, stage.bounds, script.world.gravity, begun.pose[0], begun.rates[0])
        while done < last:
            progress(f"{times[done]:.1f} of {times[-1]:.1f} s")
            end = min(done + _STOPS_AT_ONCE, last)
            rows = slice(done + 1, end + 1)
            done += advance(*model, drive, state, times[done : end + 1] - times[first], states[rows], gauges[rows])
            if done < end:
                place = f'after {times[done]:.3f} s, in phase {number + 1} ("{act.name}")'
                raise InputError(f"the simulation diverged {place}: {divergence(stage, act, state, model[1].frames)}")
    return Take(script, pacing, times, frames, states, gauges)


def _stops(boundaries: Floats, fps: float) -> tuple[Floats, Ints, list[int]]:
    """The times of frames and boundaries together, and the places of each kind among them."""
    frames = np.arange(math.floor((boundaries[-1] + _SAME_TIME) * fps) + 1) / fps
    nearest = np.round(boundaries * fps) / fps
    snapped = np.where(np.abs(boundaries - nearest) < _SAME_TIME, nearest, boundaries.round(9))
    times = np.union1d(frames, snapped)
    return times, np.searchsorted(times, frames), np.searchsorted(times, snapped).tolist()
