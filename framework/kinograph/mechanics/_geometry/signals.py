"""Smoothing sampled curves."""

from __future__ import annotations

import numpy as np

from kinograph.model import Floats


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
