"""Putting flights on ballistic paths, at constant angular momentum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kinograph import InputError
from kinograph.mechanics import RootEditor, centre_of_mass, contact_positions, fit_parabola, smoothstep
from kinograph.model import GRAVITY, BallisticPath, Body, Contacts, Floats, Motion, Vector
from kinograph_physics._audit.flights import gravity_margin
from kinograph_physics._flight.retiming import retime_spans

Span = tuple[int, int]
_DEEPEST_DIP = 0.06  # How far an adult's new arc may carry it into the floor before the flight is left alone.
_MOST_SPEED_UP = 1.9  # A high jump played faster than this has a timing fault, which no lower arc would mend.


def natural_steps(motion: Motion, body: Body, span: Span, gravity: float = 1.0) -> int:
    """How many frame steps the span's arc would take under `gravity`, as far as capture error lets one tell."""
    first, last = span
    if last - first < 2:
        return last - first
    fitted = fit_parabola(centre_of_mass(motion, body, slice(first, last + 1))[:, 1], motion.fps)[0]
    if fitted <= 0 or abs(fitted - gravity) < gravity_margin(body, (last - first) / motion.fps):
        return last - first
    return max(round((last - first) * math.sqrt(fitted / gravity)), 2)


def plan_paths(
    motion: Motion, body: Body, contacts: Contacts, *, gravity: float = 1.0, retime: bool = False
) -> tuple[list[BallisticPath], list[str]]:
    """A path between the ends of each flight, and a remark for each flight that no such path suits."""
    contacts.check_fit(motion, body)
    paths, remarks, spans = [], [], contacts.flight_spans
    naturals = [natural_steps(motion, body, span, gravity) for span in spans]
    # If the flights together are that fast, so is the whole clip, and lowering its small hops would only spoil them.
    is_sped_up = sum(naturals) > _MOST_SPEED_UP * sum(last - first for first, last in spans)
    for (first, last), natural in zip(spans, naturals, strict=True):
        com = centre_of_mass(motion, body, slice(first, last + 1))
        steps = natural if retime else last - first
        path = BallisticPath.between((first, last), com[0], com[-1], steps / motion.fps, gravity)
        before = contacts.heights(body, contact_positions(motion.skeleton, body, motion.poses[first : last + 1])).min(
            axis=1
        )
        after = before + path.at(np.linspace(0, path.duration, len(com)))[:, 1] - com[:, 1]
        dip, drop = (min(before.min(), 0) - after.min()) / body.scale, (before - after).max() / body.scale
        if not retime and (dip > _DEEPEST_DIP or is_sped_up or (natural > _MOST_SPEED_UP * steps and drop > 0.2)):
            harm = "take the body into the floor" if dip > _DEEPEST_DIP else "flatten the jump"
            remarks.append(
                f"The flight in frames {first + 1}-{last} was left as it is: in so short a time, a true arc would "
                f"{harm}. It needs {natural - 1} frames: use retime=true, or correct fps."
            )
        else:
            paths.append(path)
    return paths, remarks


def follow(
    motion: Motion, body: Body, contacts: Contacts, paths: Sequence[BallisticPath], *, strength: float = 1.0
) -> tuple[Motion, Contacts, list[BallisticPath]]:
    """Slide the root so that the centre of mass follows each path, retiming a flight whose path takes another time.

    Where a path begins or ends somewhere new, the clip before or after it goes along. Returns the paths too, with
    their new frame numbers.
    """
    contacts.check_fit(motion, body)
    paths, done = sorted(paths, key=lambda path: path.start), motion.lead_in
    for path in paths:
        if not done <= path.start < path.end < motion.frame_count:
            raise InputError(f"the path over frames {path.start}-{path.end} overlaps another, or leaves the clip")
        done = path.end
    steps = {
        (p.start, p.end): max(round((1 - strength) * (p.end - p.start) + strength * p.duration * motion.fps), 1)
        for p in paths
    }
    motion, contacts = retime_spans(motion, contacts, steps)
    if not paths:
        return motion, contacts, []

    com, moved, gained = centre_of_mass(motion, body), [], 0
    shifts = np.zeros_like(com)
    for path, count in zip(paths, steps.values(), strict=True):
        first = path.start + gained
        gained += count - (path.end - path.start)
        # A whole number of frames is seldom the exact duration: keep the ends, and keep gravity exact.
        ends = path.at([0, path.duration])
        exact = BallisticPath.between((first, first + count), ends[0], ends[1], count / motion.fps, path.fall / GRAVITY)
        offsets = strength * (exact.at(np.arange(count + 1) / motion.fps) - com[first : first + count + 1])
        offsets[np.abs(offsets) < 1e-12] = 0
        carried = shifts[first].copy()
        shifts[motion.lead_in : first] += offsets[0]
        shifts[first : first + count + 1] = carried + offsets
        shifts[first + count + 1 :] = carried + offsets[-1]
        moved.append(exact)
    poses, changed = motion.poses.copy(), shifts.any(axis=1)
    edited = poses[changed]
    RootEditor(motion, body).place(edited, (com + shifts)[changed])
    poses[changed] = edited
    moved = [_through(path, com[path.start] + shifts[path.start]) for path in moved]
    return motion.with_poses(poses), contacts, moved


def _through(path: BallisticPath, start: Floats) -> BallisticPath:
    x, y, z = start.tolist()
    return replace(path, position=(x, y, z))


def set_spin(
    motion: Motion,
    body: Body,
    spans: Sequence[Span],
    momentum: Vector | str = "landing",
    *,
    blend: float = 0.3,
    strength: float = 1.0,
) -> tuple[Motion, list[str]]:
    """Turn the root about the centre of mass so that each span has a constant angular momentum.

    `momentum` is a vector in m^2/s for each kilogram, or "landing", "take_off" or "average". Whatever turn is left at
    the landing fades out over `blend` seconds. Returns a remark for each flight where that happens.
    """
    from scipy.spatial.transform import Rotation

    from kinograph_physics._flight.spin import Spin

    root, poses, remarks = RootEditor(motion, body), motion.poses.copy(), []
    for number, (first, last) in enumerate(spans if strength else ()):
        spin = Spin(root, motion.poses[first : last + 1], motion.fps)
        turns = strength * spin.turns(spin.choose(momentum) if isinstance(momentum, str) else np.array(momentum))
        root.turn(poses[first + 1 : last + 1], turns[1:])
        left = Rotation.from_rotvec(turns[-1]).as_rotvec()
        if (miss := math.degrees(np.linalg.norm(left))) < 1e-4:
            continue
        next_flight = spans[number + 1][0] if number + 1 < len(spans) else motion.frame_count
        fading = poses[last + 1 : min(last + round(blend * motion.fps), next_flight)]
        if len(fading):
            share = np.linspace(1, 0, len(fading) + 2)[1:-1, None]
            root.turn(fading, left * smoothstep(share))
        if miss > 1:
            remarks.append(f"With that spin, the flight in frames {first + 1}-{last} lands {miss:.0f}° off its pose.")
    return motion.with_poses(poses), remarks
