"""Measured ground forces on a motion's frames, and how near the forces that the motion needs come to them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kinograph.contact import support_distance
from kinograph.mechanics import contact_positions
from kinograph.model import GRAVITY, Body, Bools, Contacts, Floats, GroundForces, Measures, Motion, Support, runs_of
from kinograph_physics._audit.measures import LEAST_LOAD

_UNITS = {"frames": "", "vertical": "body weights", "horizontal": "body weights", "cop": "m", "mass": "kg"}
_REACH = 0.25  # Metres from a foot to a centre of pressure that it has a part in, if both feet share a plate.
_EDGE = 0.02  # Metres by which a contact point may be misplaced.
_DOUBT = 0.04  # Seconds by which a foothold may begin before it is found, and end after.


def with_plates(measures: Measures, motion: Motion, body: Body, contacts: Contacts, plates: GroundForces) -> Measures:
    """Adds what was measured, and the errors. Nothing that was predicted changes.

    A retimed motion needs other forces than those that were measured, so it gets none.
    """
    times, series = motion.file_times, measures.series
    if not np.allclose(np.diff(times), 1 / motion.fps, rtol=0.01) or len(plates.times) < 2:
        return measures
    forces, moments = (_at_frames(plates.times, each, times, motion.fps) for each in (plates.forces, plates.moments))
    forces, moments = forces / (body.mass * GRAVITY), moments / (body.mass * GRAVITY)
    level = np.where(np.isfinite(series["cop_y"]), series["cop_y"], contacts.floor)
    force = forces.sum(axis=1)
    pressure = _pressure(force, moments.sum(axis=1), level)
    whole = _all_on_plates(motion, body, contacts, _pressure(forces, moments, level[:, None]), plates.corners)
    whole &= np.isfinite(force[:, 1])
    for start, end in runs_of(whole):
        # A flight far from the plates proves nothing, and neither does a stance with much of the weight elsewhere.
        whole[start:end] = force[start:end, 1].sum() > 0.6 * max(series["force"][start:end, 1].sum(), 1)

    added = {
        "measured_force": (force, "body weights"),
        "measured_cop_x": (pressure[:, 0], "m"),
        "measured_cop_z": (pressure[:, 1], "m"),
        "measured_whole": (whole * 1.0, ""),
    }
    figures = {"frames": float(whole.sum())}
    if whole.any():
        error = (series["force"] - force)[whole]
        apart = np.hypot(series["cop_x"] - pressure[:, 0], series["cop_z"] - pressure[:, 1])[whole]
        figures |= {"vertical": _rms(error[:, 1]), "horizontal": _rms(np.hypot(error[:, 0], error[:, 2]))}
        figures |= {"cop": _rms(apart[np.isfinite(apart)])} if np.isfinite(apart).any() else {}
        figures["mass"] = float(body.mass * force[whole, 1].sum() / max(series["force"][whole, 1].sum(), 1))
    return replace(
        measures,
        series=series | {name: values for name, (values, _) in added.items()},
        units=measures.units
        | {name: unit for name, (_, unit) in added.items()}
        | {f"plate_{n}": _UNITS[n] for n in figures},
        figures=measures.figures | {f"plate_{name}": value for name, value in figures.items()},
    )


def plate_figures(measures: Measures) -> dict[str, float | None] | None:
    if "plate_frames" not in measures.figures:
        return None
    return {name: measures.figures.get(f"plate_{name}") for name in _UNITS} | {
        "frames": int(measures.figures["plate_frames"])
    }


def plate_remarks(measures: Measures, body: Body) -> list[str]:
    figures = measures.figures
    if "plate_frames" not in figures:
        return []
    if not figures["plate_frames"]:
        return ["The force plates never carry the whole body, so no error is given. Check the mass and force axes."]
    pressure = f", and the centre of pressure {100 * figures['plate_cop']:.1f} cm" if "plate_cop" in figures else ""
    remarks = [
        f"In the {figures['plate_frames']:.0f} frames in which the force plates carry the whole body, the force is "
        f"{figures['plate_vertical']:.3f} body weights RMS from theirs vertically and "
        f"{figures['plate_horizontal']:.3f} horizontally{pressure}."
    ]
    if abs(figures["plate_mass"] / body.mass - 1) > 0.03:
        remarks.append(f"The plates suggest a mass of {figures['plate_mass']:.1f} kg, but {body.mass:.1f} was used.")
    return remarks


def _at_frames(samples: Floats, values: Floats, times: Floats, fps: float) -> Floats:
    """The mean over each frame's time, so that a plate's ringing does not alias. NaN where nothing was recorded."""
    flat = values.reshape(len(samples), -1)
    areas = np.cumsum(np.diff(samples, prepend=samples[0])[:, None] * (flat + np.roll(flat, 1, axis=0)) / 2, axis=0)
    edges = np.clip(times + np.array([[-0.5], [0.5]]) / fps, samples[0], samples[-1])
    spans = np.where(edges[1] - edges[0] > 0.25 / fps, edges[1] - edges[0], np.nan)
    means = [np.diff(np.interp(edges, samples, area), axis=0)[0] / spans for area in areas.T]
    return np.column_stack(means).reshape(len(times), *values.shape[1:])


def _pressure(force: Floats, moment: Floats, level: Floats) -> Floats:
    """The x and z, at this height, about which a push has no tipping moment."""
    load = np.where(force[..., 1] > LEAST_LOAD, force[..., 1], np.nan)[..., None]
    return (np.stack([moment[..., 2], -moment[..., 0]], axis=-1) + level[..., None] * force[..., ::2]) / load


def _all_on_plates(motion: Motion, body: Body, contacts: Contacts, pressures: Floats, corners: Floats | None) -> Bools:
    """The frames whose footholds each have some plate's centre of pressure under them for half their time."""
    points = contact_positions(motion.skeleton, body, motion.poses)[:, :, ::2]
    near = (np.linalg.norm(points[:, :, None] - pressures[:, None], axis=3) < _REACH * body.scale).any(axis=2)
    whole, margin = np.isin(contacts.support, (Support.GROUND, Support.FLIGHT)), round(_DOUBT * motion.fps)
    if corners is not None:  # A heel that lands short of a plate puts weight on the floor.
        spots, edges = points[contacts.touching], np.full(4, _EDGE)
        outside = [support_distance(np.tile(plate[:, ::2], (len(spots), 1, 1)), edges, spots) for plate in corners]
        whole[np.nonzero(contacts.touching)[0][np.min(outside, axis=0) > 0]] = False
    for own in body.points_by_part.values():
        for start, end in runs_of(contacts.touching[:, own].any(axis=1)):
            if near[start:end, own].any(axis=1).mean() < 0.5:
                whole[max(start - margin, 0) : end + margin] = False
    return whole


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
