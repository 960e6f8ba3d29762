"""The force that a clip needs, as it is judged: from differences between frames, and smoothed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.mechanics import (
    low_pass,
    rate_at_frames,
    slid_to_level,
    step_angular_momentum,
)
from kinograph.model import GRAVITY, Bools, Floats, Motion, runs_of
from kinograph_spacetime._repair.clip import Setting
from kinograph_spacetime._repair.linkage import Linkage

_CORNERS = (np.arange(8) + 0.5) * np.pi / 4


class Needed(NamedTuple):
    """(N, 3) each, in body weights. The torque is about the centre of mass."""

    force: Floats
    torque: Floats


def needed_force(setting: Setting, linkage: Linkage, poses: Floats, com: Floats, flying: Bools) -> Needed:
    fps, cutoff = setting.fps, setting.aims.cutoff / setting.body.scale**0.5
    torque = rate_at_frames(step_angular_momentum(Motion(linkage.skeleton, poses, fps), linkage.body), fps) / GRAVITY
    force = rate_at_frames(np.diff(com, axis=0) * fps, fps) / GRAVITY + [0, setting.aims.gravity, 0]
    # About a point of the floor, smoothing only averages the centre of pressure. About a running body it would move it.
    arm = com - np.outer(np.arange(len(com)) / fps, setting.contacts.floor_velocity)
    smooth = low_pass(force, fps, cutoff)
    moment = low_pass(torque + np.cross(arm, force), fps, cutoff) - np.cross(arm, smooth)
    for start, end in runs_of(flying):
        moment[start:end] = low_pass(torque[start:end], fps, cutoff)
    return Needed(smooth, moment)


def own_axes(points: Floats) -> Floats:
    """Rows x, y, z, turned about the vertical to where the (N, K, 3) points spread most about their middle.

    Bounds hold axis by axis. Along the world's axes, a clip's repair would depend on which way it faces.
    """
    level = (points - points.sum(axis=1, keepdims=True) / max(points.shape[1], 1))[..., ::2].reshape(-1, 2)
    x, z = np.linalg.eigh(level.T @ level)[1][:, 1]
    return np.array([[x, 0, z], [0, 1, 0], [-z, 0, x]])


class Footprint(NamedTuple):
    """For N instants, a polygon inside the support.

    Attributes:
        centre, normal: (N, 3) of its plane, which is level, and of the surfaces that are touched.
        outwards, reaches: (N, 8, 3) and (N, 8): each edge's normal, and its distance from the centre.
    """

    centre: Floats
    normal: Floats
    outwards: Floats
    reaches: Floats


def footprint(setting: Setting, points: Floats, touching: Bools, force: Floats, own: Floats) -> Footprint:
    """From all (N, K, 3) contact points, of which some must touch in each frame. `own` is from `own_axes`."""
    shares = touching / touching.sum(axis=1, keepdims=True)
    grounded = points.copy()
    grounded[..., 1] = setting.contacts.floor_under(points)
    level = (shares * grounded[..., 1]).sum(axis=1)
    patches = slid_to_level(grounded, force + np.array([0, 0.2, 0]) * (force[:, 1:2] < 0.2), level)
    middle = np.einsum("nk,nki->ni", shares, patches)
    patches, radii = patches - middle[:, None], np.array([point.spread for point in setting.body.points])
    radii += 1e-3 * setting.body.scale

    # Corners are picked in directions that are even once the support is squeezed round, so a long one keeps its sides.
    spread = np.einsum("nk,nki,nkj->nij", shares, patches, patches) + (shares @ radii**2)[:, None, None] * np.eye(2) / 2
    # A round support has no axes, and an axis has no sign. The clip's own settle both.
    along = own[0, ::2]
    sizes, axes = np.linalg.eigh(spread + 1e-3 * radii.min() ** 2 * np.outer(along, along))
    axes[:, :, 0] *= np.copysign(1, axes[:, :, 0] @ own[2, ::2])[:, None]
    axes[:, :, 1] = axes[:, ::-1, 0] * [-1, 1]
    directions = (np.column_stack([np.cos(_CORNERS), np.sin(_CORNERS)]) / np.sqrt(sizes)[:, None]) @ axes.swapaxes(1, 2)
    directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    outermost = np.where(touching[:, None], directions @ patches.swapaxes(1, 2) + radii, -np.inf).argmax(axis=2)
    corners = np.take_along_axis(patches, outermost[..., None], axis=1) + radii[outermost][..., None] * directions
    edges = np.roll(corners, -1, axis=1) - corners
    outwards = edges[..., ::-1] * [1, -1] / np.linalg.norm(edges, axis=2, keepdims=True)

    normal = np.insert(-np.einsum("nk,nki->ni", shares, setting.contacts.slope_under(points)), 1, 1.0, axis=1)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    centre = np.insert(middle, 1, level, axis=1)
    return Footprint(centre, normal, np.insert(outwards, 1, 0.0, axis=2), (outwards * corners).sum(axis=2))


def tipping(prints: Footprint, com: Floats, needed: Needed) -> Floats:
    """(N,): the moment that would tip the body over an edge, in body weights x m. It is negative in balance."""
    torque = needed.torque + np.cross(com - prints.centre, needed.force)
    moments = (np.cross(prints.outwards, [0, 1, 0]) * torque[:, None]).sum(axis=2)
    return (moments - prints.reaches * needed.force[:, 1:2]).max(axis=1)
