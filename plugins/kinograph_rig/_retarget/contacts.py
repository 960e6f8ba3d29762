"""Carrying a clip's contacts over to another humanoid, on a level floor."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinograph.mechanics import contact_positions, forward_kinematics, low_pass, sole_positions, steps_to_frames
from kinograph.model import Body, Bools, Contacts, Floats, Motion, Surface, runs_of
from kinograph_rig._body.anatomy import LIMBS, Anatomy
from kinograph_rig._body.parts import SIDES

# For an adult, in metres and seconds.
_STILL, _LIFTED, _NOISE, _CLEAR = 0.5, 0.025, 0.004, 0.03
_SLIDE, _PIVOT = 0.15, np.radians(20)  # A contact that travels or turns so far does so on purpose.


class Carried(NamedTuple):
    """`ends` lists each foot's and hand's points. `clearances` are their least heights, exact where they touch."""

    contacts: Contacts
    ends: list[list[int]]
    clearances: Floats


def carry_contacts(motion: Motion, contacts: Contacts, source: Anatomy, target: Anatomy, scale: float) -> Carried:
    """A point does as its namesake does, or else as its like on the same limb."""
    shape, named = (motion.frame_count, len(target.body.points)), [point.name for point in source.body.points]
    touching, clearances, ends = np.zeros(shape, bool), np.zeros(shape), []
    for name in (f"{side}_{limb[-1]}" for side in SIDES for limb in LIMBS.values()):
        theirs, ours = _points(source, name), _points(target, name)
        if not (theirs and ours):
            continue
        firm, heights = _firm(motion, source.body, contacts, theirs)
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


def _firm(motion: Motion, body: Body, contacts: Contacts, points: list[int]) -> tuple[Bools, Floats]:
    """When a limb's points are planted and not landing, lifting or sliding, and how far they clear the floor."""
    poses, fps, pace = motion.poses[motion.lead_in :], motion.fps, body.scale**0.5
    positions = contact_positions(motion.skeleton, body, poses)[:, points]
    heights = positions[..., 1] - contacts.floor_under(positions) - [body.points[n].radius for n in points]
    velocities = steps_to_frames(low_pass(np.diff(positions, axis=0) * fps, fps, 15)) - contacts.floor_velocity
    speeds, firm = np.linalg.norm(velocities, axis=2), contacts.touching[motion.lead_in :, points]
    if (down := np.flatnonzero(firm.any(axis=1))).size:  # Captured feet stand a little over or under the floor.
        heights -= np.interp(np.arange(len(heights)), down, heights[down].min(axis=1))[:, None]
    firm &= heights < _LIFTED * body.scale
    for point, column in enumerate(firm.T):
        for run in (slice(*ends) for ends in runs_of(column)):
            column[run] = speeds[run, point] < _STILL * pace + speeds[run, point].min()
            if np.linalg.norm(velocities[run, point][column[run]].sum(axis=0)) / fps > _SLIDE * body.scale:
                column[run] = speeds[run, point] < 0.2 * _STILL * pace

    rotations = forward_kinematics(motion.skeleton, poses, [body.points[points[0]].joint]).rotations[:, 0]
    steps = rotations[1:] @ rotations[:-1].mT
    spin = steps_to_frames(low_pass((steps[:, 0, 2] - steps[:, 2, 0]) / 2, fps, 4))  # Radians a frame, about Y.
    for first, end in runs_of(firm.sum(axis=1) > 1):
        if np.ptp(np.cumsum(spin[first:end])) > _PIVOT:
            for start, stop in runs_of(np.abs(spin[first:end]) * fps > 0.3):
                run = slice(first + start, first + stop)
                firm[run] &= np.arange(len(points)) == np.where(firm[run], speeds[run], 1e3).sum(axis=0).argmin()
    return firm, np.clip(low_pass(heights, fps, 10) - _NOISE * body.scale, 0, _CLEAR * body.scale)


def _floor(target: Anatomy) -> float:
    """Where our soles go. A rig that was built standing on zero shows how far under them its own are."""
    heights = sole_positions(target.skeleton, target.body, target.stance[None])[0, :, 1]
    soles = [height for height, point in zip(heights, target.body.points, strict=True) if point.is_foot]
    sole = float(min(soles, default=0.0))
    return sole if not target.stance.any() and -0.02 < sole / target.body.scale < 0.1 else 0.0


def _scaled(surface: Surface, scale: float, rise: float) -> Surface:
    x, z = ((low * scale, high * scale) for low, high in (surface.x, surface.z))
    return replace(surface, x=x, z=z, height=surface.height * scale + rise)
