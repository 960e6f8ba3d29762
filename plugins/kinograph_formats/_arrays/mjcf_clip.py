"""Writing any clip as a MuJoCo model and its qpos."""

from __future__ import annotations

import numpy as np

from kinograph.formats import Content
from kinograph.model import Body, Capsule
from kinograph_formats._arrays.mjcf import mjcf_bytes
from kinograph_formats._arrays.npz_writer import npz_bytes

_RADIUS = 0.05


def mjcf_files(content: Content) -> dict[str, bytes]:
    """Both files, by suffix. The model starts at the first frame after the lead-in, on the clip's floor."""
    motion, skeleton = content.motion, content.motion.skeleton
    body, floor = content.body or _balls(skeleton.joint_count), content.contacts.floor if content.contacts else 0.0
    model = mjcf_bytes(skeleton, body, motion.poses[motion.lead_in], floor=floor)
    return {".xml": model, ".npz": npz_bytes(skeleton, motion.poses, motion.fps)}


def _balls(count: int) -> Body:
    """For what has no body: a kilogram at each joint, since MuJoCo moves nothing weightless."""
    shapes = tuple(Capsule(joint, (0, 0, 0), (0, 0, 0), _RADIUS, _RADIUS) for joint in range(count))
    inertias = np.tile(0.4 * _RADIUS**2 * np.eye(3), (count, 1, 1))
    return Body(np.ones(count), np.zeros((count, 3)), inertias, shapes=shapes)
