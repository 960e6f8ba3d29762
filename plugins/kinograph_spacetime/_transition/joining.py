"""Cutting two clips, and laying them end to end with a transition between."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kinograph import InputError
from kinograph.mechanics import move_poses, resample_poses
from kinograph.model import Articulation, Body, Bools, Floats, Motion
from kinograph.optimize import Gap
from kinograph_spacetime._transition.blends import continued
from kinograph_spacetime._transition.bridging import Bridge, Bridger, Options
from kinograph_spacetime._transition.gaps import fill_part
from kinograph_spacetime._transition.join import Join
from kinograph_spacetime._transition.solving import Solved
from kinograph_spacetime._transition.steps.cuts import Choices, Cut

# For an adult.
_DURATIONS, _PART_DURATION = (0.35, 0.5, 0.7, 0.9, 1.15), 0.4  # Seconds.
_SEARCHED, _SEEN = 1.2, 1.0  # Seconds in which a seam is sought, and that are looked at on each side of one.
_BRAKING = 1.8  # m/s^2.
_GENTLER = 0.9  # A transition is taken at once if its effort is under this share of both blends'.


class Timing(NamedTuple):
    duration: float | None
    leave: float | None
    enter: float | None


class Rig(NamedTuple):
    body: Body
    articulation: Articulation


def join_whole(first: Motion, second: Motion, rig: Rig, timing: Timing, options: Options) -> tuple[Motion, Join]:
    fps, time_scale = first.fps, rig.body.time_scale
    ours, theirs = first.poses[first.lead_in :], _at_rate(second, fps)
    leave = _frame(timing.leave, first, fps, len(ours), "leave")
    enter = _frame(timing.enter, second, fps, len(theirs), "enter")
    # The second clip is taken backwards, so that both are searched near their ends.
    leaving = _Ending.of(ours, leave, fps * time_scale)
    entering = _Ending.of(theirs[::-1], None if enter is None else len(theirs) - 1 - enter, fps * time_scale)
    bridger = Bridger(first, *rig, leaving.poses, entering.poses[::-1], options)
    speeds = [math.hypot(*bridger.seam(k, end.middle).velocity[::2]) for k, end in enumerate((leaving, entering))]
    durations = [timing.duration] if timing.duration else _durations(abs(speeds[0] - speeds[1]), time_scale)
    lengths = sorted({max(round(seconds * fps), 2) for seconds in durations})

    def laid(bridge: Bridge) -> tuple[Motion, Join]:
        entered = len(theirs) - 1 - entering.skipped - bridge.cut.second
        cut = Cut(leaving.skipped + bridge.cut.first, entered, bridge.cut.steps)
        moved = move_poses(first.skeleton, theirs, bridge.turn, bridge.shift)
        join = _join(first, second, moved, cut, rig.body, bridge.solved)
        join = replace(join, turn=bridge.turn, shift=tuple(bridge.shift.tolist()), is_physical=bridge.is_physical)
        if any(belts := bridger.belt_speeds):
            remark = f"A clip is in place, so the floor moves: at {belts[0]:.2f} and then {belts[1]:.2f} m/s."
            join = replace(join, belt_speeds=belts, remarks=(*join.remarks, remark))
        if not bridge.is_physical and options.physical is None:
            remark = "No steps were found that would carry the body there, so it glides. A longer duration may help."
            join = replace(join, remarks=(*join.remarks, remark))
        poses = np.vstack([first.poses[: join.start], bridge.poses, moved[entered:]])
        return first.with_poses(poses, np.minimum(np.arange(len(poses)), join.start - 1.0)), join

    # A root that must lurch to obey the ground shakes the limbs, and then a blend would be the gentler.
    tried = []
    for motion, join in map(laid, bridger.bridges(Choices(leaving.seams, entering.seams, lengths))):
        efforts = join.efforts(motion, rig.body)
        own, blended = efforts["spacetime"], min(efforts["linear"], efforts["inertial"])
        if own <= _GENTLER * blended:
            return motion, join
        tried.append((own / max(blended, 1e-12), motion, join))
    return min(tried, key=lambda each: each[0])[1:]


def join_part(
    first: Motion, second: Motion, rig: Rig, timing: Timing, dofs: Bools, coefficients: int
) -> tuple[Motion, Join]:
    """It ends when either clip does. By default the part leaves a third of the way through the first clip."""
    fps, count, theirs = first.fps, first.frame_count - first.lead_in, _at_rate(second, first.fps)
    leave = _frame(timing.leave, first, fps, count, "leave") or max(count // 3, 1)
    enter = _frame(timing.enter, second, fps, len(theirs), "enter") or 0
    steps = max(round((timing.duration or _PART_DURATION * rig.body.time_scale) * fps), 2)
    start, end = first.lead_in + leave + 1, first.lead_in + leave + steps
    after = min(first.frame_count - end, len(theirs) - enter)
    if after < 2:
        ending = f"the first clip ends at {first.times[-1]:.2f} s"
        raise InputError(f"{ending}, before the transition would. Leave it earlier, or give a shorter duration")
    poses, frames = first.poses[: end + after].copy(), np.arange(end + after, dtype=float)
    poses[end:, dofs] = theirs[enter : enter + after, dofs]
    gap = Gap(first.with_poses(poses.copy(), frames), *rig, start, end, dofs, leave + 1, after)
    poses[start:end], solved = fill_part(gap, coefficients)
    join = _join(first, second, theirs, Cut(leave, enter, steps), rig.body, solved)
    return first.with_poses(poses, frames), replace(join, dofs=dofs)


def _join(first: Motion, second: Motion, theirs: Floats, cut: Cut, body: Body, solved: Solved) -> Join:
    """`theirs` are the second clip's poses as they are used. The cut counts frames from each clip's true start."""
    skeleton, fps, seam = first.skeleton, first.fps, first.lead_in + cut.first
    supports = [
        (body.points[point].name, seam + math.ceil(on * fps - 1e-6), seam + int(off * fps + 1e-6) + 1)
        for point, on, off, *_ in solved.supports
    ]
    sliding = f"A support slides by {100 * solved.drift:.1f} cm. Try other cuts, or another duration."
    return Join(
        start=seam + 1,
        end=seam + cut.steps,
        leave=seam / fps,
        enter=second.lead_in / second.fps + cut.second / fps,
        dofs=np.ones(skeleton.dof_count, bool),
        leaving=continued(skeleton, first.poses, seam, cut.steps, fps),
        arriving=continued(skeleton, theirs[::-1], len(theirs) - 1 - cut.second, cut.steps, fps)[::-1],
        free_joints=solved.free_joints,
        supports=tuple((name, start, end) for name, start, end in supports if end - start > 1),
        drift=solved.drift,
        remarks=() if solved.is_firm else (sliding,),
    )


class _Ending(NamedTuple):
    """The stretch of a clip that a transition looks at, after `skipped` frames, and its frames that may be seams."""

    poses: Floats
    skipped: int
    seams: list[int]

    @classmethod
    def of(cls, poses: Floats, given: int | None, rate: float) -> _Ending:
        """`rate` is frames in an adult's second. More than half of the clip is kept."""
        last, seen = len(poses) - 1, round(_SEEN * rate)
        earliest = max(last - round(_SEARCHED * rate), len(poses) // 2, 1)
        seams = range(last, earliest - 1, -max(round(rate / 30), 1)) if given is None else [given]
        skipped = max(min(seams) - seen, 0)
        return cls(poses[skipped : max(seams) + seen + 1], skipped, [seam - skipped for seam in seams])

    @property
    def middle(self) -> int:
        return self.seams[len(self.seams) // 2]


def _durations(speed_change: float, time_scale: float) -> list[float]:
    """Those worth trying. A great change of speed rules out short ones, and adds a long one."""
    braking = min(speed_change / _BRAKING, 2 * time_scale)
    usual = [time_scale * seconds for seconds in _DURATIONS if time_scale * seconds > braking / 2.5]
    return [*usual, braking] if braking > 1.3 * time_scale else usual


def _at_rate(motion: Motion, fps: float) -> Floats:
    """Not filtered, unlike `compose.resample`: a frame that falls on the new rate is kept exactly."""
    poses = motion.poses[motion.lead_in :]
    if abs(motion.fps / fps - 1) < 1e-6 or len(poses) < 2:
        return poses
    return resample_poses(
        motion.skeleton, poses, np.arange(int((len(poses) - 1) * fps / motion.fps + 1e-9) + 1) * motion.fps / fps
    )


def _frame(seconds: float | None, motion: Motion, fps: float, count: int, setting: str) -> int | None:
    """After the lead-in. A seam needs a frame on its outer side, for its velocity."""
    which = "first" if setting == "leave" else "second"
    if count < 2:
        raise InputError(f"the {which} clip has one frame, but a transition needs two")
    if seconds is None:
        return None
    if seconds > motion.frame_count / motion.fps:
        raise InputError(
            f"{setting} is {seconds:g} s, but the {which} clip lasts {motion.frame_count / motion.fps:.2f} s"
        )
    least = int(setting == "leave")
    return int(np.clip(round((seconds - motion.lead_in / motion.fps) * fps), least, count - 2 + least))
