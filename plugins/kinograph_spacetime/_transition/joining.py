"""Cutting two clips, and laying them end to end with a transition between."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kinograph import InputError
from kinograph.mechanics import move_poses, resample_poses, turn_about_y
from kinograph.model import Articulation, Body, Bools, Floats, Motion
from kinograph.optimize import Gap
from kinograph_spacetime._transition.blends import continued
from kinograph_spacetime._transition.bridging import Bridge, Bridger, Options, fill_part
from kinograph_spacetime._transition.solving import MOST_DRIFT

# Seconds, for an adult.
_DURATIONS, _PART_DURATION = (0.35, 0.5, 0.7, 0.9, 1.15), 0.4
_SEARCHED, _SEEN, _BRAKING = 1.2, 1.0, 1.8  # The last is in m/s^2.


class Timing(NamedTuple):
    duration: float | None
    leave: float | None
    enter: float | None


@dataclass(frozen=True, eq=False)
class Join:
    """Frames `start` to `end` (exclusive) of a joined motion are new, in these `dofs`.

    Attributes:
        leave, enter: The times, in the two clips, of the frames on either side.
        leaving, arriving: What each clip would do from the one of those frames to the other.
        turn, shift: The second clip was turned about Y by these radians, and then shifted by these metres.
        supports: Each contact point that is held, with its frames.
        drift: The most that one of them moves, in metres.
    """

    start: int
    end: int
    leave: float
    enter: float
    dofs: Bools = field(metadata={"dims": ("dof",)})
    leaving: Floats = field(metadata={"dims": ("frame", "dof")})
    arriving: Floats = field(metadata={"dims": ("frame", "dof")})
    free_joints: tuple[int, ...]
    turn: float = 0.0
    shift: tuple[float, ...] = (0.0, 0.0, 0.0)
    is_physical: bool = False
    supports: tuple[tuple[str, int, int], ...] = ()
    drift: float = 0.0
    remarks: tuple[str, ...] = ()


def join_whole(
    first: Motion,
    second: Motion,
    body: Body,
    articulation: Articulation,
    timing: Timing,
    options: Options,
    belts: Floats,
) -> tuple[Motion, Join]:
    """A clip that is in place is first made to travel, by its floor's velocity in `belts`, and afterwards put back."""
    skeleton, fps, pace = first.skeleton, first.fps, body.scale**0.5
    ours, theirs = first.poses[first.lead_in :], _at_rate(second, fps)
    leaves = _seams(len(ours), _frame(timing.leave, first, fps, len(ours), "leave"), fps * pace)
    entry = _frame(timing.enter, second, fps, len(theirs), "enter")
    enters = _seams(len(theirs), None if entry is None else len(theirs) - 1 - entry, fps * pace)
    seen = round(_SEEN * pace * fps)
    skipped, beyond = max(min(leaves) - seen, 0), max(min(enters) - seen, 0)
    near = ours[skipped : max(leaves) + seen], theirs[max(len(theirs) - max(enters) - seen, 0) : len(theirs) - beyond]
    travelling = [
        _carried(first, poses, -np.outer(np.arange(len(poses)) / fps, belt))
        for poses, belt in zip(near, belts, strict=True)
    ]
    bridger = Bridger(first, body, articulation, travelling[0], travelling[1], options)
    speeds = [
        np.linalg.norm(bridger.seam(k, n[len(n) // 2] - off).velocity[::2])
        for k, n, off in ((0, leaves, skipped), (1, enters, beyond))
    ]
    braking = min(abs(speeds[0] - speeds[1]) / _BRAKING, 2 * pace)
    usual = [pace * seconds for seconds in _DURATIONS if pace * seconds > braking / 2.5] + [braking] * int(
        braking > 1.3 * pace
    )
    lengths = sorted({max(round(seconds * fps), 2) for seconds in ([timing.duration] if timing.duration else usual)})
    bridge = bridger.bridge(([n - skipped for n in leaves], [n - beyond for n in enters]), lengths)

    left, back, steps, plan = bridge.cut
    leave, enter, entered = skipped + left, len(theirs) - 1 - beyond - back, len(near[1]) - 1 - back
    drifts = belts[0], turn_about_y(plan.turn) @ belts[1]
    times = np.arange(1, steps + 1)[:, None] / fps
    offsets = drifts[0] * (left / fps + times) + (drifts[1] - drifts[0]) * times**2 * fps / (2 * steps)
    shift = plan.shift + offsets[-1] - drifts[1] * entered / fps
    moved = move_poses(skeleton, theirs, plan.turn, shift)
    start = first.lead_in + leave + 1
    poses = np.vstack([first.poses[:start], _carried(first, bridge.poses, offsets[:-1]), moved[enter:]])
    supports = [
        (body.points[h.point].name, int(np.ceil(h.on * fps - 1e-6)), int(h.off * fps + 1e-6) + 1) for h in bridge.holds
    ]
    join = Join(
        start,
        start + steps - 1,
        (start - 1) / fps,
        second.lead_in / second.fps + enter / fps,
        np.ones(skeleton.dof_count, bool),
        continued(skeleton, ours, leave, steps, fps),
        continued(skeleton, moved[::-1], len(moved) - 1 - enter, steps, fps)[::-1],
        bridge.free,
        float(plan.turn),
        tuple(shift.tolist()),
        bridge.is_physical,
        tuple((name, start - 1 + on, start - 1 + off) for name, on, off in supports if off - on > 1),
        bridge.drift,
        _remarks(bridge, body, options),
    )
    return first.with_poses(poses, np.minimum(np.arange(len(poses)), start - 1.0)), join


def join_part(
    first: Motion,
    second: Motion,
    body: Body,
    articulation: Articulation,
    timing: Timing,
    dofs: Bools,
    coefficients: int,
) -> tuple[Motion, Join]:
    """It ends when either clip does. By default the part leaves a third of the way through the first clip."""
    fps, ours, theirs = first.fps, first.poses[first.lead_in :], _at_rate(second, first.fps)
    leave, enter = (
        _frame(timing.leave, first, fps, len(ours), "leave"),
        _frame(timing.enter, second, fps, len(theirs), "enter"),
    )
    leave, enter = max(len(ours) // 3, 1) if leave is None else leave, enter or 0
    steps = max(round((timing.duration or _PART_DURATION * body.scale**0.5) * fps), 2)
    start, end = first.lead_in + leave + 1, first.lead_in + leave + steps
    after = min(first.frame_count - end, len(theirs) - enter)
    if after < 2:
        raise InputError(
            f"the first clip ends at {first.times[-1]:.2f} s, before the transition would. Leave it earlier"
        )
    poses = first.poses[: end + after].copy()
    poses[end:, dofs] = theirs[enter : enter + after, dofs]
    frames = np.arange(len(poses), dtype=float)
    gap = Gap(first.with_poses(poses, frames), body, articulation, start, end, dofs, leave + 1, after)
    poses = poses.copy()
    poses[start:end], free = fill_part(gap, coefficients)
    sources = (
        continued(first.skeleton, ours, leave, steps, fps),
        continued(first.skeleton, theirs[::-1], len(theirs) - 1 - enter, steps, fps)[::-1],
    )
    join = Join(start, end, (start - 1) / fps, second.lead_in / second.fps + enter / fps, dofs, *sources, free)
    return first.with_poses(poses, frames), join


def _at_rate(motion: Motion, fps: float) -> Floats:
    poses = motion.poses[motion.lead_in :]
    if abs(motion.fps / fps - 1) < 1e-6 or len(poses) < 2:
        return poses
    return resample_poses(
        motion.skeleton, poses, np.arange(int((len(poses) - 1) * fps / motion.fps + 1e-9) + 1) * motion.fps / fps
    )


def _frame(seconds: float | None, motion: Motion, fps: float, count: int, setting: str) -> int | None:
    """After the lead-in. A seam needs a frame on its outer side, for its velocity."""
    if count < 2:
        raise InputError(f"the clip to {setting} has one frame, but a transition needs two")
    if seconds is None:
        return None
    if seconds > motion.frame_count / motion.fps:
        raise InputError(f"{setting} is {seconds:g} s, but that clip lasts {motion.frame_count / motion.fps:.2f} s")
    least = int(setting == "leave")
    return int(np.clip(round((seconds - motion.lead_in / motion.fps) * fps), least, count - 2 + least))


def _seams(count: int, given: int | None, rate: float) -> list[int]:
    """Frames to try, near a clip's end. More than half of it is kept."""
    if given is not None:
        return [given]
    return list(
        range(count - 1, max(count - 1 - round(_SEARCHED * rate), count // 2 - 1, 0), -max(round(rate / 30), 1))
    ) or [count - 1]


def _carried(rig: Motion, poses: Floats, shifts: Floats) -> Floats:
    return move_poses(rig.skeleton, poses, 0.0, shifts) if shifts.any() else poses


def _remarks(bridge: Bridge, body: Body, options: Options) -> tuple[str, ...]:
    remarks = []
    if not bridge.is_physical and options.physical is None:
        remarks.append("The root does not quite obey the ground. More time, or other cuts, may help.")
    if bridge.drift > 1.25 * MOST_DRIFT * body.scale:
        remarks.append(f"A support slides by {100 * bridge.drift:.1f} cm. Try other cuts, or another duration.")
    return tuple(remarks)
