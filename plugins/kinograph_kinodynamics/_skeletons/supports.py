"""What the floor asks of a loose skeleton: to keep to the source where it bears weight, and to stay above it."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import contact_positions
from kinograph.model import Body, Contacts, Floats, Motion, runs_of

_EASE = 0.25  # Seconds in which an adult's limb firms up before it lands, and lets go after it lifts.
_CUSHION = 0.005  # Metres above the floor at which it begins to push.


def planted_freedom(motion: Motion, body: Body, contacts: Contacts) -> Floats:
    """(frames, J): 0 for each joint between the root and a point that touches, and 1 well before and after."""
    freedom, frames = np.ones((motion.frame_count, motion.skeleton.joint_count)), np.arange(motion.frame_count)
    for point, touching in zip(body.points, contacts.touching.T, strict=True):
        if touching.any():
            edges = np.array(runs_of(touching)).ravel() - np.tile([0, 1], len(runs_of(touching)))
            after = np.searchsorted(edges, frames)
            gaps = np.abs(frames - edges[np.clip([after - 1, after], 0, len(edges) - 1)]).min(axis=0) * ~touching
            chain = motion.skeleton.lineage(point.joint)
            freedom[:, chain] = np.minimum(freedom[:, chain], gaps[:, None] / (motion.fps * _EASE * body.scale**0.5))
    return freedom


def least_heights(motion: Motion, body: Body, contacts: Contacts) -> Floats:
    """(frames, K): each point may come down to the floor, or as far as the source already has it."""
    positions = contact_positions(motion.skeleton, body, motion.poses)
    resting = contacts.floor_under(positions) + [point.radius for point in body.points]
    return np.minimum(resting + _CUSHION * body.scale, positions[..., 1])
