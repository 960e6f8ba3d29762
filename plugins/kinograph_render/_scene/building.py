"""Building a Scene from a motion and whatever is known about it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from kinograph import InputError
from kinograph.mechanics import centre_of_mass, point_positions
from kinograph.model import (
    Arrow,
    Audit,
    Body,
    Contacts,
    Figure,
    Floor,
    Ints,
    Measures,
    Motion,
    Scene,
    SupportOverlay,
    Trail,
)
from kinograph_render import _palette as palette
from kinograph_render._scene.moments import choose_moments

_GHOST_OPACITY = 0.42


def build_scene(
    motion: Motion,
    body: Body,
    contacts: Contacts | None,
    measures: Measures | None,
    audit: Audit | None,
    original: Motion | None,
    original_rows: Ints | None,
    moments: int,
) -> Scene:
    _check_match(motion, body, contacts, measures, original)
    floor = Floor(tile=tile_for(body.size))
    if contacts:
        height = contacts.floor - float(np.dot(contacts.centre, contacts.slope))
        floor = Floor(height, contacts.slope, contacts.floor_velocity, floor.tile, contacts.supports)
    focus = measures.series["com"] if measures else centre_of_mass(motion, body)
    label, solid, line = "The clip", palette.GIVEN_FIGURE, palette.GIVEN
    figures, trails = [], []
    if original and original_rows is not None:
        label, solid, line = "Result", palette.CHANGED_FIGURE, palette.CHANGED
        figures.append(
            Figure(
                "Original", palette.GHOST, original.skeleton, body.shapes, original.poses, original_rows, _GHOST_OPACITY
            )
        )
        path = centre_of_mass(original, body)[original_rows]
        trails.append(Trail("Original centre of mass", palette.GIVEN, 0, path))
    figures.insert(0, Figure(label, solid, motion.skeleton, body.shapes, motion.poses, np.arange(motion.frame_count)))
    trails.append(Trail("Centre of mass", line, 0, focus))
    swerves = {fault.start for fault in audit.faults if fault.kind == "swerve"} if audit else set()
    for flight in audit.flights if audit else ():
        arc = flight.path.at(np.linspace(0, flight.path.duration, flight.path.end - flight.path.start + 1))
        trails.append(Trail("Ballistic path", palette.BALLISTIC, flight.path.start, arc, dashed=True))
        if flight.start in swerves:  # In the air, a swerve cannot be told from a change of height.
            track = floor.surface_under(focus[flight.path.start : flight.path.end + 1])
            trails.append(Trail("Swerve, traced on the floor", palette.TRACK, flight.path.start, track))
            straight = floor.surface_under(arc)
            trails.append(Trail("Ballistic path", palette.BALLISTIC, flight.path.start, straight, dashed=True))
    if audit and contacts:
        trails += _skid_marks(motion, body, contacts, audit, floor)
    over_floor = focus - np.outer(motion.times, floor.velocity)
    return Scene(
        fps=motion.fps,
        start=motion.lead_in,
        size=body.size,
        focus=focus,
        figures=tuple(figures),
        moments=choose_moments(motion, body, over_floor, contacts.flights if contacts else [], audit, moments),
        floor=floor,
        trails=tuple(trails),
        arrows=_momentum_arrows(body, measures, floor) if measures else (),
        footing=_footing(body, contacts, measures) if contacts else None,
    )


def matching_rows(motion: Motion, original: Motion, before: Contacts | None, after: Contacts | None) -> Ints:
    """For each frame of `motion`, the frame of `original` at the same point of the action."""
    knots = [(0, 0)]
    if before and after and len(before.flights) == len(after.flights):
        for new, old in zip(after.flights, before.flights, strict=True):
            knots += [(max(new[0] - 1, 0), max(old[0] - 1, 0)), (new[1], old[1])]
    here, there = zip(*knots, (motion.frame_count, original.frame_count), strict=True)
    rows = np.interp(np.arange(motion.frame_count), here, there).round().astype(np.int64)
    return np.clip(rows, original.lead_in, original.frame_count - 1)


def _check_match(
    motion: Motion, body: Body, contacts: Contacts | None, measures: Measures | None, original: Motion | None
) -> None:
    if not body.shapes:
        raise InputError("the body has no shapes, so there is no figure to draw")
    if any(clip and clip.skeleton.joint_count != len(body.masses) for clip in (motion, original)):
        raise InputError(
            f"the motion and its original must both be on the body's skeleton of {len(body.masses)} joints"
        )
    given = {
        "contacts": contacts.support if contacts else None,
        "measures": measures.series["com"] if measures else None,
    }
    for name, series in given.items():
        if series is not None and len(series) != motion.frame_count:
            raise InputError(
                f"the {name} are for {len(series)} frames, but the motion has {motion.frame_count}. "
                f"Subscribe to the {name} of this motion."
            )


def tile_for(size: float) -> float:
    """The side of the floor's squares under a figure: 1, 2 or 5 times a power of ten."""
    metres = 0.3 * size
    power = 10.0 ** math.floor(math.log10(metres))
    return min((step * power for step in (1, 2, 5, 10)), key=lambda length: abs(math.log(length / metres)))


def _momentum_arrows(body: Body, measures: Measures, floor: Floor) -> tuple[Arrow, ...]:
    """Lengths are in proportion to momentum, on a scale that depends only on the body's size."""
    velocity = measures.series["linear_momentum"] / body.mass - floor.velocity
    spin = measures.series["angular_momentum"]
    return (
        Arrow("Momentum", palette.LINEAR, np.nan_to_num(velocity) * 0.15 * body.time_scale),
        Arrow("Angular momentum", palette.ANGULAR, np.nan_to_num(spin) / body.time_scale, True),
    )


def _footing(body: Body, contacts: Contacts, measures: Measures | None) -> SupportOverlay:
    pressure = np.full((len(contacts.support), 2), np.nan)
    if measures:
        pressure = np.column_stack([measures.series["cop_x"], measures.series["cop_z"]])
    return SupportOverlay(body.points, contacts.touching, pressure, measures.series["force"] if measures else None)


def _skid_marks(motion: Motion, body: Body, contacts: Contacts, audit: Audit, floor: Floor) -> Iterator[Trail]:
    for fault in audit.faults:
        if fault.kind == "skate":
            touching = contacts.touching[fault.start : fault.end]
            index = int(touching.sum(axis=0).argmax())
            point, frames = body.points[index], fault.start + np.flatnonzero(touching[:, index])
            if len(frames) > 1:
                poses = motion.poses[frames[0] : frames[-1] + 1]
                track = point_positions(motion.skeleton, poses, [point.joint], [point.position])[:, 0]
                yield Trail("Foot skate", palette.FAULT, int(frames[0]), floor.surface_under(track), on_floor=True)
