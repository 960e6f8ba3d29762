"""Segment inertias of young men, from Table 4 of P. de Leva, "Adjustments to Zatsiorsky-Seluyanov's segment
inertia parameters", Journal of Biomechanics 29(9), 1996.
"""

from __future__ import annotations

from typing import NamedTuple

STATURE, MASS = 1.741, 73.0
HIPS_TO_SHOULDERS = 0.5155


class Segment(NamedTuple):
    """`share` is of the body's mass. `centre` and the radii of gyration are fractions of `length`, in metres."""

    share: float
    length: float
    centre: float
    """From the top or the end nearer to the trunk; from the heel for a foot."""
    sagittal: float
    transverse: float
    longitudinal: float


SEGMENTS = {
    "head": Segment(0.0694, 0.2429, 0.5002, 0.303, 0.315, 0.261),
    "upper_trunk": Segment(0.1596, 0.2421, 0.5066, 0.505, 0.320, 0.465),
    "middle_trunk": Segment(0.1633, 0.2155, 0.4502, 0.482, 0.383, 0.468),
    "lower_trunk": Segment(0.1117, 0.1457, 0.6115, 0.615, 0.551, 0.587),
    "upper_arm": Segment(0.0271, 0.2817, 0.5772, 0.285, 0.269, 0.158),
    "forearm": Segment(0.0162, 0.2689, 0.4574, 0.276, 0.265, 0.121),
    "hand": Segment(0.0061, 0.0862, 0.7900, 0.628, 0.513, 0.401),
    "thigh": Segment(0.1416, 0.4222, 0.4095, 0.329, 0.329, 0.149),
    "shank": Segment(0.0433, 0.4403, 0.4395, 0.251, 0.246, 0.102),
    "foot": Segment(0.0137, 0.2581, 0.4415, 0.257, 0.245, 0.124),
}
