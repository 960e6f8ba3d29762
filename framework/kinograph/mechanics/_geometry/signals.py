"""Smoothing, differentiating and fitting curves that are sampled once a frame."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from kinograph.model import GRAVITY, Bools, Floats


def low_pass(values: Floats, fps: float, cutoff: float, order: int = 2) -> Floats:
    """A Butterworth filter run both ways along axis 0, with the ends mirrored.

    The gain is 1 / (1 + (f / cutoff)^(2 order)). It is applied to the spectrum, so any length and rate will do.
    Mirroring flattens a slope at the ends: filter velocities or accelerations, not positions.
    """
    from scipy.fft import dct, idct

    if len(values) < 2:
        return values
    frequencies = np.arange(len(values)) * fps / (2 * len(values))
    gain = 1 / (1 + (frequencies / cutoff) ** (2 * order))
    return idct((dct(values, axis=0).T * gain).T, axis=0, overwrite_x=True)


def steps_to_frames(steps: Floats) -> Floats:
    """N values from the N - 1 that hold between frames: the mean of each frame's two sides."""
    if not len(steps):
        return np.zeros((1, *steps.shape[1:]))
    return np.concatenate([steps[:1], (steps[:-1] + steps[1:]) / 2, steps[-1:]])


def smooth_velocity(positions: Floats, fps: float, cutoff: float) -> Floats:
    """In each frame, without what is faster than `cutoff` hertz."""
    return low_pass(steps_to_frames(np.diff(positions, axis=0) * fps), fps, cutoff)


def rate_at_frames(steps: Floats, fps: float) -> Floats:
    """N rates of change from the N - 1 values that hold between frames. The end frames repeat their neighbours'."""
    if len(steps) < 2:
        return np.zeros((len(steps) + 1, *steps.shape[1:]))
    rates = np.diff(steps, axis=0) * fps
    return np.concatenate([rates[:1], rates, rates[-1:]])


def smoothstep(share: Floats) -> Floats:
    """From 0 to 1 as `share` goes from 0 to 1, with no slope at either end."""
    share = np.clip(share, 0, 1)
    return share * share * (3 - 2 * share)


def frames_from(mask: ArrayLike) -> Floats:
    """How far each frame is from the nearest that is True."""
    mask = np.asarray(mask)
    frames = np.arange(len(mask), dtype=np.float64)
    before = np.maximum.accumulate(np.where(mask, frames, -1e9))
    after = np.minimum.accumulate(np.where(mask, frames, 1e9)[::-1])[::-1]
    return np.minimum(frames - before, after - frames)


def fade_outside(values: Floats, known: Bools, fade: float) -> Floats:
    """(N, ...) values where they are known. Outside, those at the edges blend into each other and fade over frames."""
    if not known.any():
        return np.zeros_like(values)
    frames = np.arange(len(values))
    before = np.maximum.accumulate(np.where(known, frames, known.argmax()))
    after = np.minimum.accumulate(np.where(known, frames, frames[known][-1])[::-1])[::-1]
    share = smoothstep((frames - before) / np.maximum(after - before, 1))
    envelope = 1 - smoothstep(frames_from(known) / fade)
    return (((1 - share) * values[before].T + share * values[after].T) * envelope).T


def fit_parabola(heights: Floats, fps: float) -> tuple[float, Floats]:
    """The downward acceleration, in g, of the parabola nearest to these heights, and the residuals."""
    times = (np.arange(len(heights)) - (len(heights) - 1) / 2) / fps
    curve = np.polyfit(times, heights, 2)
    return float(-2 * curve[0] / GRAVITY), heights - np.polyval(curve, times)
