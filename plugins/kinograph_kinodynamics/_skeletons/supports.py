"""What the floor asks of a loose skeleton: to keep to the source where it bears weight, and to stay above it."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import contact_positions, frames_from
from kinograph.model import Body, Contacts, Floats, Motion

_EASE = 0.25  # Seconds in which an adult's limb firms up before it lands, and lets go after it lifts.
_CUSHION = 0.005  # Metres above the floor at which it begins to push.


def planted_freedom(motion: Motion, body: Body, contacts: Contacts) -> Floats:
    """(frames, J): 0 for each joint between the root and a point that touches, and 1 well before and after."""
    freedom = np.ones((motion.frame_count, motion.skeleton.joint_count))
    for point, touching in zip(body.points, contacts.touching.T, strict=True):
        if touching.any():
            gaps = frames_from(touching)
            chain = motion.skeleton.lineage(point.joint)
            freedom[:, chain] = np.minimum(freedom[:, chain], gaps[:, None] / (motion.fps * _EASE * body.time_scale))
    return freedom


def least_heights(motion: Motion, body: Body, contacts: Contacts) -> Floats:
    """(frames, K): each point may come down to the floor, or as far as the source already has it."""
    positions = contact_positions(motion.skeleton, body, motion.poses)
    resting = contacts.floor_under(positions) + [point.radius for point in body.points]
    return np.minimum(resting + _CUSHION * body.scale, positions[..., 1])
