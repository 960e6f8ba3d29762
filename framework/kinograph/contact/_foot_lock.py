"""The foot lock: planted points stay on the floor and still, while the foot rolls and pivots as it did.

A part's slip is the velocity of its slowest touching point. Taking that off leaves the roll. Points that are then
nearly still are made quite still. `plan_foot_lock` says where they should be, and inverse kinematics takes them there.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.contact._params import CONTACT, LOCK
from kinograph.contact._support import underside
from kinograph.errors import InputError, suggest
from kinograph.mechanics import (
    CorrectionRig,
    contact_positions,
    fade_outside,
    frames_from,
    limb_chains,
    low_pass,
    smooth_velocity,
    smoothstep,
)
from kinograph.model import Body, Bools, Contacts, Floats, Motion, Skeleton, runs_of


class FootLock(NamedTuple):
    """For E contact points in N frames, (N, E, 3) each: where they should be, and how firmly along each axis, to 1."""

    targets: Floats
    weights: Floats

    def goals(self, points: Floats, body: Body, fps: float, lowest: Floats | None = None) -> tuple[Floats, Floats]:
        """Goals and (N, E) weights for IK, given where the points are now. Between contacts, corrections fade out.

        A goal that would be below its (N, E) `lowest` height is lifted, smoothly.
        """
        from scipy.ndimage import maximum_filter1d, uniform_filter1d

        moves, fade = self.targets - points, LOCK.fade * body.time_scale * fps
        for end in range(points.shape[1]):
            moves[:, end] = fade_outside(moves[:, end], self.weights[:, end, 1] > 0.5, fade)
        if lowest is not None:
            depths, width = (lowest - points[..., 1] - moves[..., 1]).clip(0), 2 * round(fade / 2) + 1
            lifts = uniform_filter1d(maximum_filter1d(depths, width, axis=0), width, axis=0)
            moves[..., 1] += np.maximum(depths, lifts * (1 - self.weights[..., 1]))
        return points + moves, np.maximum(self.weights[..., 0], LOCK.swing_weight)


def lock_feet(motion: Motion, body: Body, contacts: Contacts, *, parts: list[str] | None = None) -> Motion:
    """Bend the limbs so that feet and planted hands, or only these `parts`, neither skate, float nor sink."""
    contacts.check_fit(motion, body)
    for part in set(parts or ()) - body.points_by_part.keys():
        raise InputError(f'"{part}" is not a part that can touch. {suggest(part, body.points_by_part)}')
    poses, touching = motion.poses[motion.lead_in :], contacts.touching[motion.lead_in :]
    lockable = lockable_points(motion.skeleton, body, touching)
    ends = [k for k in lockable if parts is None or body.points[k].part in parts]
    points, rig = contact_positions(motion.skeleton, body, poses)[:, ends], CorrectionRig(motion, body, ends)
    lock = plan_foot_lock(body, contacts, motion.fps, ends, points, touching[:, ends])
    resting = points[..., 1] - contacts.heights(body, points, ends)
    bent = rig.reach(rig.from_source(poses), *lock.goals(points, body, motion.fps, resting), stiffness=LOCK.stiffness)
    return motion.with_poses(np.vstack([motion.poses[: motion.lead_in], rig.to_source(poses, bent)]))


def lockable_points(skeleton: Skeleton, body: Body, touching: Bools) -> list[int]:
    """Those that a limb can place: of feet, and of hands that ever touch."""
    chains, parts = limb_chains(skeleton, body), body.points_by_part
    hands = {part for part, own in parts.items() if part.endswith("hand") and touching[:, own].any()}
    return [k for k, point in enumerate(body.points) if len(chains[k]) > 1 and (point.is_foot or point.part in hands)]


def plan_foot_lock(
    body: Body,
    contacts: Contacts,
    fps: float,
    ends: list[int],
    points: Floats,
    touching: Bools,
    *,
    fix_skating: bool = True,
    fix_floor: bool = True,
) -> FootLock:
    """For the (N, E, 3) centres of the contact points `ends`, and when each touches. `contacts` gives the floor."""
    named, rate = [body.points[end] for end in ends], body.time_scale * fps
    travel = np.outer(np.arange(len(points)) / fps, contacts.floor_velocity)[:, None, ::2]
    heights = contacts.heights(body, points, ends)
    targets, weights = points.copy(), np.zeros_like(points)
    for part in dict.fromkeys(point.part for point in named):
        own = [k for k, point in enumerate(named) if point.part == part]
        above = heights[:, own] - underside(heights[:, own], body.scale)[:, None]
        rises = above * smoothstep((above / body.scale - LOCK.flat) / (LOCK.lifted - LOCK.flat))
        firmness = touching[:, own] * 1.0
        if fix_skating:
            path, firmness = _without_slip(body, fps, points[:, own, ::2] - travel, touching[:, own], rises)
            is_held = firmness > LOCK.pivot_weight
            swings = touching[:, own] & ~is_held & is_held.any(axis=1, keepdims=True)
            lifts = smoothstep(2 * low_pass(swings.astype(np.float64), rate, LOCK.lift_cutoff) - 0.4)
            rises, targets[:, own, ::2] = np.maximum(rises, LOCK.pivot_lift * body.scale * lifts), path + travel
        ease = smoothstep(frames_from(~np.asarray(touching[:, own].any(axis=1))) / max(LOCK.ease * rate, 1))[:, None]
        weights[:, own, ::2], weights[:, own, 1] = (firmness * ease)[..., None], touching[:, own] * ease
        if fix_floor:
            # A surface is chosen where the point was, so that a foot on a step's edge stays on the step.
            along = (contacts.slope_under(points[:, own]) * (targets - points)[:, own, ::2]).sum(axis=2)
            targets[:, own, 1] += rises - heights[:, own] + along
    return FootLock(targets, weights)


def _without_slip(body: Body, fps: float, path: Floats, touching: Bools, rises: Floats) -> tuple[Floats, Floats]:
    """A part's (N, K, 2) points over the floor, and (N, K) how firmly each is held there."""
    rate, path = body.time_scale * fps, path.copy()
    velocities = smooth_velocity(path, rate, CONTACT.cutoff) / body.scale
    shares = (touching + 1e-9) / ((velocities**2).sum(axis=2) + LOCK.speed_noise**2) ** 2
    shares /= 1 + (rises / (LOCK.height_noise * body.scale)) ** 2
    shares /= shares.sum(axis=1, keepdims=True)
    slips = np.einsum("nk,nki->ni", (shares[1:] + shares[:-1]) / 2, np.diff(path, axis=0))
    for start, end in runs_of(touching.any(axis=1)):
        slid = np.cumsum(np.vstack([np.zeros(2), slips[start : end - 1]]), axis=0)
        path[start:end] -= (slid - slid.mean(axis=0))[:, None]

    speeds = np.linalg.norm(velocities - np.einsum("nk,nki->ni", shares, velocities)[:, None], axis=2)
    firmness = touching.astype(np.float64) * LOCK.pivot_weight
    for point in range(path.shape[1]):
        still, snaps = touching[:, point] & (speeds[:, point] < LOCK.pivot_speed), np.zeros((len(path), 2))
        for start, end in runs_of(still):
            snaps[start:end] = path[start:end, point].mean(axis=0) - path[start:end, point]
            still[start:end] = np.linalg.norm(snaps[start:end], axis=1).max() < LOCK.pivot_distance * body.scale
        path[:, point] += fade_outside(snaps, still, LOCK.fade * rate)
        held = smoothstep(frames_from(~still) / max(LOCK.pivot_ease * rate, 1))
        firmness[:, point] += touching[:, point] * (1 - LOCK.pivot_weight) * held
    return path, firmness
