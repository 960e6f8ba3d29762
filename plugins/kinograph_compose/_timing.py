"""The nodes that trim, filter and resample. False opening frames pass through untouched."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from kinograph import InputError, limits, node
from kinograph.mechanics import resample_poses
from kinograph.model import Motion
from kinograph_compose._smoothing import smoothed_poses

Instant = Annotated[float, Field(ge=0)]

SLACK = 1e-3  # Of a frame: files and people round their times.
_PASSED, _STEEPNESS = 0.4, 10  # Of the new rate: 99% is left at 0.3 of it, and 1% at half.
MOST_VALUES = limits.VALUES.most


@node
def trim(
    motion: Motion, *, start: Instant | None = None, end: Instant | None = None, in_frames: bool = False
) -> Motion:
    """Keep a stretch of a clip. Time counts from its frame 0, as in an audit.

    Args:
        start: In seconds. The first frame at or after it is kept.
        end: In seconds. The last frame at or before it is kept. It may lie beyond the clip.
        in_frames: Take start and end as frame numbers instead, with end left out.
    """
    if in_frames and any(number is not None and number % 1 for number in (start, end)):
        raise InputError("start and end must be whole numbers when they count frames.")
    count, scale = motion.frame_count, 1.0 if in_frames else motion.fps
    first = math.ceil(min((start or 0) * scale, count) - SLACK)
    stop = count if end is None else min(math.floor(min(end * scale, count) + SLACK) + (not in_frames), count)
    if stop <= max(first, motion.lead_in):
        span = f"frames {motion.lead_in} to {count}"
        span += f" ({motion.lead_in / motion.fps:.4g} to {(count - 1) / motion.fps:.4g} s)"
        asked = f"{start or 0:g} to {'the end' if end is None else format(end, 'g')}"
        raise InputError(f"trimming from {asked} leaves nothing of a motion that has {span}.")
    if (first, stop) == (0, count):
        return motion
    kept = replace(motion, lead_in=max(motion.lead_in - first, 0))
    return kept.with_poses(motion.poses[first:stop], np.arange(first, stop, dtype=np.float64))


@node
def filter(motion: Motion, *, cutoff: Annotated[float, Field(gt=0)] | None = None) -> Motion:
    """Smooth away jitter, with a Butterworth filter that is run both ways and so delays nothing.

    Args:
        cutoff: In hertz. Movement at this frequency is halved, and at twice this, 6% is left. 6 suits most
            capture. By default nothing is filtered.
    """
    if cutoff is None:
        return motion
    lead_in, poses = np.split(motion.poses, [motion.lead_in])
    return motion.with_poses(np.vstack([lead_in, smoothed_poses(motion.skeleton, poses, motion.fps, cutoff)]))


@node
def resample(motion: Motion, *, rate: Annotated[float, Field(ge=0.1, le=100_000)] | None = None) -> Motion:
    """Change the frame rate and keep the speed. Movement that is too fast for a lower rate is filtered out first.

    Args:
        rate: In frames a second. By default it stays as it is.
    """
    if rate is None or rate == motion.fps:
        return motion
    skeleton, (lead_in, poses) = motion.skeleton, np.split(motion.poses, [motion.lead_in])
    count = math.floor((len(poses) - 1) * rate / motion.fps + SLACK) + 1
    if count * skeleton.dof_count > MOST_VALUES:
        raise InputError(f"a rate of {rate:g} would give {count:,} frames, which is too many. Trim the clip first.")
    frames = np.minimum(np.arange(count) * motion.fps / rate, len(poses) - 1)
    if rate < motion.fps:
        poses = smoothed_poses(skeleton, poses, motion.fps, _PASSED * rate, _STEEPNESS)
    if len(poses) > 1:
        poses = resample_poses(skeleton, poses, frames)
    result = motion.with_poses(np.vstack([lead_in, poses]), np.r_[: motion.lead_in, motion.lead_in + frames])
    return result.at_rate(rate)
