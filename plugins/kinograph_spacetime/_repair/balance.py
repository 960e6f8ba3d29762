"""The wrench that a clip needs and the support that it has, as a repair judges them."""

from __future__ import annotations

import numpy as np

from kinograph.contact import SupportPolygon, Wrench, needed_wrench, support_polygon
from kinograph.mechanics import CorrectionRig, low_pass, rate_at_frames, step_angular_momentum
from kinograph.model import GRAVITY, Bools, Floats, Motion, runs_of
from kinograph_spacetime._repair.clip import Setting
from kinograph_spacetime._repair.params import BOUNDS


def wrench_of(setting: Setting, rig: CorrectionRig, poses: Floats, com: Floats, flying: Bools) -> Wrench:
    """A flight's torque is smoothed by itself, so that the push at each end does not leak into it."""
    momenta, fps = step_angular_momentum(Motion(rig.skeleton, poses, setting.fps), rig.body), setting.fps
    needed = needed_wrench(com, momenta, fps, setting.cutoff, setting.demands.gravity, setting.contacts.floor_velocity)
    torque = rate_at_frames(momenta, fps) / GRAVITY
    for start, end in runs_of(flying):
        needed.torque[start:end] = low_pass(torque[start:end], fps, setting.cutoff)
    return needed


def own_axes(points: Floats) -> Floats:
    """Rows x, y, z, turned about the vertical to where the (N, K, 3) points spread most about their middle.

    Bounds hold axis by axis. Along the world's axes, a clip's repair would depend on which way it faces.
    """
    level = (points - points.sum(axis=1, keepdims=True) / max(points.shape[1], 1))[..., ::2].reshape(-1, 2)
    x, z = np.linalg.eigh(level.T @ level)[1][:, 1]
    return np.array([[x, 0, z], [0, 1, 0], [-z, 0, x]])


def support_of(setting: Setting, points: Floats, touching: Bools, force: Floats, own: Floats) -> SupportPolygon:
    """From all (N, K, 3) contact points, of which some must touch in each frame. `own` is from `own_axes`."""
    grounded, lifted = points.copy(), force + np.outer(force[:, 1] < BOUNDS.least_push, [0, BOUNDS.least_push, 0])
    grounded[..., 1] = setting.contacts.floor_under(points)
    radii = np.array([point.spread for point in setting.body.points]) + BOUNDS.least_patch * setting.body.scale
    return support_polygon(grounded, radii, touching, force=lifted, along=own[0, ::2])


def tipping(setting: Setting, points: Floats, touching: Bools, com: Floats, needed: Wrench) -> Floats:
    """(N,): the moment that would tip the body over an edge. It is negative in balance, and 0 if nothing touches."""
    moments, frames = np.zeros(len(com)), touching.any(axis=1)
    if frames.any():
        support = support_of(setting, points[frames], touching[frames], needed.force[frames], own_axes(points))
        wrench = np.hstack([needed.force, needed.torque + np.cross(com, needed.force)])
        moments[frames] = (support.tipping() @ wrench[frames, :, None]).max(axis=(1, 2))
    return moments
