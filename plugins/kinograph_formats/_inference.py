"""Working out what a file does not state, from the body's shape and where it stands. All in the file's own units."""

from __future__ import annotations

import math
import os
from statistics import median

import numpy as np

from kinograph import InputError
from kinograph.formats import UNITS
from kinograph.mechanics import LimbPair, bone_lengths, find_limb_pairs, joint_positions
from kinograph.model import ADULT_SIZE, Floats, Ints, Skeleton
from kinograph_formats._conventions import TO_Y_UP

_STATURE_PER_LEG = 1.5  # A leg here runs along the bones, from the pelvis to the tip of the toe.
_UPS = np.array([rotation[1] for rotation in TO_Y_UP.values()])
_LIKELIER_UP = np.array([{"y": 0.45, "z": 0.1}.get(up, -0.3) for up in TO_Y_UP])
_RARITY = {"m": 0.0, "cm": 0.0, "mm": 0.3, "inch": 1.0, "cmu": 1.0, "dm": 1.0}

LEAD_IN_EVIDENCE = "they lead into the clip far faster than a body moves"


def check_lead_in(given: int | None, count: int, file: str | os.PathLike[str]) -> None:
    if given is not None and not 0 <= given < count:
        raise InputError(f"lead_in must be from 0 to {count - 1}, but is {given}", file)


def sample_frames(count: int) -> Ints:
    """A few from all over a clip, past any added opening pose."""
    return np.linspace(min(count // 4, 8), count - 1, min(count, 24)).astype(np.int64)


class Figure:
    """A few poses of a body, without the helper bones that could stray anywhere."""

    def __init__(self, skeleton: Skeleton, poses: Floats) -> None:
        positions = joint_positions(skeleton, np.vstack([poses, np.zeros(skeleton.dof_count)]))
        self._skeleton, self.positions, self.rest = skeleton, positions[:-1], positions[-1:]
        self.pairs = find_limb_pairs(skeleton, self.positions)
        if self.pairs:
            trunk = skeleton.common_ancestor([pair.base for pair in self.pairs])
            tips = [chain[-1] for pair in self.pairs for chain in pair.chains]
            self.joints = sorted({joint for tip in tips for joint in skeleton.lineage(tip) if joint >= trunk})
            self.size = _STATURE_PER_LEG * self.pairs[0].length
        else:
            self.joints = list(range(skeleton.joint_count))
            self.size = float(bone_lengths(skeleton, self.positions).sum())
        self._heights = self.positions[:, self.joints] @ _UPS.T / (self.size or 1.0)
        self._lowest = np.sort(self._heights.min(axis=1), axis=0)

    def floor_distance(self, up: str, other_poses: Floats | None = None) -> float:
        """How far the body's lowest point typically is from zero, in body sizes."""
        if other_poses is None:
            lowest = self._lowest[:, list(TO_Y_UP).index(up)]
        else:
            heights = joint_positions(self._skeleton, other_poses, self.joints) @ TO_Y_UP[up][1]
            lowest = np.sort(heights.min(axis=1)) / (self.size or 1.0)
        return abs(float(lowest[len(lowest) // 3]))

    def up_axis(self) -> tuple[str, str]:
        """The axis along which the legs hang and the floor is near zero, and that evidence in words."""
        if not self.pairs:
            return "y", "the usual one: there are no legs to tell by"
        standing, at_rest = (_UPS @ _rise(self.pairs[0], positions) for positions in (self.positions, self.rest))
        on_floor = np.exp(-((self._lowest[len(self._lowest) // 3] / 0.12) ** 2))
        lies = (self._lowest[0] > 0) & (self._heights.max(axis=1).mean(axis=0) < 0.3)
        best = int(np.argmax(standing + 0.3 * at_rest + 0.7 * (on_floor + lies) + _LIKELIER_UP))
        return list(TO_Y_UP)[best], "the legs stand along it" if standing[best] > 0.5 else "the body lies on that floor"

    def unit(self) -> tuple[float, str]:
        """The usual unit that gives the most believable size, and the evidence in words."""
        if not self.size:
            return UNITS["cm"], "a guess: there are no bones to measure"
        if not self._stands_like_a_person():
            name = min(_RARITY, key=lambda name: abs(math.log(self.size * UNITS[name] / 1.5)) + _RARITY[name])
            return UNITS[name], "a guess, from the size of a body that is not a standing person's"

        def oddness(name: str) -> float:
            ratio = math.log(self.size * UNITS[name] / ADULT_SIZE)
            return max(ratio / 0.35, -ratio / 0.8)  # Children are commoner than giants.

        if fitting := [name for name in _RARITY if oddness(name) <= 1]:
            name = min(fitting, key=lambda name: oddness(name) + 0.35 * _RARITY[name])
            doubt = f", but only just: about {self.size * UNITS[name]:.1f} m" * (oddness(name) > 0.45)
            return UNITS[name], f"it gives the body a human size{doubt}"
        for name in (name for name in ("m", "cm") if ADULT_SIZE < self.size * UNITS[name] < 3.2):
            return UNITS[name], f"it gives a game character's size: about {self.size * UNITS[name]:.1f} m"
        adult = float(f"{ADULT_SIZE / self.size:.3g}")
        return adult, "no usual unit gives a human height, so the body is taken as an adult"

    def could_have_up(self, up: str) -> bool:
        """Whether to believe a file's up axis: yes, unless the body stands on another floor, at rest too."""
        best = self.up_axis()[0]
        if len(self.pairs) < 2 or best == up or self.floor_distance(best) > 0.15:
            return True
        rise, at_rest = (_rise(self.pairs[0], positions) for positions in (self.positions, self.rest))
        return bool(rise @ TO_Y_UP[best][1] < 0.7 or max(rise @ TO_Y_UP[up][1], at_rest @ TO_Y_UP[up][1]) > 0.5)

    def could_have_unit(self, unit: float) -> bool:
        """Whether to believe a file's unit. A wrong one is out by ten times or more, so toys and giants pass."""
        if not self.pairs:
            return True
        least, most = (0.4, 6.0) if self._stands_like_a_person() else (0.05, 12.0)
        return least <= self.size * unit <= most

    def _stands_like_a_person(self) -> bool:
        """Whether the legs are mostly in line with a trunk that carries arms."""
        if len(self.pairs) < 2:
            return bool(self.pairs)
        legs, arms = self.pairs[:2]
        trunk = (self.positions[:, arms.base] - self.positions[:, legs.base]).mean(axis=0)
        return bool(_rise(legs, self.positions) @ trunk >= 0.6 * np.linalg.norm(trunk))


def _rise(legs: LimbPair, positions: Floats) -> Floats:
    """The mean direction from the feet to the hips."""
    first, second = legs.chains
    rise = 2 * positions[:, legs.base] - positions[:, first[-1]] - positions[:, second[-1]]
    return (rise / np.maximum(np.linalg.norm(rise, axis=1, keepdims=True), 1e-300)).mean(axis=0)


def count_false_frames(skeleton: Skeleton, poses: Floats, fps: float, figure: Figure) -> int:
    """How many opening frames are an added pose, perhaps held, and a blend out of it.

    They end in a jump that is far faster and more abrupt than what follows. A filter that was run over the jump
    leaves a ripple, which is false too.
    """
    head = poses[: math.ceil(1.5 * fps) + 16]
    held = int(np.argmax((head != head[0]).any(axis=1))) - 1
    if held < 0 or len(head) - held < 5 or not figure.size:
        return 0
    blend = max(math.ceil(0.08 * fps), 2)
    positions = joint_positions(skeleton, head[held : held + 3 * blend + 4], figure.joints) / figure.size
    steps, kinks = (np.linalg.norm(np.diff(positions, order, axis=0), axis=2).mean(axis=1) for order in (1, 2))
    blend = min(blend, len(kinks) // 2)
    usual_step, usual_kink = median(steps[blend:].tolist()), median(kinks[blend:].tolist())
    if not np.isfinite(kinks).all():
        return 0
    if steps[: 1 if held else 3].max() < max(2.5 * usual_step, 0.01) or kinks[:blend].max() < max(6 * usual_kink, 0.01):
        return 0
    abrupt = int(np.flatnonzero(kinks[:blend] > max(3 * usual_kink, 0.004))[-1]) + 1
    # A snappy keyframed move out of a hold eases in and out: only a bare cut ends a hold.
    return 0 if held and abrupt > 1 else held + abrupt
