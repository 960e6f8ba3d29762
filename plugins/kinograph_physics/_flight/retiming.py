"""Changing how long a flight, or a whole clip, lasts. The frame rate stays."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kinograph.mechanics import resample_poses, smoothstep
from kinograph.model import Contacts, Floats, Motion

_EASE = 0.2  # The share of a span, at each end, over which the limbs change speed.


def retime_spans(motion: Motion, contacts: Contacts, steps: Mapping[tuple[int, int], int]) -> tuple[Motion, Contacts]:
    """Give each (first, last) span of frames a new number of steps. Frames outside the spans are kept as they are."""
    poses, sources, shown, done = [], [], [], 0
    for (first, last), count in sorted(steps.items()):
        if count == last - first:
            continue
        warp = _warp(last - first, count)[1:-1]
        poses += [motion.poses[done : first + 1], resample_poses(motion.skeleton, motion.poses[first : last + 1], warp)]
        inside = np.clip(np.rint(first + warp), first + 1, max(last - 1, first + 1))
        sources += [np.arange(done, first + 1), inside.astype(int)]
        shown += [np.arange(done, first + 1), first + warp]
        done = last
    rest = np.arange(done, motion.frame_count)
    frames = np.concatenate([*sources, rest])
    retimed = (
        motion.with_poses(np.concatenate([*poses, motion.poses[done:]]), np.concatenate([*shown, rest]))
        if shown
        else motion
    )
    return retimed, replace(contacts, support=contacts.support[frames], touching=contacts.touching[frames])


def _warp(old: int, new: int) -> Floats:
    """The old time of each of `new` + 1 frames. It leaves and arrives at the old speed, so that limbs do not jerk."""
    middles = (np.arange(new) + 0.5) / new
    # A much longer span eases over less of it, or time would have to run backwards in the middle.
    ramp = np.clip(np.minimum(middles, 1 - middles) / (_EASE * min(old / new, 1)), 0, 1)
    plateau = smoothstep(ramp)
    return np.r_[0, np.cumsum(1 + plateau * (old - new) / plateau.sum())]


def scale_time(motion: Motion, size: float, *, resize: bool = False) -> Motion:
    """Time a motion for a body `size` times as large: it takes sqrt(size) times as long. `resize` scales it too."""
    skeleton, (lead_in, poses) = motion.skeleton, np.split(motion.poses, [motion.lead_in])
    frames = np.arange(math.floor((len(poses) - 1) * math.sqrt(size) + 1e-9) + 1) / math.sqrt(size)
    if len(poses) > 1:
        poses = resample_poses(skeleton, poses, frames)
    poses = np.concatenate([lead_in, poses])
    if resize:
        skeleton, poses = (
            replace(skeleton, offsets=skeleton.offsets * size),
            poses * np.where(skeleton.dof_slides, size, 1),
        )
    return replace(motion.with_poses(poses, np.r_[: motion.lead_in, motion.lead_in + frames]), skeleton=skeleton)
