"""Joining corrected flights to the ground, which Shapiro and Lee leave to the animator.

A new arc leaves and lands at a new velocity and spin. Over the frames on the ground beside it, the body takes a
smooth detour that begins and ends at no offset and makes up the difference: a deeper or shallower crouch. The legs
bend to keep the feet where they were.
"""

from __future__ import annotations

import numpy as np

from kinograph import mechanics
from kinograph.contact import lockable_points
from kinograph.model import GRAVITY, Body, Contacts, Floats, Ints, Motion

_GLIMPSE = 0.025  # Seconds over which a velocity is averaged, against capture noise.
_LETTING_GO = 0.04  # Seconds beside a flight in which the feet ease from planted to carried along.
_PLANTING, _SWING = 6.0, 0.25  # The hertz at which a foot's pull changes, and that pull when it is lifted.


def join_spans(
    motion: Motion, body: Body, contacts: Contacts, spans: list[tuple[int, int]], blend: float, strength: float = 1.0
) -> Motion:
    """Smooth the way into and out of each (first, last) span, over `blend` seconds. The spans do not change."""
    if not spans or not strength:
        return motion
    root, count, time_scale = mechanics.RootEditor(motion, body), motion.frame_count, body.time_scale
    detours, firmness = np.zeros((count, 6)), np.ones(count)
    # The clip's own ends stay, so that a loop still closes.
    befores, afters = [motion.lead_in, *(last for _, last in spans)], [*(first for first, _ in spans[1:]), count - 1]
    for (first, last), before, after in zip(spans, befores, afters, strict=False):
        for edge, outward, room in (first, -1, first - before), (last, 1, after - last):
            if (reach := min(round(blend * motion.fps), room)) < 2:
                continue
            away = np.arange(reach)
            frames, glimpse = edge + outward * away, min(max(round(_GLIMPSE * time_scale * motion.fps), 1), reach)
            ground = _between(edge, edge + outward * glimpse)
            air = _between(edge, edge - outward * min(max(glimpse, 2), last - first))
            gap = strength * np.r_[_velocity_gap(motion, body, ground, air), _spin_gap(motion, root, ground, air)]
            # The cubic with slope 1 at the edge, made exact for the first step, and no height or slope at its end.
            shape = away * (1 - away / reach) ** 2 / (1 - 1 / max(reach, 6)) ** 2
            detours[frames] += np.outer(outward * shape / motion.fps, gap)
            hold = np.minimum(away / min(_LETTING_GO * time_scale * motion.fps, reach / 2), 1)
            firmness[frames] *= mechanics.smoothstep(hold)

    frames, poses = np.flatnonzero(detours.any(axis=1)), motion.poses.copy()
    if len(frames):
        edited = poses[frames]
        com = root.com(edited) + detours[frames, :3]
        root.turn(edited, detours[frames, 3:])
        root.place(edited, com)
        poses[frames] = _replanted(motion, contacts, root, edited, frames, firmness[frames])
    return motion.with_poses(poses)


def _replanted(
    motion: Motion, contacts: Contacts, root: mechanics.RootEditor, moved: Floats, frames: Ints, firmness: Floats
) -> Floats:
    """The `moved` poses of these frames, with the limbs' ends taken back by the share `firmness` to where they were."""
    body = root.dynamics.body
    ends = lockable_points(motion.skeleton, body, contacts.touching[frames])
    source, carried = (
        mechanics.contact_positions(motion.skeleton, body, p)[:, ends] for p in (motion.poses[frames], moved)
    )
    goals = carried + firmness[:, None, None] * (source - carried)
    resting = source[..., 1] - contacts.heights(body, source, ends).clip(0)
    goals[..., 1] = np.maximum(goals[..., 1], resting)  # However loose the hold, nothing is pushed through the floor.
    planted = mechanics.low_pass(contacts.touching[:, ends].astype(np.float64), motion.fps, _PLANTING)[frames]
    weights, rig = (
        planted.clip([_SWING * body.points[end].is_foot for end in ends], 1),
        mechanics.CorrectionRig(motion, body, ends),
    )
    poses = rig.to_source(moved, rig.reach(rig.from_source(moved), goals, weights, keep_com=True), steady=True)
    root.place(poses, root.com(moved))
    return poses


def _between(one: int, other: int) -> slice:
    return slice(min(one, other), max(one, other) + 1)


def _velocity_gap(motion: Motion, body: Body, ground: slice, air: slice) -> Floats:
    """The velocity that the ground's side of an edge lacks to match the flight's."""
    towards_air = 1 if air.start > ground.start else -1
    on_ground = np.diff(mechanics.centre_of_mass(motion, body, ground), axis=0)
    nearest = np.diff(mechanics.centre_of_mass(motion, body, air), axis=0)[::towards_air][:2]
    gap = (1.5 * nearest[0] - 0.5 * nearest[-1] - on_ground.mean(axis=0)) * motion.fps
    # Within the glimpse the ground's own push rightly changes the velocity. A gap that it explains is left alone.
    nudge = towards_air * GRAVITY * len(on_ground) / (2 * motion.fps)
    bounds = np.sort(nudge * np.array([[-0.5, -0.5, -0.5], [0.5, 1.5, 0.5]]), axis=0)
    return gap - np.clip(gap, *bounds) ** 2 / np.where(gap == 0, 1, gap)


def _spin_gap(motion: Motion, root: mechanics.RootEditor, ground: slice, air: slice) -> Floats:
    """The same for angular velocity, as far as the body's momentum and the root's own turning agree on it.

    A jump in momentum alone comes from a limb that stops short, and turning the root against it would add a pop.
    """
    from scipy.spatial.transform import Rotation

    body, momenta, turning = root.dynamics.body, [], []
    for frames in air, ground:
        momenta.append(mechanics.step_angular_momentum(motion, body, frames).mean(axis=0))
        turns = root.orientations(motion.poses[frames])
        turning.append(Rotation.from_matrix(turns[1:] @ turns[:-1].transpose(0, 2, 1)).as_rotvec().mean(axis=0))
    inertia = root.dynamics.centroidal(motion.poses[ground]).inertia.mean(axis=0) / body.mass
    gaps = np.linalg.pinv(inertia) @ (momenta[0] - momenta[1]), (turning[0] - turning[1]) * motion.fps
    return np.median([*gaps, np.zeros(3)], axis=0)
