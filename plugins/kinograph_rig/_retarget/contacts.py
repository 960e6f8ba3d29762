"""Carrying a clip's contacts over to another humanoid, on a level floor."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinograph.contact import ContactTracks
from kinograph.mechanics import contact_positions, low_pass, sole_positions
from kinograph.model import Bools, Contacts, Floats, Motion, Surface, runs_of
from kinograph_rig._body.anatomy import LIMBS, Anatomy
from kinograph_rig._body.parts import SIDES

_NOISE, _CLEAR = 0.004, 0.03  # Metres, for an adult: capture error in a sole's height, and all that it need clear.
_SLIDE = 0.15  # Metres. A contact that travels so far does so on purpose.


class Carried(NamedTuple):
    """`ends` lists each foot's and hand's points. `clearances` are their least heights, exact where they touch."""

    contacts: Contacts
    ends: list[list[int]]
    clearances: Floats


def carry_contacts(motion: Motion, contacts: Contacts, source: Anatomy, target: Anatomy, scale: float) -> Carried:
    """A point does as its namesake does, or else as its like on the same limb."""
    shape, named = (motion.frame_count, len(target.body.points)), [point.name for point in source.body.points]
    touching, clearances, ends = np.zeros(shape, bool), np.zeros(shape), []
    tracks = ContactTracks(motion, source.body)
    for name in (f"{side}_{limb[-1]}" for side in SIDES for limb in LIMBS.values()):
        theirs, ours = _points(source, name), _points(target, name)
        if not (theirs and ours):
            continue
        firm, heights = _held(tracks, contacts, theirs)
        for rank, n in enumerate(ours):
            like = [k for k, point in enumerate(theirs) if named[point] == target.body.points[n].name]
            front = [*range(len(ours) > 1, len(theirs))]
            like = like or (front if front and 2 * rank + 1 >= len(ours) else [0])
            touching[motion.lead_in :, n] = firm[:, like].any(axis=1)
            clearances[motion.lead_in :, n] = heights[:, like].min(axis=1) * scale
        if target.body.points[ours[0]].is_foot or touching[:, ours].any():
            ends.append(ours)
    floor, (x, y, z) = _floor(target), (speed * scale for speed in contacts.floor_velocity)
    supports = tuple(_scaled(surface, scale, floor - contacts.floor * scale) for surface in contacts.supports)
    level = Contacts(contacts.support, touching, floor, floor_velocity=(x, y, z), supports=supports)
    return Carried(level, ends, clearances)


def _points(anatomy: Anatomy, end: str) -> list[int]:
    """The contact points of a foot or a hand, from back to front."""
    skeleton, body, stance = anatomy.skeleton, anatomy.body, anatomy.stance[None]
    below = skeleton.subtree(anatomy.parts[end])
    points = [n for n, point in enumerate(body.points) if point.part == end or point.joint in below]
    along = contact_positions(skeleton, body, stance)[0, points] @ anatomy.rotations(stance)[end][0, :, 2]
    return [points[k] for k in np.argsort(along, kind="stable")]


def _held(tracks: ContactTracks, contacts: Contacts, points: list[int]) -> tuple[Bools, Floats]:
    """When a limb's points touch and do not slide on purpose, and how far they clear the floor."""
    touching, heights = contacts.touching[-tracks.count :, points], tracks.heights(contacts)[:, points]
    if (down := np.flatnonzero(touching.any(axis=1))).size:  # Captured feet stand a little over or under the floor.
        heights -= np.interp(np.arange(len(heights)), down, heights[down].min(axis=1))[:, None]
    velocities = tracks.sole_velocities[:, points] - contacts.floor_velocity
    speeds = np.linalg.norm(velocities, axis=2)
    slips = velocities[np.arange(tracks.count), speeds.argmin(axis=1)]
    for start, end in runs_of(touching.any(axis=1)):
        if np.linalg.norm(slips[start:end].sum(axis=0)) / tracks.fps > _SLIDE * tracks.scale:
            touching[start:end] &= speeds[start:end] < _SLIDE * tracks.time_scale
    return touching, np.clip(low_pass(heights, tracks.fps, 10) - _NOISE * tracks.scale, 0, _CLEAR * tracks.scale)


def _floor(target: Anatomy) -> float:
    """Where our soles go. A rig that was built standing on zero shows how far under them its own are."""
    heights = sole_positions(target.skeleton, target.body, target.stance[None])[0, :, 1]
    soles = [height for height, point in zip(heights, target.body.points, strict=True) if point.is_foot]
    sole = float(min(soles, default=0.0))
    return sole if not target.stance.any() and -0.02 < sole / target.body.scale < 0.1 else 0.0


def _scaled(surface: Surface, scale: float, rise: float) -> Surface:
    x, z = ((low * scale, high * scale) for low, high in (surface.x, surface.z))
    return replace(surface, x=x, z=z, height=surface.height * scale + rise)
