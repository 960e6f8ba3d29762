"""Telling whether a clip is a loop already."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.mechanics._kinematics.forward import joint_positions
from kinograph.model import Floats, Ints, Skeleton

_EXACT = 2e-4
"""Metres: what rounding in a file can do."""


class Loop(NamedTuple):
    """Frame n + `period` is frame n, moved by `travel`."""

    period: int
    travel: Floats

    def unrolled(self, count: int, margin: int) -> tuple[Ints, Floats]:
        """For frames from -`margin` to `count` + `margin`, the frame that each repeats and how far it is moved."""
        laps, frames = np.divmod(np.arange(-margin, count + margin), self.period)
        return frames, np.outer(laps, self.travel)


def find_loop(
    skeleton: Skeleton, poses: Floats, links: list[int], scale: float, *, is_certain: bool = False
) -> Loop | None:
    """A loop's last frame repeats its first, or leads into it as smoothly as any frame leads into the next.

    Only the joints in `links` are judged, since markers and helpers need not travel with the body. `scale` is its size
    relative to an adult.
    """
    if len(poses) < 8:
        return None
    start, end = (joint_positions(skeleton, poses[frames], links) for frames in (slice(0, 4), slice(-4, None)))
    roughness = max(_size(np.diff(side, 2, axis=0)) for side in (start, end))
    step = max(_size(np.diff(side - side.mean(axis=1, keepdims=True), axis=0)) for side in (start, end))
    exact, found = _EXACT * scale, []
    # Where the first frame should be, if the closing frame is repeated and if it is not.
    for period, before, foreseen, allowed in (
        (len(poses) - 1, end[-2], end[-1], max(0.3 * step, exact)),
        (len(poses), end[-1], 2 * end[-1] - end[-2], min(2 * roughness + exact, step)),
    ):
        travel = (foreseen - start[0]).mean(axis=0) * [1, 0, 1]
        miss, kink = _size(foreseen - start[0] - travel), _size(foreseen - before - (start[1] - start[0]))
        if is_certain or (miss < allowed and kink < 3 * roughness + exact):
            found.append((miss, Loop(period, travel * (np.linalg.norm(travel) > allowed))))
    return min(found, key=lambda each: each[0])[1] if found else None


def _size(vectors: Floats) -> float:
    return float(np.linalg.norm(vectors, axis=-1).mean())
