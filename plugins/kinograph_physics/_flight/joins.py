"""Joining corrected flights to the ground, which Shapiro and Lee leave to the animator.

A new arc leaves and lands at a new velocity and spin. Over the frames on the ground beside it, the body takes a
smooth detour that begins and ends at no offset and makes up the difference: a deeper or shallower crouch. The legs
bend to keep the feet where they were.
"""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import RootEditor, centre_of_mass, smoothstep, step_angular_momentum
from kinograph.model import GRAVITY, Body, Contacts, Floats, Motion
from kinograph_physics._flight.planting import Limbs

_GLIMPSE = 0.025  # Seconds over which a velocity is averaged, against capture noise.
_LETTING_GO = 0.04  # Seconds beside a flight in which the feet ease from planted to carried along.


def join_spans(
    motion: Motion, body: Body, contacts: Contacts, spans: list[tuple[int, int]], blend: float, strength: float = 1.0
) -> Motion:
    """Smooth the way into and out of each (first, last) span, over `blend` seconds. The spans do not change."""
    if not spans or not strength:
        return motion
    root, count, pace = RootEditor(motion, body), motion.frame_count, body.scale**0.5
    detours, grip = np.zeros((count, 6)), np.ones(count)
    # The clip's own ends stay, so that a loop still closes.
    befores, afters = [motion.lead_in, *(last for _, last in spans)], [*(first for first, _ in spans[1:]), count - 1]
    for (first, last), before, after in zip(spans, befores, afters, strict=False):
        for edge, outward, room in (first, -1, first - before), (last, 1, after - last):
            if (reach := min(round(blend * motion.fps), room)) < 2:
                continue
            away = np.arange(reach)
            frames, glimpse = edge + outward * away, min(max(round(_GLIMPSE * pace * motion.fps), 1), reach)
            ground = _between(edge, edge + outward * glimpse)
            air = _between(edge, edge - outward * min(max(glimpse, 2), last - first))
            gap = strength * np.r_[_velocity_gap(motion, body, ground, air), _spin_gap(motion, root, ground, air)]
            # The cubic with slope 1 at the edge, made exact for the first step, and no height or slope at its end.
            shape = away * (1 - away / reach) ** 2 / (1 - 1 / max(reach, 6)) ** 2
            detours[frames] += np.outer(outward * shape / motion.fps, gap)
            hold = np.minimum(away / min(_LETTING_GO * pace * motion.fps, reach / 2), 1)
            grip[frames] *= smoothstep(hold)

    frames, poses = np.flatnonzero(detours.any(axis=1)), motion.poses.copy()
    if len(frames):
        edited = poses[frames]
        com = root.com(edited) + detours[frames, :3]
        root.turn(edited, detours[frames, 3:])
        root.place(edited, com)
        poses[frames] = Limbs(motion, body, contacts).replanted(root, edited, frames, grip[frames])
    return motion.with_poses(poses)


def _between(one: int, other: int) -> slice:
    return slice(min(one, other), max(one, other) + 1)


def _velocity_gap(motion: Motion, body: Body, ground: slice, air: slice) -> Floats:
    """The velocity that the ground's side of an edge lacks to match the flight's."""
    towards_air = 1 if air.start > ground.start else -1
    on_ground = np.diff(centre_of_mass(motion, body, ground), axis=0)
    nearest = np.diff(centre_of_mass(motion, body, air), axis=0)[::towards_air][:2]
    gap = (1.5 * nearest[0] - 0.5 * nearest[-1] - on_ground.mean(axis=0)) * motion.fps
    # Within the glimpse the ground's own push rightly changes the velocity. A gap that it explains is left alone.
    nudge = towards_air * GRAVITY * len(on_ground) / (2 * motion.fps)
    bounds = np.sort(nudge * np.array([[-0.5, -0.5, -0.5], [0.5, 1.5, 0.5]]), axis=0)
    return gap - np.clip(gap, *bounds) ** 2 / np.where(gap == 0, 1, gap)


def _spin_gap(motion: Motion, root: RootEditor, ground: slice, air: slice) -> Floats:
    """The same for angular velocity, as far as the body's momentum and the root's own turning agree on it.

    A jump in momentum alone comes from a limb that stops short, and turning the root against it would add a pop.
    """
    from scipy.spatial.transform import Rotation

    body, momenta, turning = root.dynamics.body, [], []
    for frames in air, ground:
        momenta.append(step_angular_momentum(motion, body, frames).mean(axis=0))
        turns = root.orientations(motion.poses[frames])
        turning.append(Rotation.from_matrix(turns[1:] @ turns[:-1].transpose(0, 2, 1)).as_rotvec().mean(axis=0))
    inertia = root.dynamics.centroidal(motion.poses[ground]).inertia.mean(axis=0) / body.mass
    gaps = np.linalg.pinv(inertia) @ (momenta[0] - momenta[1]), (turning[0] - turning[1]) * motion.fps
    return np.median([*gaps, np.zeros(3)], axis=0)
