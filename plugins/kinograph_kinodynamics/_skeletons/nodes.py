"""From a motion to a system, and from its states back to a motion."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import Field

from kinograph import InputError, node
from kinograph.model import Body, Contacts, Motion
from kinograph.systems import States, System, Tension
from kinograph_kinodynamics._settings import Damping
from kinograph_kinodynamics._skeletons.springs import DAMPING, TENSION, make_springs
from kinograph_kinodynamics._skeletons.supports import least_heights, planted_freedom
from kinograph_kinodynamics._skeletons.system import SkeletonSystem


@node
def skeleton(
    motion: Motion,
    body: Body,
    contacts: Contacts | None = None,
    *,
    tension: Tension | dict[str, Tension] = TENSION,
    damping: Damping | dict[str, Damping] = DAMPING,
    sag: Annotated[float, Field(ge=0, le=10)] = 0.0,
    plant: bool = True,
) -> System:
    """Make a body follow its clip on springs, so that it lags, overshoots and follows through.

    Args:
        tension: From 0, floppy, to 1, the source itself. Or a table by part or joint, such as
            {default = 0.7, arms = 0.3, left_hand = 0}. The root keeps to the source unless "root" is named.
        damping: Under 1 a joint swings past its pose, and over 1 it creeps up to it. Also a number or a table.
        sag: The weight, in g, that the joints do not hold up. At 0 a held pose is the source's; at 1 limbs sag.
        plant: Keep feet, and whatever else bears weight, where the source has them.
    """
    if len(body.masses) != motion.skeleton.joint_count:
        raise InputError("the body must be that of this motion")
    if contacts:
        contacts.check_fit(motion, body)
    freedom = np.ones((motion.frame_count, motion.skeleton.joint_count))
    if contacts and plant:
        freedom = planted_freedom(motion, body, contacts)
    floors = least_heights(motion, body, contacts) if contacts and body.points else None
    return SkeletonSystem(motion, body, make_springs(motion, body, tension, damping, sag), freedom, floors)


@node
def to_motion(system: System, states: States | None = None) -> Motion:
    """The motion that a skeleton's states make. Without states, the clip that it follows, with any edits."""
    if not isinstance(system, SkeletonSystem):
        raise InputError(f"only a skeleton's states make a motion, and this is a {type(system).__name__}")
    return system.motion if states is None else system.motion.with_poses(system.whole_clip(states))
