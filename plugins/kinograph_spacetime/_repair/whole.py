"""A whole clip: what to leave, then overlapping windows, so that time is linear in its length and memory bounded."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kinograph import progress
from kinograph.contact import FootLock, lockable_points, plan_foot_lock
from kinograph.mechanics import (
    CorrectionRig,
    RootEditor,
    contact_positions,
    fade_outside,
    find_loop,
    frames_from,
    low_pass,
    smoothstep,
)
from kinograph.model import BallisticPaths, Body, Bools, Contacts, Floats, Motion, Support
from kinograph_spacetime._repair.clip import Demands, Series, Setting, corrected
from kinograph_spacetime._repair.params import SKIP, SOLVE
from kinograph_spacetime._repair.stretches import unexplained, unsolved
from kinograph_spacetime._repair.window import solve_window

_CHUNK = 4096
_UNSOLVED = "no valid motion was found near them"


class Repair:
    """Frames are counted from the end of the lead-in."""

    def __init__(
        self,
        motion: Motion,
        body: Body,
        contacts: Contacts,
        paths: BallisticPaths | None,
        demands: Demands,
        locked: Sequence[str],
    ) -> None:
        self._motion, self._paths, self._root = motion, paths, RootEditor(motion, body)
        self._touching = contacts.touching[motion.lead_in :]
        ends = lockable_points(motion.skeleton, body, self._touching)
        self._setting = Setting(motion.fps, body, contacts, ends, demands)
        self._rig = CorrectionRig(motion, body, ends, trunk=True, locked=locked)
        self.may_turn_root = any(joint in self._root.carriers for joint in self._rig.turned_joints)
        self._poses = self._rig.from_source(motion.poses[motion.lead_in :])
        self._com = self._rig.com(self._poses)
        self._points = contact_positions(self._rig.skeleton, self._rig.body, self._poses)

    def run(
        self, outside: Bools, pinned: Bools, strength: float, is_loop: bool | None
    ) -> tuple[Motion, dict[str, Bools]]:
        """The repaired clip, and the frames that were left for each reason."""
        setting, count = self._setting, len(self._poses)
        reasons = unexplained(setting, self._com, self._points, self._paths, self._motion.lead_in)
        reasons = {reason: frames & ~outside for reason, frames in reasons.items()}
        left = np.any([outside, *reasons.values()], axis=0)

        skeleton, body = self._rig.skeleton, self._rig.body
        # A loop is repaired between copies of itself, so both its ends get the same correction.
        links, is_certain = np.flatnonzero(body.masses).tolist(), bool(is_loop)
        loop = None if is_loop is False else find_loop(skeleton, self._poses, links, body.scale, is_certain=is_certain)
        margin = round(setting.frames(SOLVE.loop_margin)) if loop else 0
        frames, travel = loop.unrolled(count, margin) if loop else (np.arange(count), np.zeros((count, 3)))
        change, failed = self._changes(self._series(frames, travel, left, pinned))
        change, reasons[_UNSOLVED] = change[margin:], failed[margin:][:count]
        if loop:  # What little differs after a lap is spread over it.
            change = change - np.outer(np.arange(len(change)) / loop.period - 0.5, change[loop.period] - change[0])
        kept = left | pinned | reasons[_UNSOLVED]
        change = change[:count] - fade_outside(change[:count], kept, setting.frames(SKIP.unjudged))
        return self._applied(strength * change, kept), reasons

    def _series(self, frames: np.ndarray, travel: Floats, left: Bools, pinned: Bools) -> Series:
        setting, lead_in, guess = self._setting, self._motion.lead_in, self._com.copy()
        for path in self._paths.paths if self._paths and setting.demands.flight else ():
            guess[path.start - lead_in : path.end - lead_in + 1] = path.at(
                np.linspace(0, path.duration, path.end - path.start + 1)
            )
        poses, touching = self._poses[frames], self._touching[frames]
        poses[:, :3] = travel
        points = self._points[frames][:, setting.ends] + travel[:, None]
        given = setting.body, setting.contacts, setting.fps, setting.ends, points, touching[:, setting.ends]
        targets, weights = plan_foot_lock(*given, fix_skating=setting.demands.skating, fix_floor=setting.demands.floor)
        flying = (setting.contacts.support[lead_in:] == Support.FLIGHT)[frames]
        drift = _common_drift(setting, targets - points, weights)
        drift *= smoothstep(frames_from((left | pinned)[frames]) / setting.frames(SKIP.yielding))[:, None]
        drift += (guess - self._com)[frames] * [1, 0, 1]
        series = Series(
            poses, guess[frames] + travel, flying, touching, left[frames], pinned[frames], targets, weights, drift
        )
        return self._yielding(series)

    def _yielding(self, series: Series) -> Series:
        """Beside frames that are kept, points are wanted where those frames have them."""
        kept, rig = series.left | series.pinned, self._rig
        if not kept.any():
            return series
        points = contact_positions(rig.skeleton, rig.body, series.poses)[:, self._setting.ends]
        moves, fade = series.targets - points, self._setting.frames(SKIP.yielding)
        for end in range(moves.shape[1]):
            moves[:, end] -= fade_outside(moves[:, end], kept & (series.weights[:, end, 1] > 0), fade)
        return replace(series, targets=points + moves, weights=series.weights * ~series.left[:, None, None])

    def _changes(self, series: Series) -> tuple[Floats, Bools]:
        """(N, free): how far the centre of mass moves, and the turns. Also the frames that did not solve."""
        setting, count = self._setting, len(series)
        change, failed = np.zeros((count, len(self._rig.free))), np.zeros(count, dtype=bool)
        seams = np.linspace(0, count, max(round(count / setting.frames(SOLVE.window)), 1) + 1)
        margin, blend = max(setting.frames(SOLVE.margin), 4), max(setting.frames(SOLVE.blend), 1)
        for start, end in itertools.pairwise(seams):
            progress(f"{start / setting.fps:.0f} of {count / setting.fps:.0f} s")
            frames = slice(max(int(start - margin), 0), min(int(end + margin), count))
            at, share = np.arange(count)[frames], np.ones(frames.stop - frames.start)
            if start > 0:
                share *= smoothstep((at - start) / (2 * blend) + 0.5)
            if end < count:
                share *= smoothstep((end - at) / (2 * blend) + 0.5)
            own, given_up = self._window(series[frames])
            change[frames] += share[:, None] * own
            failed[frames] |= given_up & (share > 0)
        return change, failed

    def _window(self, series: Series) -> tuple[Floats, Bools]:
        setting, rig, given = self._setting, self._rig, series.left
        for tries_left in (2, 1, 0):
            if series.left.all():
                break
            correction = solve_window(setting, rig, series)
            # Beside frames that are left, nothing was asked.
            is_asked = frames_from(series.left) > setting.frames(SKIP.unjudged + SKIP.brief)
            failed = unsolved(setting, rig, series, correction) & is_asked
            if failed.any():
                left = series.left | (frames_from(failed) <= setting.frames(SKIP.brief))
                series = self._yielding(replace(series, left=left))
            if not (failed.any() and tries_left) and np.isfinite(correction).all():
                return self._pinned(series, correction), series.left & ~given
        return np.zeros((len(series), len(rig.free))), ~given

    def _pinned(self, series: Series, correction: Floats) -> Floats:
        """As a change, with feet locked in every frame: capture noise moves them faster than a spline can follow."""
        setting, rig, poses = self._setting, self._rig, corrected(self._rig, series.poses, correction)
        points = contact_positions(rig.skeleton, rig.body, poses)[:, setting.ends]
        goals, _ = FootLock(series.targets, series.weights).goals(points, setting.body, setting.fps)
        goals = points + (goals - points) * [1, SOLVE.vertical, 1]
        weights = np.maximum(series.weights[..., 0], SOLVE.swing_weight)
        turns = rig.reach(poses, goals, weights, stiffness=SOLVE.stiffness, keep_com=True)[:, rig.free[3:]]
        return np.hstack([correction[:, :3] - rig.com(series.poses), turns])

    def _applied(self, change: Floats, kept: Bools) -> Motion:
        poses, frames = self._motion.poses.copy(), np.flatnonzero(~kept)
        for chunk in np.array_split(frames, len(frames) // _CHUNK + 1) if len(frames) else ():
            own = self._poses[chunk]
            own[:, self._rig.free] = change[chunk]
            turned = self._rig.to_source(poses[chunk + self._motion.lead_in], own)
            self._root.place(turned, self._com[chunk] + change[chunk, :3])
            poses[chunk + self._motion.lead_in] = turned
        return self._motion.with_poses(poses)


def _common_drift(setting: Setting, moves: Floats, weights: Floats) -> Floats:
    """(N, 3): the slow part of the mean of the planted points' (N, ends, 3) moves, where that is clear."""
    shares = weights[..., 1:2]
    mean = (shares * moves).sum(axis=1) / np.maximum(shares.sum(axis=1), 1e-9)
    drift = low_pass(fade_outside(mean, shares.sum(axis=(1, 2)) > 0.5, np.inf), setting.frames(1), SOLVE.drift_cutoff)
    return drift * smoothstep(np.linalg.norm(drift, axis=1, keepdims=True) / (SOLVE.clear_drift * setting.body.scale))
