"""Whether a change is worth making."""

from __future__ import annotations

import numpy as np

from kinograph.model import Assessment, Bools, Floats
from kinograph_physics._audit.measures import valid_frames

SCORE_GAIN, GAINS = 1.0, (0.1, 0.005, 0.003)
"""The least that is worth a change: in points of score, or in any part of `quality_of`. Capture is no more exact."""


def objection_to(source: Assessment, tried: Assessment, friction: float) -> str | None:
    gain = tried.audit.score - source.audit.score
    if gain < 0:
        return f"the repair would have lowered the score to {tried.audit.score:g}"
    if gain >= SCORE_GAIN or source.motion.frame_count != tried.motion.frame_count:
        return None
    if not (changed := (source.motion.poses != tried.motion.poses).any(axis=1)).any():
        return None
    before, after = (quality_of(each, changed, friction) for each in (source, tried))
    return "the repair would have gained next to nothing" if (after - before < GAINS).all() else None


def quality_of(clip: Assessment, frames: Bools, friction: float) -> Floats:
    """The share of these frames that is valid, and their typical skating and sinking, negated, for an adult."""
    series, valid = clip.measures.series, valid_frames(clip.motion, clip.contacts, clip.measures, friction)
    skate, depth = np.median(np.nan_to_num(series["skate"][frames])), np.percentile(series["penetration"][frames], 75)
    return np.array([valid[frames].mean(), -skate / clip.body.time_scale, -depth / clip.body.scale])
