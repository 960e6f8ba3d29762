"""A whole clip: what to leave, then overlapping windows, so that time is linear in its length and memory bounded."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kinograph import progress
from kinograph.mechanics import RootEditor, contact_positions, find_loop, limb_chains, smoothstep
from kinograph.model import BallisticPaths, Body, Bools, Contacts, Floats, Motion, Support
from kinograph_spacetime._repair.clip import Demands, Series, Setting
from kinograph_spacetime._repair.footing import common_drift, plan_footing
from kinograph_spacetime._repair.joints import choose_freedoms
from kinograph_spacetime._repair.linkage import Linkage
from kinograph_spacetime._repair.polish import polish
from kinograph_spacetime._repair.signals import carried_out, frames_from
from kinograph_spacetime._repair.stretches import unexplained, unsolved
from kinograph_spacetime._repair.window import solve_window

_WINDOW, _MARGIN, _BLEND = 8.0, 0.8, 0.25
"""Seconds: of a window's own, that it sees beyond each end, and on each side of a seam."""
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
        aims: Demands,
        locked: Sequence[str],
    ) -> None:
        self._motion, self._paths, self._root = motion, paths, RootEditor(motion, body)
        self._touching = contacts.touching[motion.lead_in :]
        ends = _placeable(motion, body, self._touching)
        self._setting = Setting(motion.fps, body, contacts, ends, aims)
        freedoms = choose_freedoms(motion, body, ends, locked)
        self._linkage = Linkage(motion, body, freedoms)
        self.may_turn_root = any(freedom.joint in self._root.carriers for freedom in freedoms)
        self._poses = self._linkage.from_source(motion.poses[motion.lead_in :])
        self._com = self._linkage.com(self._poses)
        self._points = contact_positions(self._linkage.skeleton, self._linkage.body, self._poses)

    def run(
        self, outside: Bools, pinned: Bools, strength: float, is_loop: bool | None
    ) -> tuple[Motion, dict[str, Bools]]:
        """The repaired clip, and the frames that were left for each reason."""
        setting, count = self._setting, len(self._poses)
        reasons = unexplained(setting, self._com, self._points, self._paths, self._motion.lead_in)
        reasons = {reason: frames & ~outside for reason, frames in reasons.items()}
        left = np.any([outside, *reasons.values()], axis=0)

        skeleton, body = self._linkage.skeleton, self._linkage.body
        # A loop is repaired between copies of itself, so both its ends get the same correction.
        links, is_certain = np.flatnonzero(body.masses).tolist(), bool(is_loop)
        loop = None if is_loop is False else find_loop(skeleton, self._poses, links, body.scale, is_certain=is_certain)
        margin = round(setting.frames(1.5)) if loop else 0
        frames, travel = loop.unrolled(count, margin) if loop else (np.arange(count), np.zeros((count, 3)))
        change, failed = self._changes(self._series(frames, travel, left, pinned))
        change, reasons[_UNSOLVED] = change[margin:], failed[margin:][:count]
        if loop:  # What little differs after a lap is spread over it.
            change = change - np.outer(np.arange(len(change)) / loop.period - 0.5, change[loop.period] - change[0])
        kept = left | pinned | reasons[_UNSOLVED]
        change = change[:count] - carried_out(change[:count], kept, setting.frames(0.2))
        return self._applied(strength * change, kept), reasons

    def _series(self, frames: np.ndarray, travel: Floats, left: Bools, pinned: Bools) -> Series:
        setting, lead_in, guess = self._setting, self._motion.lead_in, self._com.copy()
        for path in self._paths.paths if self._paths and setting.aims.flight else ():
            guess[path.start - lead_in : path.end - lead_in + 1] = path.at(
                np.linspace(0, path.duration, path.end - path.start + 1)
            )
        poses, touching = self._poses[frames], self._touching[frames]
        poses[:, :3] = travel
        points = self._points[frames][:, setting.ends] + travel[:, None]
        targets, grips = plan_footing(setting, points, touching[:, setting.ends])
        flying = (setting.contacts.support[lead_in:] == Support.FLIGHT)[frames]
        drift = (
            common_drift(setting, targets - points, grips)
            * smoothstep(frames_from((left | pinned)[frames]) / setting.frames(0.5))[:, None]
        )
        drift += (guess - self._com)[frames] * [1, 0, 1]
        series = Series(
            poses, guess[frames] + travel, flying, touching, left[frames], pinned[frames], targets, grips, drift
        )
        return self._yielding(series)

    def _yielding(self, series: Series) -> Series:
        """Beside frames that are kept, points are wanted where those frames have them."""
        kept, linkage = series.left | series.pinned, self._linkage
        if not kept.any():
            return series
        points = contact_positions(linkage.skeleton, linkage.body, series.poses)[:, self._setting.ends]
        moves, fade = series.targets - points, self._setting.frames(0.5)
        for end in range(moves.shape[1]):
            moves[:, end] -= carried_out(moves[:, end], kept & (series.grips[:, end, 1] > 0), fade)
        return replace(series, targets=points + moves, grips=series.grips * ~series.left[:, None, None])

    def _changes(self, series: Series) -> tuple[Floats, Bools]:
        """(N, free): how far the centre of mass moves, and the turns. Also the frames that did not solve."""
        setting, count = self._setting, len(series)
        change, failed = np.zeros((count, len(self._linkage.free))), np.zeros(count, dtype=bool)
        seams = np.linspace(0, count, max(round(count / setting.frames(_WINDOW)), 1) + 1)
        margin, blend = max(setting.frames(_MARGIN), 4), max(setting.frames(_BLEND), 1)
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
        setting, linkage, given = self._setting, self._linkage, series.left
        limits = linkage.limits(series.poses)
        for tries_left in (2, 1, 0):
            if series.left.all():
                break
            correction = solve_window(setting, linkage, series, limits)
            # Beside frames that are left, nothing was asked.
            failed = unsolved(setting, linkage, series, correction) & (frames_from(series.left) > setting.frames(0.3))
            if failed.any():
                series = self._yielding(
                    replace(series, left=series.left | (frames_from(failed) <= setting.frames(0.1)))
                )
            if not (failed.any() and tries_left) and np.isfinite(correction).all():
                change = polish(setting, linkage, series, correction, limits)
                change[:, :3] -= linkage.com(series.poses)
                return change, series.left & ~given
        return np.zeros((len(series), len(linkage.free))), ~given

    def _applied(self, change: Floats, kept: Bools) -> Motion:
        poses, frames = self._motion.poses.copy(), np.flatnonzero(~kept)
        for chunk in np.array_split(frames, len(frames) // _CHUNK + 1) if len(frames) else ():
            turned = self._linkage.turned_source(poses[chunk + self._motion.lead_in], change[chunk])
            self._root.place(turned, self._com[chunk] + change[chunk, :3])
            poses[chunk + self._motion.lead_in] = turned
        return self._motion.with_poses(poses)


def _placeable(motion: Motion, body: Body, touching: Bools) -> list[int]:
    """The points of feet, and of hands that ever touch."""
    chains, parts = limb_chains(motion.skeleton, body), np.array([point.part for point in body.points])
    return [
        k
        for k, point in enumerate(body.points)
        if len(chains[k]) > 1
        and (point.is_foot or (point.part.endswith("hand") and touching[:, parts == point.part].any()))
    ]
