"""Masks and series over frames."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import smoothstep
from kinograph.model import Bools, Floats


def frames_from(mask: Bools) -> Floats:
    """How far each frame is from the nearest that is True."""
    frames = np.arange(len(mask), dtype=np.float64)
    before = np.maximum.accumulate(np.where(mask, frames, -1e9))
    after = np.minimum.accumulate(np.where(mask, frames, 1e9)[::-1])[::-1]
    return np.minimum(frames - before, after - frames)


def carried_out(values: Floats, known: Bools, fade: float) -> Floats:
    """(N, ...) values where they are known. Outside, those at the edges blend into each other and fade over frames."""
    if not known.any():
        return np.zeros_like(values)
    frames = np.arange(len(values))
    before = np.maximum.accumulate(np.where(known, frames, known.argmax()))
    after = np.minimum.accumulate(np.where(known, frames, frames[known][-1])[::-1])[::-1]
    share = smoothstep((frames - before) / np.maximum(after - before, 1))
    envelope = 1 - smoothstep(frames_from(known) / fade)
    return (((1 - share) * values[before].T + share * values[after].T) * envelope).T


def between_frames(values: Floats, frames: Floats) -> Floats:
    """(N, ...) values at fractional frames."""
    before = np.clip(frames.astype(np.int64), 0, len(values) - 2)
    return values[before] + ((frames - before) * (values[before + 1] - values[before]).T).T
