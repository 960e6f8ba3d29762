"""Where a foot's or hand's contact points should be, so that they stand still whenever they bear weight."""

from __future__ import annotations

import numpy as np

from kinograph.model import Bools, Floats

_HELD, _RIGID = 1e3, 3.0  # Against 1 for the change itself: a planted point's miss, and the limb's end turning.
_EASE = 0.07  # Seconds: how quickly a change may come and go.


def footholds(positions: Floats, touching: Bools, floors: Floats, drift: Floats, fps: float) -> Floats:
    """The nearest smooth paths to the (N, K, 3) `positions` of one foot or hand.

    A point that is `touching` keeps to its (N, K) height in `floors` and moves with the floor, by `drift` a frame. No
    point goes lower. Where it lands is left to the least squares.
    """
    stays = touching[1:] & touching[:-1]
    slips = np.diff(positions, axis=0) - drift
    changes, nowhere = np.zeros(positions.shape), np.zeros(touching.shape, bool)
    changes[..., ::2] = _least_change(nowhere, changes[..., ::2], stays, -slips[..., ::2], fps)
    lifts, pressed = (floors - positions[..., 1])[..., None], touching
    for _ in range(4):
        changes[..., 1:2] = _least_change(pressed, lifts, nowhere[1:], lifts[1:], fps)
        if not (sunk := (changes[..., 1] < lifts[..., 0] - 1e-4) & ~pressed).any():
            break
        # Only the deepest frames of a dip are held, so that a swinging toe grazes the floor and does not drag.
        depth = np.pad(np.where(sunk, lifts[..., 0] - changes[..., 1], 0), ((1, 1), (0, 0)))
        pressed = pressed | (sunk & (depth[1:-1] >= depth[2:]) & (depth[1:-1] >= depth[:-2]))
    return positions + changes


def _least_change(placed: Bools, places: Floats, stepped: Bools, steps: Floats, fps: float) -> Floats:
    """(N, K, C) changes that equal `places` where `placed`, and grow by `steps` into the next frame where `stepped`."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    count, points = placed.shape
    each = sparse.eye_array(count * points, format="csr")
    rates = each[points:] - each[:-points]
    bends = rates[points:] - rates[:-points]
    turning = sparse.kron(sparse.eye_array(count), np.eye(points) - 1 / points)
    place_rows, step_rows = _HELD * each[placed.ravel()], _HELD * _EASE * fps * rates[stepped.ravel()]
    rows = sparse.vstack([each, (_EASE * fps) ** 2 * bends, _RIGID * turning, place_rows, step_rows])
    pulls = _HELD * (place_rows.T @ places[placed] + _EASE * fps * step_rows.T @ steps[stepped])
    return splu(sparse.csc_array(rows.T @ rows), permc_spec="NATURAL").solve(np.asarray(pulls)).reshape(places.shape)
