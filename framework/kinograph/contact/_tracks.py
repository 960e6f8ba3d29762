"""The curves that contacts and measures are read from, for the frames after the lead-in."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from kinograph.contact._params import CONTACT
from kinograph.mechanics import centre_of_mass, smooth_velocity, sole_positions
from kinograph.model import Body, Contacts, Floats, Motion


class ContactTracks:
    """Row 0 is the first frame after the lead-in. Seconds and hertz that are given are an adult's.

    Attributes:
        com, soles: (N, 3) and (N, K, 3): the centre of mass, and the bottom of each contact point.
    """

    def __init__(self, motion: Motion, body: Body) -> None:
        self.body, self.fps, self.scale, self.time_scale = body, motion.fps, body.scale, body.time_scale
        self.com = centre_of_mass(motion, body, slice(motion.lead_in, None))
        self.soles = sole_positions(motion.skeleton, body, motion.poses[motion.lead_in :])
        self.count, self.parts = len(self.com), body.points_by_part
        self.is_foot = np.array([point.is_foot for point in body.points], dtype=bool)

    def frames(self, seconds: float) -> int:
        """At least 1."""
        return max(round(seconds * self.time_scale * self.fps), 1)

    def heights(self, contacts: Contacts) -> Floats:
        """(N, K): each sole above the floor, or the support under it."""
        return self.soles[:, :, 1] - contacts.floor_under(self.soles)

    @cached_property
    def sole_velocities(self) -> Floats:
        return smooth_velocity(self.soles, self.fps, CONTACT.cutoff / self.time_scale)

    @cached_property
    def com_velocity(self) -> Floats:
        return smooth_velocity(self.com, self.fps, CONTACT.body_cutoff / self.time_scale)
