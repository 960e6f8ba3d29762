"""From intervals to poses."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from kinograph.mechanics import continuous_angles, joint_positions, resample_poses
from kinograph.model import Bools, Floats, Motion, Skeleton
from kinograph_compose._language.dofs import Dofs
from kinograph_compose._language.intervals import Dof, Source, Track, tidy
from kinograph_compose._language.stage import Stage

_CONTEXT = 12  # Frames. Those further off have no bearing on a spline.
_JUMP = 0.03  # Metres, for an adult.


def sample(stage: Stage, dofs: Dofs) -> Source:
    """The frames from the start to the end, by each interval's first track. An undefined DOF holds its last value."""
    skeleton, defined = stage.motion.skeleton, dofs.defined()
    poses = np.tile(stage.motion.poses[stage.motion.lead_in], (len(defined), 1))
    times = np.full(len(defined), np.nan)
    for dof, members in dofs.groups.items():
        for start, end, (track, *_) in dof:
            rows = slice(start - dofs.start, end - dofs.start)
            frames = _frames_shown(track, start, end)
            poses[rows, members] = _poses_at(skeleton, track.source.poses, frames)[:, members]
            if members[0]:
                times[rows] = np.interp(frames, np.arange(len(track.source.times)), track.source.times)
        if dof:
            poses[:, members] = poses[:, members][_last_known(defined[:, members.argmax()])]
    return Source(poses, times)


def baked(dofs: Dofs, source: Source) -> Dofs:
    """The same intervals and labels, showing these samples of them."""

    def rebased(dof: Dof) -> Dof:
        pieces = []
        for interval in dof:
            old = interval.tracks[0]
            new = Track(source, old.label, Fraction(-dofs.start), is_transition=old.is_transition)
            pieces.append(interval._replace(tracks=(new,)))
        return tidy(pieces)

    return dofs.each(rebased)


def on_rig(stage: Stage, source: Source) -> Motion:
    """To be written as the first clip would be. While another clip plays, that one's morph targets stand still."""
    known = np.isfinite(source.times)
    times = source.times[_last_known(known)] if known.any() else np.full(len(known), stage.motion.file_times[0])
    return replace(stage.motion, poses=source.poses, lead_in=0, source_times=times)


def first_written(stage: Stage, dofs: Dofs) -> int:
    """The frame that is a file's frame 0. What starts where the first clip does keeps its false opening frames."""
    return 0 if dofs.start == stage.motion.lead_in else dofs.start


def finished(stage: Stage, dofs: Dofs) -> Motion:
    """The motion to write, of DOFs that are singly defined throughout."""
    rig, motion = stage.motion, on_rig(stage, sample(stage, dofs))
    poses, times, lead_in = motion.poses, motion.file_times, dofs.start - first_written(stage, dofs)
    if any(len(dof) > 1 for dof in dofs.groups):  # Two clips may give one rotation by angles that are far apart.
        poses = continuous_angles(rig.skeleton, poses)
    poses, times = np.vstack([rig.poses[:lead_in], poses]), np.r_[rig.file_times[:lead_in], times]
    return replace(motion, poses=poses, lead_in=lead_in, source_times=times)


def jumps(stage: Stage, dofs: Dofs, motion: Motion) -> list[str]:
    """A remark for each place where two pieces of the finished motion meet and do not fit."""
    origin, remarks = first_written(stage, dofs), []
    for cut in sorted({interval.start - origin for dof in dofs.groups for interval in dof[1:]}):
        around = np.clip(np.arange(cut - 2, cut + 2), motion.lead_in, motion.frame_count - 1)
        places = joint_positions(motion.skeleton, motion.poses[around], np.flatnonzero(stage.body.masses).tolist())
        before, across, after = np.linalg.norm(np.diff(places, axis=0), axis=2)
        if (size := (across - 1.5 * np.maximum(before, after)).max()) > _JUMP * stage.body.scale:
            remarks.append(
                f"The pose jumps by {100 * size:.0f} cm or more at {cut / stage.fps:.2f} s (frame {cut}). "
                "Leave a gap there, for SP to fill."
            )
    return remarks[:5] + [f"It jumps in {len(remarks) - 5} more places."] * (len(remarks) > 5)


def _last_known(known: Bools) -> list[int]:
    """For each row, the last that is known, or else the first."""
    return np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax())).tolist()


def _frames_shown(track: Track, start: int, end: int) -> Floats:
    """Frames of the source, up to the end of its last one."""
    count = len(track.source.poses)
    first: Fraction = min(track.offset + track.rate * start, Fraction(count))
    rate: Fraction = min(track.rate, Fraction(count))
    return np.minimum(float(first) + float(rate) * np.arange(end - start), count)


def _poses_at(skeleton: Skeleton, poses: Floats, frames: Floats) -> Floats:
    whole = np.rint(frames).astype(np.int64)
    if len(poses) == 1 or (np.abs(frames - whole).max() < 1e-9 and whole[-1] < len(poses)):
        return poses[np.minimum(whole, len(poses) - 1)]
    # The last frame lasts as long as any other, so a slowed clip needs one more to move towards.
    before, last = continuous_angles(skeleton, poses[-2:])
    first, stop = max(int(frames[0]) - _CONTEXT, 0), int(frames[-1]) + _CONTEXT
    near = poses[first:stop] if stop <= len(poses) else np.vstack([poses[first:], 2 * last - before])
    return resample_poses(skeleton, near, frames - first)
