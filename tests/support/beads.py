"""A System as a plugin might write one: beads on a string, each pulled by a spring to where it is keyed."""

from dataclasses import dataclass, replace

import numpy as np

from kinograph import InputError
from kinograph.model import Floats
from kinograph.modes import Modes
from kinograph.systems import System

_STEPS = 3


@dataclass(frozen=True, eq=False)
class Beads(System):
    """`path` is (frames, 3 x beads). Each bead has its own frequency, and is tied to the one before by `tie`."""

    path: Floats
    frequencies: Floats
    ratio: float = 0.4
    tie: float = 40.0

    @property
    def fps(self):
        return 30.0

    @property
    def frame_count(self):
        return len(self.path)

    @property
    def control_names(self):
        return tuple(f"bead{number // 3}" for number in range(self.path.shape[1]))

    def kinematic(self, frames):
        return self.path[frames]

    def simulate(self, frames, window, edits=None):
        states = []
        for number, frame in enumerate(frames):
            own = self.edited(edits.first, edits.offsets[number]) if edits else self
            states.append(own._play(max(frame - round(window * self.fps), 0), frame)[-1])
        return np.array(states)

    def simulate_fully(self):
        return np.array(self._play(0, self.frame_count - 1))

    def edited(self, first, offsets):
        path = self.path.copy()
        path[first : first + len(offsets)] += offsets
        return replace(self, path=path)

    def modes(self):
        speed = np.abs(np.diff(self.path, axis=0)).max() * self.fps
        ones = np.ones(len(self.frequencies))
        return Modes(self.frequencies, self.ratio * ones, speed / self.frequencies, speed * ones)

    def points(self, states):
        return states.reshape(len(states), -1, 3)

    def point(self, name):
        if name not in self.control_names:
            raise InputError(f'there is no bead "{name}"')
        return int(name.removeprefix("bead"))

    def point_rates(self, state, point):
        return np.eye(3, len(state), 3 * point)

    def pose_error(self, states, wanted):
        return wanted - states

    def _play(self, start, end):
        step, rates = 1 / (self.fps * _STEPS), np.repeat(self.frequencies, 3)
        states, velocity = [self.path[start]], (self.path[start] - self.path[max(start - 1, 0)]) * self.fps
        for frame in range(start, end):
            place = states[-1]
            for share in np.arange(_STEPS) / _STEPS:
                lag = (1 - share) * self.path[frame] + share * self.path[frame + 1] - place
                pull = rates**2 * lag - 2 * self.ratio * rates * velocity
                pull[3:] += self.tie * (lag[3:] - lag[:-3])
                velocity = velocity + step * pull
                place = place + step * velocity
            states.append(place)
        return states


def swinging_beads(count=3, frames=120, seed=0):
    random = np.random.default_rng(seed)
    phases, times = random.uniform(0, 6, 3 * count), np.arange(frames)[:, None] / 30
    return Beads(0.3 * np.sin(5 * times + phases), random.uniform(10, 20, count))
