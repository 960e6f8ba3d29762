"""The kinds of fault, and the checks that find them by holding a clip against what good capture achieves.

To add a kind, give it a row in `KINDS`, and yield it from a function in `CHECKS`. Tolerances here are an adult's.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kinograph.contact import ContactTracks, underside
from kinograph.mechanics import fit_parabola
from kinograph.model import Body, Bools, Contacts, Flight, Floats, Measures, Motion, Support, runs_of
from kinograph_physics._audit.measures import split_force


class Kind(NamedTuple):
    """The most of the score that a kind of fault can take off, and the only frames that can have it, if not all."""

    weight: float
    support: Support | None = None


KINDS = {  # Viewers notice the first ones most.
    "gravity": Kind(0.6, Support.FLIGHT),
    "skate": Kind(0.5, Support.GROUND),
    "pop": Kind(0.5),
    "unsupported": Kind(0.5),
    "swerve": Kind(0.4, Support.FLIGHT),
    "floating": Kind(0.35, Support.GROUND),
    "penetration": Kind(0.35, Support.GROUND),
    "arc": Kind(0.3, Support.FLIGHT),
    "balance": Kind(0.3, Support.GROUND),
    "spin": Kind(0.25, Support.FLIGHT),
    "jitter": Kind(0.25),
    "pull": Kind(0.2, Support.GROUND),
    "friction": Kind(0.15, Support.GROUND),
    "impact": Kind(0.15, Support.GROUND),
}


class Evidence(NamedTuple):
    """What a check may look at. Rows of `tracks` begin after the motion's lead-in, and all else at frame 0."""

    motion: Motion
    body: Body
    contacts: Contacts
    measures: Measures
    tracks: ContactTracks
    flights: tuple[Flight, ...]
    friction: float


@dataclass(frozen=True)
class Check:
    """One measurement over frames `start` to `end`. `excess` is its ratio to the tolerance: over 1 is a fault."""

    kind: str
    start: int
    end: int
    size: float
    unit: str
    excess: float
    text: str
    subject: str = ""


def flight_checks(clip: Evidence) -> Iterator[Check]:
    for flight in clip.flights:
        yield from _one_flight(flight, clip.body, clip.measures)


def _one_flight(flight: Flight, body: Body, measures: Measures) -> Iterator[Check]:
    frames, expected, scale = (flight.start, flight.end), measures.figures["gravity"], body.scale
    remedies = [f"last {flight.ideal_frames} frames"] if flight.ideal_frames else []
    remedies.append(f"rise {_distance(abs(flight.ideal_rise))} {'higher' if flight.ideal_rise > 0 else 'less'}")
    text = f"the jump falls at {flight.gravity:.2f} g; it should {', or '.join(remedies)}"
    excess = abs(flight.gravity - expected) / (0.09 * expected + flight.gravity_margin)
    yield Check("gravity", *frames, flight.gravity, "g", excess, text)

    text = f"the body swerves {_distance(flight.swerve)} in mid-air, with nothing to push on"
    yield Check("swerve", *frames, flight.swerve, "m", flight.swerve / (0.018 * scale), text)

    heights = measures.series["com"][flight.start : flight.end, 1]
    if len(heights) > 3:
        wobble = float(np.abs(fit_parabola(heights, 1.0)[1]).max())
        text = f"the arc is uneven: the body hangs or dips {_distance(wobble)} off a smooth parabola"
        yield Check("arc", *frames, wobble, "m", wobble / (0.015 * scale), text)

    drift = flight.angular_momentum_drift
    spin = np.linalg.norm(measures.series["angular_momentum"][flight.start : flight.end].mean(axis=0))
    text = f"the body's spin changes in mid-air, by {drift:.2f} m²/s for each kilogram; it should be constant"
    yield Check("spin", *frames, drift, "m^2/s", drift / float(0.06 * scale**1.5 + 0.15 * spin), text)


def foothold_checks(clip: Evidence) -> Iterator[Check]:
    tracks, contacts, lead_in = clip.tracks, clip.contacts, clip.motion.lead_in
    touching, velocities = contacts.touching[lead_in:], (tracks.sole_velocities - contacts.floor_velocity)[:, :, ::2]
    heights = tracks.heights(contacts)
    body_speed = np.linalg.norm((tracks.com_velocity - contacts.floor_velocity)[:, ::2], axis=1)
    for part, points in tracks.parts.items():
        name, is_foot = f"the {part.replace('_', ' ')}", tracks.is_foot[points].any()
        lowest = underside(heights[:, points], tracks.scale)
        for start, end in _pieces(runs_of(touching[:, points].any(axis=1)), tracks.frames(1.0)):
            cut_off = start == 0 or end == tracks.count
            if not is_foot or end - start < min(tracks.frames(0.25 if cut_off else 0.07), tracks.count):
                continue
            frames = start + lead_in, end + lead_in
            speed = _slip_speed(velocities[start:end, points], touching[start:end, points], tracks.frames(0.2))
            # In a brief contact most frames are the roll on and off, and a running foot skids.
            brevity = tracks.frames(0.3) / (end - start)
            running = max(body_speed[start:end].mean() - 1.5 * tracks.time_scale, 0)
            allowed = (0.075 + 0.06 * max(brevity - 1, 0)) * tracks.time_scale + 0.04 * running
            text = f"{name} skates at {_distance(speed)}/s while it bears weight"
            yield Check("skate", *frames, speed, "m/s", float(speed / allowed), text, part)
            gap = max(float(np.median(heights[start:end, points].min(axis=1))), 0)
            text = f"{name} floats {_distance(gap)} above the floor while it bears weight"
            yield Check("floating", *frames, gap, "m", gap / (0.03 * tracks.scale), text, part)
        # Only a foot's sole is known well; other parts are rough spheres.
        allowed = (0.035 if is_foot else 0.07) * tracks.scale
        for start, end in _pieces(runs_of(lowest < -0.5 * allowed), tracks.frames(1.0)):
            if end - start >= tracks.frames(0.05):
                depth = -float(np.percentile(lowest[start:end], 25))
                text = f"{name} sinks {_distance(depth)} into the floor"
                yield Check("penetration", start + lead_in, end + lead_in, depth, "m", depth / allowed, text, part)


def support_checks(clip: Evidence) -> Iterator[Check]:
    tracks, contacts, lead_in = clip.tracks, clip.contacts, clip.motion.lead_in
    lowest = tracks.heights(contacts).min(axis=1)
    for start, end in runs_of(contacts.support == Support.UNSEEN):
        gap = max(float(np.median(lowest[start - lead_in : end - lead_in])), 0)
        text = f"nothing in the clip holds the body up, {_distance(gap)} above the floor: a step, a bar, or thin air"
        yield Check("unsupported", start, end, gap, "m", min((end - start) / tracks.frames(0.1), 4), text)


def smoothness_checks(clip: Evidence) -> Iterator[Check]:
    """How far each point lies from the cubic through the two frames on each side of it."""
    tracks, lead_in = clip.tracks, clip.motion.lead_in
    if tracks.count < 5:
        return
    misses = np.linalg.norm(np.diff(tracks.soles, 4, axis=0), axis=2) / 6
    steps = np.linalg.norm(np.diff(tracks.soles, axis=0), axis=2)
    coarseness = max(30 / (tracks.fps * tracks.time_scale), 1) ** 2
    for start, end in _pieces([(0, len(misses))], max(tracks.frames(1.0), 12)):
        # Fast motion at a low frame rate misses the cubic without any noise.
        typical, step = float(np.median(misses[start:end].mean(axis=1))), np.median(steps[start:end].mean(axis=1))
        text = f"the motion trembles by {_distance(typical)} from frame to frame, which also blurs its forces"
        allowed = (0.003 * tracks.scale + 0.1 * step) * coarseness
        yield Check("jitter", start + lead_in + 2, end + lead_in + 2, typical, "m", float(typical / allowed), text)
    worst = misses.max(axis=1)
    allowed = 0.04 * tracks.scale * coarseness + 4 * np.median(worst)
    for start, end in runs_of(worst > 0.5 * allowed):
        frame = start + int(worst[start:end].argmax())
        part = tracks.body.points[misses[frame].argmax()].part.replace("_", " ")
        text = f"the pose pops: the {part} is {_distance(worst[frame])} off its path"
        yield Check(
            "pop", start + lead_in + 2, end + lead_in + 2, float(worst[frame]), "m", float(worst[frame] / allowed), text
        )


def force_checks(clip: Evidence) -> Iterator[Check]:
    motion, body, contacts, measures, tracks, _, friction = clip
    series, weight = measures.series, measures.figures["gravity"]
    grounded, least = contacts.support == Support.GROUND, max(round(0.08 * body.time_scale * motion.fps), 2)
    grounded[: motion.lead_in + least // 2] = grounded[-(least // 2) :] = False  # One side of the force is unknown.
    normals = contacts.normal_under(np.pad(tracks.soles, ((motion.lead_in, 0), (0, 0), (0, 0))), contacts.touching)
    push, shear = split_force(series["force"] / weight, normals)

    def stretches(excess: Floats, shortest: int) -> Iterator[tuple[int, int, int, float]]:
        """Where the excess is notable, with a frame that is typical of its worse half, and the excess there."""
        for start, end in runs_of(grounded & (np.nan_to_num(excess) > 0.5)):
            if end - start >= shortest:
                frame = start + int(np.argsort(excess[start:end])[(end - start) * 3 // 4])
                yield start, end, frame, float(excess[frame])

    # A lightly loaded foot misplaces the centre of pressure for a small torque, so weigh the distance by the load.
    tipping = series["cop_distance"] * np.minimum(push, 1) * _settled(body, contacts, least // 2)
    for start, end, frame, excess in stretches(tipping / (0.1 * body.scale), least):
        size = float(series["cop_distance"][frame])
        text = f"off balance: the centre of pressure is {_distance(size)} outside the support, so the body would topple"
        doubt = ", unless it sits or leans on something" * (end - start > 10 * least)
        yield Check("balance", start, end, size, "m", excess, text + doubt)
    for start, end, frame, excess in stretches((shear - friction * np.maximum(push, 0)) / 0.25, least // 2):
        size = float(shear[frame] / max(push[frame], 0.1))
        text = f"the move needs a friction coefficient of {size:.1f}; the feet would slip at {friction:g}"
        yield Check("friction", start, end, size, "", excess, text)
    for start, end, frame, excess in stretches(-push / 0.25, 1):
        text = (
            f"the body drops faster than it can fall: the floor would have to pull with {-push[frame]:.1f} body weights"
        )
        yield Check("pull", start, end, float(-push[frame]), "body weights", excess, text)
    for start, end, frame, excess in stretches((push - 2.5) / 2.5, 1):
        text = f"the push on the floor reaches {push[frame]:.1f} body weights; spread it over more frames"
        yield Check("impact", start, end, float(push[frame]), "body weights", excess, text)


CHECKS = flight_checks, foothold_checks, support_checks, smoothness_checks, force_checks


def _slip_speed(velocities: Floats, touching: Bools, window: int) -> float:
    """A foothold's typical speed, or the speed that it keeps up throughout its worst window if that is more.

    Trembling gets nowhere, so the speed is at most that of the net travel over a window.
    """
    speeds = np.where(touching, np.linalg.norm(velocities, axis=2), np.inf).min(axis=1)
    window = min(window, len(speeds))
    travel = np.linalg.norm(sliding_window_view(velocities, window, axis=0).mean(axis=-1), axis=2).min(axis=1)
    sustained = np.minimum(sliding_window_view(speeds, window).min(axis=1), travel).max()
    return float(max(min(np.percentile(speeds, 40), np.median(travel)), sustained))


def _settled(body: Body, contacts: Contacts, margin: int) -> Bools:
    """The frames clear of any part's landing or lifting, and of the clip's ends: smoothing blurs the force there."""
    down = np.array([contacts.touching[:, own].any(axis=1) for own in body.points_by_part.values()])
    settled = np.ones(len(contacts.support), dtype=bool)
    for change in np.flatnonzero(np.diff(down, prepend=False, append=False).any(axis=0)).tolist():
        settled[max(change - margin, 0) : change + margin] = False
    return settled


def _pieces(runs: list[tuple[int, int]], longest: int) -> Iterator[tuple[int, int]]:
    """Long runs are cut up, so that a brief fault is not lost in a long stand."""
    for start, end in runs:
        yield from itertools.pairwise(np.linspace(start, end, -(-(end - start) // longest) + 1).astype(int).tolist())


def _distance(metres: float) -> str:
    if metres >= 1:
        return f"{metres:.1f} m"
    return f"{metres * 100:.0f} cm" if metres >= 0.0195 else f"{metres * 1000:.0f} mm"
