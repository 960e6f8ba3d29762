"""The node."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge

from kinograph import InputError, node
from kinograph.model import BallisticPaths, Body, Contacts, Motion, SkippedRanges, Stretch, runs_of
from kinograph_spacetime._repair.clip import Demands
from kinograph_spacetime._repair.params import SOLVE
from kinograph_spacetime._repair.whole import Repair
from kinograph_spacetime._settings import Positive, Share

Frame = Annotated[int, Ge(0)]


class Repaired(NamedTuple):
    motion: Motion
    skipped_ranges: SkippedRanges
    mended_paths: BallisticPaths = BallisticPaths(())


@node
def repair(
    motion: Motion,
    body: Body,
    contacts: Contacts,
    ballistic_paths: BallisticPaths | None = None,
    leave: SkippedRanges | None = None,
    *,
    strength: Share = 1.0,
    frames: tuple[tuple[Frame, Frame], ...] | None = None,
    keep_frames: tuple[Frame, ...] = (),
    lock: tuple[str, ...] = (),
    loop: bool | None = None,
    fix_flight: bool = True,
    fix_balance: bool = True,
    fix_skating: bool = True,
    fix_floor: bool = True,
    gravity: Positive = 1.0,
    friction: Positive = 1.0,
    max_force: Positive = 4.0,
    cutoff: Positive = 6.0,
    solver: str = "banded",
) -> Repaired:
    """Change a clip's root, spine and limbs as little and as smoothly as makes it obey physics.

    The paths are the first guess for the flights. If they are given, a flight that has none is left as it is.
    Those of the flights that were wholly mended are passed on, so that a later node may turn the root in them.
    The frames in `leave` are not changed.

    Args:
        strength: From 0, no change, to 1, the whole correction.
        frames: Change only these [start, end] ranges, with the end left out.
        keep_frames: Frames whose poses stay exactly as they are.
        lock: Joints that must not turn, by name or by a pattern such as Left*; or limbs, such as arms.
        loop: Whether the clip is a cycle, whose ends must get the same correction. By default, if they match.
        fix_flight: Make flights ballistic, at constant angular momentum.
        fix_balance: Keep the ground's force within friction, strength and the support.
        fix_skating: Hold planted points still.
        fix_floor: Put planted points on the floor, and keep feet and hands out of it.
        gravity: In g.
        friction: The floor's coefficient.
        max_force: The hardest push, in body weights.
        cutoff: The ground's force is judged below this many hertz, for an adult.
        solver: "banded", "ipopt", or a plugin's.
    """
    contacts.check_fit(motion, body)
    outside, pinned = np.full(motion.frame_count, frames is not None), np.zeros(motion.frame_count, dtype=bool)
    for start, end in frames or ():
        if not start < end <= motion.frame_count:
            raise InputError(f"frames has [{start}, {end}], but must hold rising pairs up to {motion.frame_count}.")
        outside[start:end] = False
    if max(keep_frames, default=0) >= motion.frame_count:
        raise InputError(f"keep_frames has frame {max(keep_frames)}, but the last is {motion.frame_count - 1}.")
    pinned[list(keep_frames)] = True
    if leave:
        outside |= leave.mask(motion.frame_count)
    least_rate = SOLVE.least_rate / body.time_scale
    if motion.frame_count - motion.lead_in < SOLVE.least_frames or motion.fps < least_rate:
        reason = f"forces show only in {SOLVE.least_frames} frames or more, at {least_rate:.0f} a second for this body"
        return Repaired(motion, SkippedRanges((Stretch(0, motion.frame_count, reason),)))
    if strength == 0 or outside.all() or not (fix_flight or fix_balance or fix_skating or fix_floor):
        return Repaired(motion, SkippedRanges())

    demands = Demands(gravity, friction, max_force, cutoff, fix_flight, fix_balance, fix_skating, fix_floor, solver)
    job, lead_in = Repair(motion, body, contacts, ballistic_paths, demands, lock), motion.lead_in
    repaired, reasons = job.run(outside[lead_in:], pinned[lead_in:], strength, loop)
    runs = [(why, start, end) for why, mask in reasons.items() for start, end in runs_of(mask)]
    skipped = SkippedRanges(tuple(Stretch(start + lead_in, end + lead_in, why) for why, start, end in runs))
    kept = outside | pinned | skipped.mask(motion.frame_count)
    paths = ballistic_paths.paths if ballistic_paths and fix_flight and strength == 1 and job.may_turn_root else ()
    return Repaired(repaired, skipped, BallisticPaths(tuple(p for p in paths if not kept[p.start : p.end + 1].any())))
