"""The axis of a knee or an elbow, on any rig."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics._kinematics.rotations import unit_vectors
from kinograph.model import Floats

_SLIGHT_BEND = 0.02  # The squared sine of a bend that says as much about the axis as its usual direction does.
_LEAST_BEND = np.sin(np.radians(4))  # A joint that never bends further shows no axis.


def hinge_axis(upper: Floats, lower: Floats, rotations: Floats, usual: Floats | None = None) -> tuple[Floats, float]:
    """The unit axis about which a clip bends a joint, and the share of its bending that is about that axis.

    Args:
        upper, lower: (N, 3): the bones that end and begin at the joint. A positive turn leads from one to the other.
        rotations: (N, 3, 3), of the frame that the axis is wanted in.
        usual: In that frame. It decides for a limb that hardly bends, whose share is 0.
    """
    bends = np.einsum("nji,nj->ni", rotations, np.cross(unit_vectors(upper), unit_vectors(lower)))
    sizes = np.linalg.norm(bends, axis=1)
    axis = sizes @ bends / len(sizes)  # Slight bends say little of it.
    share = float(np.linalg.norm(axis) / np.mean(sizes**2)) if sizes.max() >= _LEAST_BEND else 0.0
    axis = axis if usual is None else axis + _SLIGHT_BEND * unit_vectors(usual)
    return axis / np.linalg.norm(axis) if np.linalg.norm(axis) > 1e-12 else np.eye(3)[0], share
