"""Joining corrected flights to the ground, which Shapiro and Lee leave to the animator.

A new arc leaves and lands at a new velocity and spin. Over the frames on the ground beside it, the body takes a
smooth detour that begins and ends at no offset and makes up the difference: a deeper or shallower crouch. The legs
bend to keep the feet where they were.
"""

from __future__ import annotations

import numpy as np

from kinograph.model import GRAVITY, Body, Contacts, Floats, Motion
from kinograph_physics._planting import Limbs
from kinograph_physics._root import Root
from kinograph_physics._tracks import centre_of_mass, step_angular_momentum

_GLIMPSE = 0.025  # Seconds over which a velocity is averaged, against capture noise.
_LETTING_GO = 0.04  # Seconds beside a flight in which the feet ease from planted to carried along.


def join_spans(
    motion: Motion, body: Body, contacts: Contacts, spans: list[tuple[int, int]], blend: float, strength: float = 1.0
) -> Motion:
    """Smooth the way into and out of each (first, last) span, over `blend` seconds. The spans do not change."""
    if not spans or not strength:
        return motion
    root, count, pace = Root(motion, body), motion.frame_count, body.scale**0.5
    detours, grip = np.zeros((count, 6)), np.ones(count)
    # The clip's own ends stay, so that a loop still closes.
    befores, afters = [motion.lead_in, *(last for _, last in spans)], [*(first for first, _ in spans[1:]), count - 1]
    for (first, last), before, after in zip(spans, befores, afters, strict=False):
        for edge, outward, room in (first, -1, first - before), (last, 1, after - last):
            if (reach := min(round(blend * motion.fps), room)) < 2:
                continue
            away = np.arange(reach)
            frames, glimpse = edge + outward * away, min(max(round(_GLIMPSE * pace * motion.fps), 1), reach)
            gap = strength * _velocity_gap(motion, root, edge, outward, glimpse, last - first)
            # The cubic with slope 1 at the edge, made exact for the first step, and no height or slope at its end.
            shape = away * (1 - away / reach) ** 2 / (1 - 1 / max(reach, 6)) ** 2
            detours[frames] += np.outer(outward * shape / motion.fps, gap)
            hold = np.minimum(away / min(_LETTING_GO * pace * motion.fps, reach / 2), 1)
            grip[frames] *= hold**2 * (3 - 2 * hold)

    frames, poses = np.flatnonzero(detours.any(axis=1)), motion.poses.copy()
    if len(frames):
        edited = poses[frames]
        com = root.com(edited) + detours[frames, :3]
        root.turn(edited, detours[frames, 3:])
        root.place(edited, com)
        poses[frames] = Limbs(motion, body, contacts).replanted(root, edited, frames, grip[frames])
    return motion.with_poses(poses)


def _velocity_gap(motion: Motion, root: Root, edge: int, outward: int, glimpse: int, flight_steps: int) -> Floats:
    """The linear and angular velocity that the ground's side of an edge lacks to match the flight's."""
    body, inside = root.dynamics.body, min(flight_steps, 2)
    ground, air = (
        slice(min(edge, end), max(edge, end) + 1) for end in (edge + outward * glimpse, edge - outward * inside)
    )
    on_ground = np.diff(centre_of_mass(motion, body, ground), axis=0).mean(axis=0)
    steps = np.diff(centre_of_mass(motion, body, air), axis=0)[::-outward]
    at_edge = 1.5 * steps[0] - 0.5 * steps[-1]
    spins = [step_angular_momentum(motion, body, frames).mean(axis=0) for frames in (air, ground)]
    inertia = root.dynamics.centroidal(motion.poses[edge : edge + 1]).inertia[0] / body.mass
    # Within the glimpse the ground's own push rightly changes the velocity. A gap that it explains is left alone.
    gap, nudge = (at_edge - on_ground) * motion.fps, -outward * GRAVITY * glimpse / (2 * motion.fps)
    bounds = np.sort(nudge * np.array([[-0.5, -0.5, -0.5], [0.5, 1.5, 0.5]]), axis=0)
    explained = np.clip(gap, *bounds) ** 2 / np.where(gap == 0, 1, gap)
    return np.r_[gap - explained, np.linalg.pinv(inertia) @ (spins[0] - spins[1])]
