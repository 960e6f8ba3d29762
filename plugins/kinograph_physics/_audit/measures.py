"""The per-frame measures of a clip. `docs/audit.md` defines each."""

from __future__ import annotations

import numpy as np

from kinograph.contact import ContactTracks, needed_wrench, slid_to_level, support_distance, support_radius
from kinograph.mechanics import centre_of_mass, low_pass, rate_at_frames, step_angular_momentum, steps_to_frames
from kinograph.model import GRAVITY, Body, Bools, Contacts, Floats, Measures, Motion, Support

LEAST_LOAD = 0.2
"""Under this share of the body's weight, the centre of pressure and the friction needed are lost in noise."""


def measure_motion(
    motion: Motion, body: Body, contacts: Contacts, *, gravity: float = 1.0, cutoff: float = 6.0
) -> Measures:
    """Momentum, ground force, centre of pressure and contact quality, with `gravity` in g and `cutoff` in hertz."""
    contacts.check_fit(motion, body)
    tracks, frames = ContactTracks(motion, body), slice(motion.lead_in, None)
    touching, grounded = contacts.touching[frames], contacts.support[frames] == Support.GROUND
    momentum_steps = step_angular_momentum(motion, body, frames)
    cutoff /= body.time_scale
    force, tipping = needed_wrench(tracks.com, momentum_steps, motion.fps, cutoff, gravity, contacts.floor_velocity)
    torque = low_pass(rate_at_frames(momentum_steps, motion.fps), motion.fps, cutoff) / GRAVITY
    load = np.where(grounded & (force[:, 1] > LEAST_LOAD * gravity), force[:, 1], np.nan)

    heights = tracks.heights(contacts)
    spots = tracks.soles - heights[:, :, None] * [0, 1, 0]
    level = (spots[:, :, 1] * touching).sum(axis=1) / np.maximum(touching.sum(axis=1), 1)
    # The point at that level about which the ground's push has no tipping moment.
    lever = np.column_stack([tipping[:, 2], -tipping[:, 0]]) - (tracks.com[:, 1] - level)[:, None] * force[:, ::2]
    pressure = tracks.com[:, ::2] + lever / load[:, None]
    distance, radius = _outside_support(body, slid_to_level(spots, force, level), touching, pressure)
    push, shear = split_force(force, contacts.normal_under(tracks.soles, touching))
    lowest_touching = np.where(touching, heights, np.inf).min(axis=1)
    slips = np.linalg.norm((tracks.sole_velocities - contacts.floor_velocity)[:, :, ::2], axis=2)
    slips[~touching] = np.inf
    skate = np.array([slips[:, points].min(axis=1) for points in tracks.parts.values()])

    table: dict[str, tuple[Floats, str]] = {
        "com": (tracks.com, "m"),
        "force": (force, "body weights"),
        "cop_x": (pressure[:, 0], "m"),
        "cop_y": (np.where(np.isfinite(load), level, np.nan), "m"),
        "cop_z": (pressure[:, 1], "m"),
        "cop_distance": (distance, "m"),
        "cop_distance_normalised": (distance / radius, ""),
        "linear_momentum": (body.mass * steps_to_frames(np.diff(tracks.com, axis=0) * motion.fps), "kg m/s"),
        "angular_momentum": (steps_to_frames(momentum_steps), "m^2/s"),
        "torque": (torque, "body weights x m"),
        "friction": (shear / np.where(np.isfinite(load) & (push > LEAST_LOAD * gravity), push, np.nan), ""),
        "skate": (_where(grounded, np.where(np.isfinite(skate), skate, 0).max(axis=0)), "m/s"),
        "floating": (_where(grounded, np.maximum(lowest_touching, 0)), "m"),
        "penetration": (np.maximum(-heights.min(axis=1), 0), "m"),
    }
    series = {name: _with_lead_in(values, motion.lead_in) for name, (values, _) in table.items()}
    if motion.lead_in:
        series["com"][: motion.lead_in] = centre_of_mass(motion, body, slice(motion.lead_in))
    figures = {"gravity": gravity, "cutoff": cutoff}
    return Measures(series, {key: unit for key, (_, unit) in table.items()} | {"gravity": "g", "cutoff": "Hz"}, figures)


def valid_frames(motion: Motion, contacts: Contacts, measures: Measures, friction: float = 1.0) -> Bools:
    """In flight, the unsmoothed force is under 0.03 body weights. On the ground, it neither slips nor tips."""
    series, weight = measures.series, np.array([0, measures.figures["gravity"], 0])
    steps = np.diff(series["com"][motion.lead_in :], axis=0) * motion.fps
    raw = _with_lead_in(rate_at_frames(steps, motion.fps), motion.lead_in) / GRAVITY + weight
    stands = ~(series["friction"] > friction) & ~(series["cop_distance"] > 0.01) & (series["force"][:, 1] > -0.03)
    flies = np.linalg.norm(raw, axis=1) < 0.03
    return np.where(contacts.support == Support.FLIGHT, flies, stands & (contacts.support == Support.GROUND))


def split_force(force: Floats, normals: Floats) -> tuple[Floats, Floats]:
    """The push along (N, 3) unit normals, and the size of the shear across them."""
    push = (force * normals).sum(axis=1)
    return push, np.linalg.norm(force - push[:, None] * normals, axis=1)


def _outside_support(body: Body, patches: Floats, touching: Bools, pressure: Floats) -> tuple[Floats, Floats]:
    """The centre of pressure's signed distance from the support polygon, and that polygon's mean radius."""
    distance, radius = np.full((2, len(patches)), np.nan)
    spreads = np.array([point.spread for point in body.points])
    known = np.flatnonzero(np.isfinite(pressure[:, 0]) & touching.any(axis=1))
    patterns, groups = np.unique(touching[known], axis=0, return_inverse=True)
    for group, points in enumerate(patterns):
        members = known[groups.ravel() == group]
        for frames in np.array_split(members, len(members) // 4096 + 1):
            centres = patches[frames][:, points]
            distance[frames] = support_distance(centres, spreads[points], pressure[frames])
            radius[frames] = np.maximum(support_radius(centres, spreads[points]), 1e-6)
    return distance, radius


def _where(defined: Bools, values: Floats) -> Floats:
    return np.where(defined & np.isfinite(values), values, np.nan)


def _with_lead_in(values: Floats, lead_in: int) -> Floats:
    return np.concatenate([np.repeat(values[:1], lead_in, axis=0), values])
