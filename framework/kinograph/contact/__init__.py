"""What touches the floor and when, what the floor can supply, and keeping feet planted on it. See `docs/contact.md`."""

from kinograph.contact._detect import detect_contacts, redetect_contacts
from kinograph.contact._floor import read_supports
from kinograph.contact._foot_lock import FootLock, lock_feet, lockable_points, plan_foot_lock
from kinograph.contact._support import (
    SupportPolygon,
    slid_to_level,
    support_distance,
    support_outline,
    support_polygon,
    support_radius,
    underside,
)
from kinograph.contact._tracks import ContactTracks
from kinograph.contact._treadmill import treadmill_velocity
from kinograph.contact._wrench import Wrench, friction_pyramid, needed_wrench, torque_about

__all__ = [
    "ContactTracks",
    "FootLock",
    "SupportPolygon",
    "Wrench",
    "detect_contacts",
    "friction_pyramid",
    "lock_feet",
    "lockable_points",
    "needed_wrench",
    "plan_foot_lock",
    "read_supports",
    "redetect_contacts",
    "slid_to_level",
    "support_distance",
    "support_outline",
    "support_polygon",
    "support_radius",
    "torque_about",
    "treadmill_velocity",
    "underside",
]
