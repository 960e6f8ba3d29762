"""Judging a repair from the clip that it wrote: with a fresh body and fresh contacts."""

import numpy as np

import kinograph_physics as physics
import kinograph_spacetime as spacetime
from kinograph.mechanics import contact_positions, joint_positions
from kinograph.model import GRAVITY, Support, runs_of
from kinograph_rig.plugin import carry_helpers

_EDGE = 0.04
"""Seconds at each end of a point's contact, in which it is still arriving or leaving."""


def whole_repair(clip, **settings):
    """The repaired motion of an `Audited` clip, and the stretches that were left."""
    paths, _ = physics.flight_paths(clip.motion, clip.body, clip.contacts, gravity=settings.get("gravity", 1.0))
    motion, untouched, paths = spacetime.repair(clip.motion, clip.body, clip.contacts, paths, **settings)
    motion, _ = physics.angular_momentum(motion, clip.body, clip.contacts, paths, blend=0)
    return carry_helpers(motion, clip.motion, clip.body), untouched.stretches


def valid_frames(clip, gravity=1.0):
    """Which frames have explained support, and which are valid. In flight, the force is not smoothed."""
    series, support = clip.measures.series, clip.contacts.support
    raw = np.pad(np.diff(series["com"], 2, axis=0), ((1, 1), (0, 0)), "edge") * clip.motion.fps**2 / GRAVITY
    raw[clip.motion.lead_in] = raw[clip.motion.lead_in + 1]
    falls = np.linalg.norm(raw + np.array([0, gravity, 0]), axis=1) < 0.03
    force = series["force"]
    grips = np.hypot(force[:, 0], force[:, 2]) <= np.maximum(force[:, 1], 0.03)
    stands = grips & ~(series["cop_distance"] > 0.01)
    on_limbs = [point.is_foot or point.part.endswith("hand") for point in clip.body.points]
    lies = clip.contacts.touching[:, np.logical_not(on_limbs)].any(axis=1)
    explained = (support == Support.FLIGHT) | ((support == Support.GROUND) & ~lies)
    return explained, explained & np.where(support == Support.FLIGHT, falls, stands)


def planted(clip):
    """The speeds over the floor, unsmoothed, and the depths, of feet's points in each frame that they are planted."""
    motion, contacts = clip.motion, clip.contacts
    points = contact_positions(motion.skeleton, clip.body, motion.poses)
    heights = points[..., 1] - [point.radius for point in clip.body.points] - contacts.floor_under(points)
    speeds = np.linalg.norm((np.diff(points, axis=0) * motion.fps - contacts.floor_velocity)[..., ::2], axis=2)
    edge, found = round(_EDGE * motion.fps), [np.empty((2, 0))]
    for k, point in ((k, point) for k, point in enumerate(clip.body.points) if point.is_foot):
        # A heel that is coming down counts as touching before it is planted.
        lowest = heights[:, [other.part == point.part for other in clip.body.points]].min(axis=1)
        for start, end in runs_of(contacts.touching[:, k] & (heights[:, k] < lowest + 0.01 * clip.body.scale)):
            frames = np.arange(start + edge, end - edge - 1)
            found.append([speeds[frames, k], -heights[frames, k]])
    return np.concatenate(found, axis=1)


def body_joints(clip, motion):
    """(N, J, 3) positions of the joints that weigh something, after the lead-in."""
    return joint_positions(
        motion.skeleton, motion.poses[clip.motion.lead_in :], np.flatnonzero(clip.body.masses).tolist()
    )


def distance(clip, first, second):
    return float(np.linalg.norm(body_joints(clip, first) - body_joints(clip, second), axis=2).mean())


def acceleration(clip, motion):
    """RMS of the joints', unsmoothed."""
    return float(np.sqrt((np.diff(body_joints(clip, motion), 2, axis=0) ** 2).sum(axis=2).mean())) * motion.fps**2
