"""Strays, swaps and gaps in marker tracks, and the frames in which the subject is in view."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import frames_from, smoothstep
from kinograph.model import Bools, Floats, runs_of
from kinograph_rig._markers.subject import Subject

STRAY = 0.06
"""Metres from its place, on an adult, beyond which a point is not that marker."""
_JUMP = 0.02  # Metres off its course, within one frame.
_SLACK = 0.008  # Metres by which skin stretches between two markers.
_BRIEF, _FADE, _LONGEST_BRIDGE = 0.1, 0.2, 0.3  # Seconds.


def stretches_in_view(subject: Subject, seen: Bools, fps: float) -> list[tuple[int, int]]:
    """Each begins and ends with the trunk and both legs well seen, and has only short stretches with little seen."""

    def share(markers: Bools) -> Floats:
        counts = seen[:, markers].sum(axis=1)
        return counts / np.percentile(counts[counts > 0], 75) if counts.any() else counts * 0.0

    whole = share(np.ones(seen.shape[1], dtype=bool))
    clear = (whole >= 0.6) & np.all([share(subject.regions[n]) >= 0.6 for n in ("trunk", "left leg", "right leg")], 0)
    visible = whole >= 0.4
    for start, end in runs_of(~visible):
        visible[start:end] = end - start <= _LONGEST_BRIDGE * fps
    found = [start + np.flatnonzero(clear[start:end]) for start, end in runs_of(visible)]
    return [(int(frames[0]), int(frames[-1]) + 1) for frames in found if len(frames)]


def untangled(points: Floats, seen: Bools) -> Floats:
    """Where two tracks jump into each other's paths, they are traded back. The labels that hold for longer are kept."""
    if len(points := points.copy()) < 3:
        return points
    jolts = np.pad(np.linalg.norm(np.diff(points, 2, axis=0), axis=2), ((1, 1), (0, 0)), "edge")
    jumps = (np.minimum(jolts[:-1], jolts[1:]) > _JUMP) & seen[:-1] & seen[1:]
    for one, other in np.argwhere(np.triu(jumps.T @ jumps, 1)):
        apart = points[:, one] - points[:, other]
        kept, traded = (np.linalg.norm(apart[1:] + sign * apart[:-1], axis=1) for sign in (-1, 1))
        flips = np.r_[False, jumps[:, one] & jumps[:, other] & (traded < 0.25 * kept)]
        for start, end in runs_of(seen[:, one] & seen[:, other]) if flips.any() else ():
            odd = np.cumsum(flips[start:end]) % 2 == 1
            odd = odd if odd.mean() <= 0.5 else ~odd
            if odd.any() and _may_trade(points[start:end], seen[start:end], [one, other], odd):
                frames = start + np.flatnonzero(odd)
                points[np.ix_(frames, [one, other])] = points[np.ix_(frames, [other, one])]
    return points


def _may_trade(points: Floats, seen: Bools, pair: list[int], odd: Bools) -> bool:
    """A glitch can look like a swap. Trading must not spoil the two steadiest distances that each of the pair keeps."""
    others = np.setdiff1d(np.flatnonzero(seen[odd].any(axis=0) & seen[~odd].any(axis=0)), pair)
    distances = np.linalg.norm(points[:, pair, None] - points[:, None, others], axis=3)
    distances = np.where(seen[:, None, others], distances, np.nan)
    usual, now = np.nanmedian(distances[~odd], axis=0), np.nanmedian(distances[odd], axis=0)
    steadiest = np.argsort(np.nanmean(np.abs(distances[~odd] - usual), axis=0) + 0.05 * usual, axis=1)[:, :2]
    kept, traded = (np.take_along_axis(np.abs(each - usual), steadiest, axis=1).sum() for each in (now, now[::-1]))
    return bool(traded < kept + _SLACK)


class Bones:
    """The distances that markers on one bone keep. They show up swaps and strays with no need of a pose."""

    def __init__(self, subject: Subject, points: Floats, seen: Bools) -> None:
        links, anchors, step = np.array(subject.links), subject.anchors, len(seen) // 400 + 1
        rigid = (links[:, None] == links) | (anchors[:, None] == links) | (links[:, None] == anchors)
        self.scale, self.lengths = subject.scale, np.full(rigid.shape, np.nan)
        for one, other in np.argwhere(np.triu(rigid, 1)):
            if len(both := np.flatnonzero(seen[:, one] & seen[:, other])[::step]):
                length = np.median(np.linalg.norm(points[both, one] - points[both, other], axis=1))
                self.lengths[one, other] = self.lengths[other, one] = length

    def _strain(self, points: Floats, seen: Bools, marker: int, track: int) -> tuple[Floats, Bools]:
        """How far a track is from each distance that the marker keeps, for an adult, and which of those are known."""
        others = np.flatnonzero(np.isfinite(self.lengths[marker]) & (np.arange(len(self.lengths)) != track))
        distances = np.linalg.norm(points[:, others] - points[:, [track]], axis=2)
        known = seen[:, others] & seen[:, [track]]
        return np.abs(distances - self.lengths[marker, others]) * known / self.scale, known

    def _mean_strain(self, points: Floats, seen: Bools, marker: int, track: int) -> Floats:
        strain, known = self._strain(points, seen, marker, track)
        return np.where(known.any(axis=1), strain.sum(axis=1) / np.maximum(known.sum(axis=1), 1), np.nan)

    def unswapped(self, points: Floats, seen: Bools) -> Floats:
        """Two markers trade places in the frames in which that mends the distances of both."""
        points = points.copy()
        strains = np.column_stack([self._mean_strain(points, seen, k, k) for k in range(seen.shape[1])])
        suspect = strains > _SLACK
        for one, other in np.argwhere(np.triu(suspect.T @ suspect, 1)):
            frames = np.flatnonzero(suspect[:, one] & suspect[:, other])
            here, known = points[frames], seen[frames]
            traded = self._mean_strain(here, known, one, other) + self._mean_strain(here, known, other, one)
            frames = frames[traded < np.minimum((strains[frames, one] + strains[frames, other] - _SLACK) / 2, STRAY)]
            points[np.ix_(frames, [one, other])] = points[np.ix_(frames, [other, one])]
            suspect[np.ix_(frames, [one, other])] = False
        return points

    def sound(self, points: Floats, seen: Bools) -> Bools:
        """Those of the seen points that are at the right distance from at least half of their neighbours."""
        strains = (self._strain(points, seen, k, k) for k in range(seen.shape[1]))
        return seen & np.column_stack([2 * (each > STRAY).sum(axis=1) <= known.sum(axis=1) for each, known in strains])

    def vouched(self, points: Floats, seen: Bools) -> Bools:
        """The points that keep their distances to all of two or more neighbours. No miss makes them strays."""
        strains = (self._strain(points, seen, k, k) for k in range(seen.shape[1]))
        return np.column_stack([(each < STRAY / 2).all(axis=1) & (known.sum(axis=1) > 1) for each, known in strains])


def relabelled(subject: Subject, poses: Floats, goals: Floats, seen: Bools, vouched: Bools) -> tuple[Floats, Bools]:
    """Each stray goes to the lost marker whose place it is in, if there is one, and is dropped otherwise."""
    expected = subject.positions(poses)
    strays = seen & ~vouched & (np.linalg.norm(goals - expected, axis=2) > STRAY * subject.scale)
    mended, kept = goals.copy(), seen & ~strays
    for marker in np.flatnonzero(strays.any(axis=0)):
        frames = np.flatnonzero(strays[:, marker])
        distances = np.linalg.norm(expected[frames] - goals[frames, marker, None], axis=2)
        distances[kept[frames]] = np.inf
        near = distances.min(axis=1) < 0.6 * STRAY * subject.scale
        frames, owners = frames[near], distances.argmin(axis=1)[near]
        mended[frames, owners], kept[frames, owners] = goals[frames, marker], True
    return mended, kept


def bridged(goals: Floats, seen: Bools, fps: float) -> tuple[Floats, Floats]:
    """Goals with brief gaps filled, and weights that fade towards the others.

    No marker sits quite on its place, so one that came or went at once would jolt the body, and show as a force.
    """
    from scipy.interpolate import CubicSpline

    goals, weights = goals.copy(), seen.astype(float)
    for marker in np.flatnonzero(~seen.all(axis=0) & (seen.sum(axis=0) > 1)):
        known, filled = np.flatnonzero(seen[:, marker]), seen[:, marker].copy()
        for start, end in runs_of(~filled):
            filled[start:end] = start > 0 and end < len(filled) and end - start <= _BRIEF * fps
        gaps = np.flatnonzero(filled & ~seen[:, marker])
        goals[gaps, marker] = CubicSpline(known, goals[known, marker])(gaps)
        fade = 0.15 + 0.85 * smoothstep(frames_from(~filled) / (_FADE * fps))
        weights[:, marker] = filled * fade
    return goals, weights


def across_gaps(subject: Subject, poses: Floats, seen: Bools) -> tuple[Floats, Floats]:
    """Poses to start from, and to fall back on: a joint that has lost its markers moves on between its known angles."""
    from scipy.interpolate import PchipInterpolator

    skeleton, frames = subject.skeleton, np.arange(len(poses))
    starts, rests = poses.copy(), np.tile(subject.relaxed, (len(poses), 1))
    for joint in np.unique(skeleton.dof_joints).tolist():
        own = np.isin(subject.links, [joint, *(c for c in skeleton.children[joint] if c not in skeleton.dof_joints)])
        below = np.isin(subject.links, skeleton.subtree(joint))
        counts = seen[:, own if own.any() and joint else below].sum(axis=1)
        known = counts >= min(np.median(counts) or 1, 3 if joint else 6)
        if known.all() or known.sum() < 2:
            continue
        dofs, times = skeleton.dof_joints == joint, frames[known]
        block, values = np.ix_(~known, dofs), poses[np.ix_(known, dofs)]
        if joint:
            starts[block] = rests[block] = PchipInterpolator(times, values)(np.clip(frames[~known], *times[[0, -1]]))
        else:  # The root's angles may jump, and it only needs a start that is near.
            starts[block] = values[np.rint(np.interp(frames[~known], times, range(len(times)))).astype(int)]
    return starts, rests
