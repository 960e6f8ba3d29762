"""Keeping a loop a loop: it is repaired between copies of itself, and both its ends get the same correction."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.mechanics import joint_positions
from kinograph.model import Floats, Ints, Skeleton


class Loop(NamedTuple):
    """Frame n + `period` is frame n, moved by `travel`."""

    period: int
    travel: Floats

    def unrolled(self, count: int, margin: int) -> tuple[Ints, Floats]:
        """For frames from -`margin` to `count` + `margin`, the frame that each repeats and how far it is moved."""
        laps, frames = np.divmod(np.arange(-margin, count + margin), self.period)
        return frames, np.outer(laps, self.travel)


def find_loop(skeleton: Skeleton, poses: Floats, scale: float) -> Loop | None:
    """A loop's last frame repeats its first, or leads into it as smoothly as any frame leads into the next."""
    if len(poses) < 8:
        return None
    start, end = (joint_positions(skeleton, poses[frames]) for frames in (slice(0, 4), slice(-4, None)))
    roughness = np.mean([np.linalg.norm(np.diff(side, 2, axis=0), axis=2).mean() for side in (start, end)])
    pace = np.mean(
        [
            np.linalg.norm(np.diff(side - side.mean(axis=1, keepdims=True), axis=0), axis=2).mean()
            for side in (start, end)
        ]
    )
    # Where the first two frames are foreseen from the last ones, if the closing frame is repeated and if it is not.
    for period, foreseen, allowed in (
        (len(poses) - 1, end[-1], max(2e-4 * scale, 0.3 * pace)),
        (len(poses), 2 * end[-1] - end[-2], min(1.5 * roughness + 2e-4 * scale, pace)),
    ):
        travel = (foreseen - start[0]).mean(axis=0) * [1, 0, 1]
        onwards = foreseen - end[period - len(poses) - 1] - (start[1] - start[0])
        is_smooth = np.linalg.norm(onwards, axis=1).mean() < 3 * roughness + 2e-4 * scale
        if is_smooth and np.linalg.norm(foreseen - start[0] - travel, axis=1).mean() < allowed:
            return Loop(period, travel * (np.linalg.norm(travel) > allowed))
    return None
