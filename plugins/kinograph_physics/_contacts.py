"""Detecting contacts and flights.

Captured feet lie centimetres off the floor, and faulty clips skate, hover and fall at the wrong rate, so no one sign
is trusted. A point that stays still under a body that is held up is planted. Each part's footholds give the level at
which that part touches. Between footholds, clearance above those levels or free fall suggests a flight, and the arc
of the centre of mass confirms it. Distances and times written here are an adult's.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.mechanics import belt_velocity, underside
from kinograph.model import GRAVITY, Body, Bools, Contacts, Floats, Motion, Support, Surface, runs_of
from kinograph_physics._floor import fit_floor, read_supports
from kinograph_physics._tracks import Tracks, fit_parabola

Ranges = Sequence[tuple[int, int]]
_NEAR = 0.015  # A point this close to its level may be touching.
_STEP = 0.13  # A foothold this far above the floor is on something else.


def find_contacts(
    motion: Motion,
    body: Body,
    *,
    floor: float | None = None,
    belt: tuple[float, float] | None = None,
    flights: Ranges | None = None,
    touches: Mapping[str, Ranges] | None = None,
    supports: Sequence[Mapping[str, Any]] | None = None,
) -> Contacts:
    """Detect the floor, contacts and flights. Each keyword replaces what would be detected: see `detect_contacts`."""
    if not body.points:
        raise InputError("the body has no contact points: give it some in a character file")
    tracks = Tracks(motion, body)
    velocity = np.array([belt[0], 0.0, belt[1]]) if belt else belt_velocity(body, tracks.soles, tracks.com, motion.fps)
    surfaces = read_supports(supports or (), body.scale)
    detector = _Detector(tracks, velocity, floor, surfaces)
    given = {part: _mask(motion, ranges, f"touches.{part}") for part, ranges in (touches or {}).items()}
    for part in given.keys() - tracks.parts.keys():
        raise InputError(f'touches names "{part}", which is not a part that can touch. {suggest(part, tracks.parts)}')
    support = detector.support(None if flights is None else _mask(motion, flights, "flights"))
    for frames in given.values():
        support[frames] = Support.GROUND
    touching = detector.touching(support)
    for part, frames in given.items():
        touching[:, tracks.parts[part]] = detector.lowest_points(tracks.parts[part]) & frames[:, None]
    support[(support == Support.GROUND) & ~touching.any(axis=1)] = Support.UNSEEN

    (height, *slope), centre = detector.plane.tolist(), tracks.com[:, ::2].mean(axis=0)
    return Contacts(
        support=np.pad(support, (motion.lead_in, 0), constant_values=Support.LEAD_IN),
        touching=np.pad(touching, ((motion.lead_in, 0), (0, 0))),
        floor=height + float(detector.plane[1:] @ centre),
        centre=(float(centre[0]), float(centre[1])),
        slope=(slope[0], slope[1]),
        floor_velocity=(float(velocity[0]), 0.0, float(velocity[2])),
        floor_inferred=floor is None,
        supports=surfaces,
    )


def _mask(motion: Motion, ranges: Ranges, setting: str) -> Bools:
    mask = np.zeros(motion.frame_count, dtype=bool)
    for start, end in ranges:
        if not motion.lead_in <= start < end <= motion.frame_count:
            frames = f"{motion.lead_in} to {motion.frame_count}"
            raise InputError(f"{setting} has [{start}, {end}], but must hold rising pairs of frames from {frames}")
        mask[start:end] = True
    return mask[motion.lead_in :]


class _Detector:
    def __init__(self, tracks: Tracks, velocity: Floats, floor: float | None, supports: tuple[Surface, ...]) -> None:
        self.tracks, scale = tracks, tracks.scale
        self.load = tracks.force(10)[:, 1]
        # Feet slip more under a fast body, so `haste` is speed over the most that a planted point may have.
        self.body_speed = np.linalg.norm((tracks.com_velocity - velocity)[:, ::2], axis=1)
        speeds = np.linalg.norm(tracks.sole_velocities - velocity, axis=2)
        self.haste = speeds / (0.25 * tracks.pace + 0.15 * self.body_speed)[:, None]
        still = self._still()
        self.plane = fit_floor(tracks, still, self.load, supports) if floor is None else np.array([floor, 0.0, 0.0])
        height, *slope = self.plane.tolist()
        ground = Contacts(np.zeros(0, np.int8), still[:0], height, slope=(slope[0], slope[1]), supports=supports)
        heights = tracks.heights(ground)
        self.heights = heights / scale
        # With every support pressed down into the floor, a foot on a step is as low as one beside it.
        flattened = heights + tracks.soles[:, :, ::2] @ self.plane[1:]
        lowest = flattened < flattened.min(axis=1, keepdims=True) + 0.1 * scale
        self.planted, self.perched = self._footholds(still, lowest)
        self.clearances = self.heights - self._levels()
        self.clearance = np.min([underside(self.clearances[:, points]) for points in tracks.parts.values()], axis=0)

    def _still(self) -> Bools:
        still = self.haste < 1
        for point in range(still.shape[1]):
            for start, end in runs_of(still[:, point]):
                brief = end - start < min(self.tracks.frames(0.035), self.tracks.count)
                if brief or self.load[start:end].max() < 0.6:
                    still[start:end, point] = False
        return still

    def _footholds(self, still: Bools, lowest: Bools) -> tuple[Bools, Bools]:
        """The points that rest on a known surface, and the frames in which only something higher holds the body."""
        tracks = self.tracks
        planted = still & lowest & (self.heights < np.where(tracks.is_foot, _STEP, 0.08))
        for points in tracks.parts.values():
            planted[:, points] &= self.lowest_points(points)
        unsupported, perched = ~planted.any(axis=1), np.zeros(tracks.count, dtype=bool)
        for point in range(still.shape[1]):
            for start, end in runs_of(still[:, point] & unsupported):
                # At the top of a slow jump everything is still for a moment. A real hold lasts, or the body moves by.
                moved = [
                    np.linalg.norm(np.ptp(path[start:end], axis=0)) for path in (tracks.com, tracks.soles[:, point])
                ]
                passes = end - start >= tracks.frames(0.12) and moved[0] > max(4 * moved[1], 0.08 * tracks.scale)
                if (passes and self.load[start:end].mean() > 0.7) or end - start >= tracks.frames(0.6):
                    perched[start:end] = True
        return planted, perched

    def lowest_points(self, points: list[int]) -> Bools:
        """Which of a part's points are level with its lowest, such as the toe but not the lifted heel."""
        heights = self.heights[:, points]
        return heights < heights.min(axis=1, keepdims=True) + 0.03

    def _levels(self) -> Floats:
        """(N, K): the height at which each point touches, carried from one foothold of its part to the next."""
        levels, frames = np.zeros_like(self.heights), np.arange(self.tracks.count)
        for points in self.tracks.parts.values():
            lowest, times, values = self.heights[:, points].min(axis=1), [], []
            for start, end in runs_of(self.planted[:, points].any(axis=1)):
                edge = self.tracks.frames(0.15)
                times += [start, end - 1]
                values += [np.median(lowest[start:end][:edge]), np.median(lowest[start:end][-edge:])]
            if times:
                # Far from its footholds, a part is judged against the floor.
                nearest = np.abs(
                    frames - np.array(times)[np.rint(np.interp(frames, times, range(len(times)))).astype(int)]
                )
                fade = np.clip(2 - nearest / self.tracks.frames(1.0), 0, 1)
                levels[:, points] = (np.interp(frames, times, values) * fade)[:, None]
        return levels

    def support(self, flights: Bools | None) -> np.ndarray:
        support = np.full(self.tracks.count, Support.GROUND, dtype=np.int8)
        loose = ~self.planted.any(axis=1)
        support[self.perched | (loose & (self.heights.min(axis=1) > 2 * _STEP))] = Support.UNSEEN
        support[self._flights(loose & ~self.perched) if flights is None else flights] = Support.FLIGHT
        return support

    def _flights(self, loose: Bools) -> Bools:
        flying = np.zeros_like(loose)
        falling = self.load < 0.35
        grazing = ((self.clearances < _NEAR) & (self.haste < 2)).any(axis=1)
        candidates = loose & ((self.clearance > _NEAR) | (falling & ~grazing))
        # A foot that skims the floor in mid-flight does not end it.
        for start, end in runs_of(~candidates & loose):
            if end - start <= self.tracks.frames(0.02) and start > 0 and candidates[start - 1 : end + 1].sum() == 2:
                candidates[start:end] = True
        for run in runs_of(candidates):
            start, end = self._trim(*run)
            if self._is_flight(start, end):
                flying[start:end] = True
                continue
            for first, last in runs_of(falling[run[0] : run[1]]):
                flying[run[0] + first : run[0] + last] = self._is_flight(run[0] + first, run[0] + last, least=0.6)
        return flying

    def _trim(self, start: int, end: int) -> tuple[int, int]:
        """Drop the frames at each end that belong to the take-off or the landing.

        The feet tell best where a clear jump ends, and a repair leaves them alone, so it keeps its frames. The force
        overrules them only where they seem to rise well before the push ends, as feet without toes do.
        """
        high = self.clearance[start:end] > 0.045
        middle = self.load[start + (end - start) // 3 : end - (end - start) // 3]
        level = max(np.median(self.load[start:end][high] if high.sum() > 2 else middle), 0)
        free = np.flatnonzero(high | (self.load[start:end] < level + 0.5))
        if not len(free):
            return start, start
        first, last = int(free[0]), int(free[-1])
        if self.clearance[start:end].max() > 0.07:
            clear, blur = np.flatnonzero(self.clearance[start:end] > _NEAR), 0.03 * self.tracks.pace * self.tracks.fps
            first = first if first > clear[0] + blur else int(clear[0])
            last = last if last < clear[-1] - blur else int(clear[-1])
        return start + first, start + last + 1

    def _is_flight(self, start: int, end: int, least: float = 0.0) -> bool:
        tracks = self.tracks
        if end - start < max(tracks.frames(0.05), 2) or tracks.count < 4:
            return False
        heights = tracks.com[max(start - 1, 0) : end + 1, 1]
        gravity, residuals = fit_parabola(heights, tracks.fps)
        arc = gravity * GRAVITY * (len(heights) / tracks.fps) ** 2 / 8
        is_glitch = gravity > 5 and end - start < tracks.frames(0.12)
        if gravity < least or is_glitch or np.std(residuals) > 0.2 * arc:
            return False
        # The weaker the fall, the plainer the jump must be, unless both feet are sweeping along as in a run.
        peak = self.clearance[start:end].max()
        plain = peak > 0.04 + 0.3 * (0.55 - gravity) and arc > 0.04 * tracks.scale and gravity > 0.02
        sweeping = np.median(self.haste[start:end].min(axis=1)) > 1.5 and self.body_speed[start] > tracks.pace
        running = sweeping and peak > 0.025 and gravity > 0.15
        return bool(peak > 0 if gravity > 0.55 else plain or running)

    def touching(self, support: np.ndarray) -> Bools:
        tracks = self.tracks
        touching = self.planted | ((self.clearances < _NEAR) & (self.haste < 2))
        nearest = self.clearances.argmin(axis=1)
        sliding = ~touching.any(axis=1)
        touching[sliding, nearest[sliding]] = True
        for points in tracks.parts.values():
            down = touching[:, points].any(axis=1)
            for start, end in runs_of(~down):
                down[start:end] = start > 0 and end < tracks.count and end - start <= tracks.frames(0.04)
            for start, end in runs_of(down):
                down[start:end] = (
                    end - start >= tracks.frames(0.05)
                    or sliding[start:end].any()
                    or self.planted[start:end, points].any()
                )
            touching[:, points] = self.lowest_points(points) & down[:, None]
        sliding = ~touching.any(axis=1)
        touching[sliding, nearest[sliding]] = True
        return touching & (support == Support.GROUND)[:, None]
