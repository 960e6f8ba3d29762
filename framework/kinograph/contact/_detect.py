"""Detecting contacts and flights.

Captured feet lie centimetres off the floor, and faulty clips skate, hover and fall at the wrong rate, so no one sign
is trusted. A point that stays still under a body that is held up is planted. Each part's footholds give the level at
which that part touches. Between footholds, clearance above those levels or free fall suggests a flight, and the arc
of the centre of mass confirms it. The thresholds are in `_params`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kinograph.contact._floor import fit_floor, read_supports
from kinograph.contact._params import CONTACT, FLIGHT
from kinograph.contact._support import underside
from kinograph.contact._tracks import ContactTracks
from kinograph.contact._treadmill import treadmill_velocity
from kinograph.contact._wrench import needed_force
from kinograph.errors import InputError, suggest
from kinograph.mechanics import fit_parabola, low_pass
from kinograph.model import GRAVITY, Body, Bools, Contacts, Floats, Motion, Support, Surface, runs_of

Ranges = Sequence[tuple[int, int]]


def detect_contacts(
    motion: Motion,
    body: Body,
    *,
    floor: float | None = None,
    belt: tuple[float, float] | None = None,
    flights: Ranges | None = None,
    touches: Mapping[str, Ranges] | None = None,
    supports: Sequence[Mapping[str, Any]] | None = None,
) -> Contacts:
    """Detect the floor, contacts and flights. Each keyword replaces what would be found, as in the node."""
    if not body.points:
        raise InputError("the body has no contact points: give it some in a character file")
    tracks = ContactTracks(motion, body)
    velocity = np.insert(belt, 1, 0.0) if belt else treadmill_velocity(body, tracks.soles, tracks.com, motion.fps)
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
        given={"belt": belt, "flights": flights, "touches": touches},
    )


def redetect_contacts(motion: Motion, body: Body, contacts: Contacts) -> Contacts:
    """Those of an edited clip. What was given for its source still holds, but for frame numbers after a retiming."""
    given = contacts.given or {}
    if len(contacts.support) != motion.frame_count:
        given = {"belt": given.get("belt")}
    supports = [{"x": s.x, "z": s.z, "height": s.height, "slope": s.slope} for s in contacts.supports]
    return detect_contacts(
        motion, body, floor=None if contacts.floor_inferred else contacts.floor, supports=supports, **given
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
    def __init__(
        self, tracks: ContactTracks, velocity: Floats, floor: float | None, supports: tuple[Surface, ...]
    ) -> None:
        self.tracks, scale = tracks, tracks.scale
        self.load = low_pass(needed_force(tracks.com, tracks.fps)[:, 1], tracks.fps, CONTACT.cutoff / tracks.time_scale)
        body_speed = np.linalg.norm((tracks.com_velocity - velocity)[:, ::2], axis=1)
        speeds = np.linalg.norm(tracks.sole_velocities - velocity, axis=2)
        self.slip = speeds / (CONTACT.still_speed * tracks.time_scale + CONTACT.still_share * body_speed)[:, None]
        """Each point's speed, over the most that a planted one may have."""
        still = self._still()
        self.plane = fit_floor(tracks, still, self.load, supports) if floor is None else np.array([floor, 0.0, 0.0])
        height, *slope = self.plane.tolist()
        ground = Contacts(np.zeros(0, np.int8), still[:0], height, slope=(slope[0], slope[1]), supports=supports)
        heights = tracks.heights(ground)
        self.heights = heights / scale
        # With every support pressed down into the floor, a foot on a step is as low as one beside it.
        flattened = heights + tracks.soles[:, :, ::2] @ self.plane[1:]
        lowest = flattened < flattened.min(axis=1, keepdims=True) + CONTACT.among_lowest * scale
        self.planted, self.perched = self._footholds(still, lowest)
        self.clearances = self.heights - self._levels()
        self.clearance = np.min([underside(self.clearances[:, points]) for points in tracks.parts.values()], axis=0)

    def _still(self) -> Bools:
        still = self.slip < 1
        for point in range(still.shape[1]):
            for start, end in runs_of(still[:, point]):
                brief = end - start < min(self.tracks.frames(CONTACT.least_still), self.tracks.count)
                if brief or self.load[start:end].max() < CONTACT.least_load:
                    still[start:end, point] = False
        return still

    def _footholds(self, still: Bools, lowest: Bools) -> tuple[Bools, Bools]:
        """The points that rest on a known surface, and the frames in which only something higher holds the body."""
        tracks = self.tracks
        planted = still & lowest & (self.heights < np.where(tracks.is_foot, CONTACT.step, CONTACT.other_height))
        for points in tracks.parts.values():
            planted[:, points] &= self.lowest_points(points)
        unsupported, perched = ~planted.any(axis=1), np.zeros(tracks.count, dtype=bool)
        for point in range(still.shape[1]):
            for start, end in runs_of(still[:, point] & unsupported):
                # At the top of a slow jump everything is still for a moment. A real hold lasts, or the body moves by.
                moved = [np.linalg.norm(np.ptp(xyz[start:end], axis=0)) for xyz in (tracks.com, tracks.soles[:, point])]
                far = max(CONTACT.passing_ratio * moved[1], CONTACT.passing_distance * tracks.scale)
                passes = moved[0] > far and self.load[start:end].mean() > CONTACT.passing_load
                perched[start:end] |= end - start >= tracks.frames(CONTACT.passing if passes else CONTACT.hold)
        return planted, perched

    def lowest_points(self, points: list[int]) -> Bools:
        """Which of a part's points are level with its lowest, such as the toe but not the lifted heel."""
        heights = self.heights[:, points]
        return heights < heights.min(axis=1, keepdims=True) + CONTACT.level

    def _levels(self) -> Floats:
        """(N, K): the height at which each point touches, carried from one foothold of its part to the next."""
        levels, frames = np.zeros_like(self.heights), np.arange(self.tracks.count)
        for points in self.tracks.parts.values():
            lowest, times, values = self.heights[:, points].min(axis=1), [], []
            for start, end in runs_of(self.planted[:, points].any(axis=1)):
                edge = self.tracks.frames(CONTACT.level_window)
                times += [start, end - 1]
                values += [np.median(lowest[start:end][:edge]), np.median(lowest[start:end][-edge:])]
            if times:
                # Far from its footholds, a part is judged against the floor.
                nearest = np.abs(
                    frames - np.array(times)[np.rint(np.interp(frames, times, range(len(times)))).astype(int)]
                )
                fade = np.clip(2 - nearest / self.tracks.frames(CONTACT.level_memory), 0, 1)
                levels[:, points] = (np.interp(frames, times, values) * fade)[:, None]
        return levels

    def support(self, flights: Bools | None) -> np.ndarray:
        support = np.full(self.tracks.count, Support.GROUND, dtype=np.int8)
        loose = ~self.planted.any(axis=1)
        support[self.perched | (loose & (self.heights.min(axis=1) > 2 * CONTACT.step))] = Support.UNSEEN
        support[self._flights(loose & ~self.perched) if flights is None else flights] = Support.FLIGHT
        return support

    def _flights(self, loose: Bools) -> Bools:
        flying = np.zeros_like(loose)
        falling = self.load < FLIGHT.falling_load
        grazing = ((self.clearances < CONTACT.near) & (self.slip < CONTACT.grazing)).any(axis=1)
        candidates = loose & ((self.clearance > CONTACT.near) | (falling & ~grazing))
        for start, end in runs_of(~candidates & loose):
            skims = end - start <= self.tracks.frames(FLIGHT.longest_skim)
            candidates[start:end] = skims and start > 0 and candidates[start - 1 : end + 1].sum() == 2
        for run in runs_of(candidates):
            start, end = self._trim(*run)
            if self._is_flight(start, end):
                flying[start:end] = True
                continue
            for first, last in runs_of(falling[run[0] : run[1]]):
                flying[run[0] + first : run[0] + last] = self._is_flight(
                    run[0] + first, run[0] + last, least=FLIGHT.sure_gravity
                )
        return flying

    def _trim(self, start: int, end: int) -> tuple[int, int]:
        """Drop the frames at each end that belong to the take-off or the landing.

        The feet tell best where a clear jump ends, and a repair leaves them alone, so it keeps its frames. The force
        overrules them only where they seem to rise well before the push ends, as feet without toes do.
        """
        high = self.clearance[start:end] > FLIGHT.high
        middle = self.load[start + (end - start) // 3 : end - (end - start) // 3]
        level = max(np.median(self.load[start:end][high] if high.sum() > 2 else middle), 0)
        free = np.flatnonzero(high | (self.load[start:end] < level + FLIGHT.pushing))
        if not len(free):
            return start, start
        first, last = int(free[0]), int(free[-1])
        if self.clearance[start:end].max() > FLIGHT.clear_jump:
            clear = np.flatnonzero(self.clearance[start:end] > CONTACT.near)
            blur = FLIGHT.force_blur * self.tracks.time_scale * self.tracks.fps
            first = first if first > clear[0] + blur else int(clear[0])
            last = last if last < clear[-1] - blur else int(clear[-1])
        return start + first, start + last + 1

    def _is_flight(self, start: int, end: int, least: float = 0.0) -> bool:
        tracks = self.tracks
        if end - start < max(tracks.frames(FLIGHT.shortest), 2) or tracks.count < 4:
            return False
        heights = tracks.com[max(start - 1, 0) : end + 1, 1]
        gravity, residuals = fit_parabola(heights, tracks.fps)
        arc = gravity * GRAVITY * (len(heights) / tracks.fps) ** 2 / 8
        is_glitch = gravity > FLIGHT.glitch_gravity and end - start < tracks.frames(FLIGHT.glitch_time)
        if gravity < least or is_glitch or np.std(residuals) > FLIGHT.roughness * arc:
            return False
        # The weaker the fall, the plainer the jump must be, unless both feet are sweeping along as in a run.
        peak = self.clearance[start:end].max()
        if gravity > FLIGHT.sure_gravity:
            return bool(peak > 0)
        high = peak > FLIGHT.plain_height + FLIGHT.plain_slope * (FLIGHT.sure_gravity - gravity)
        running = np.median(self.slip[start:end].min(axis=1)) > FLIGHT.sweeping and gravity > FLIGHT.running_gravity
        return bool((high and arc > FLIGHT.plain_height * tracks.scale) or (running and peak > CONTACT.near))

    def touching(self, support: np.ndarray) -> Bools:
        tracks = self.tracks
        touching = self.planted | ((self.clearances < CONTACT.near) & (self.slip < CONTACT.grazing))
        nearest = self.clearances.argmin(axis=1)
        sliding = ~touching.any(axis=1)
        touching[sliding, nearest[sliding]] = True
        for points in tracks.parts.values():
            down = touching[:, points].any(axis=1)
            for start, end in runs_of(~down):
                down[start:end] = start > 0 and end < tracks.count and end - start <= tracks.frames(CONTACT.longest_gap)
            for start, end in runs_of(down):
                down[start:end] = (
                    end - start >= tracks.frames(CONTACT.least_touch)
                    or sliding[start:end].any()
                    or self.planted[start:end, points].any()
                )
            touching[:, points] = self.lowest_points(points) & down[:, None]
        sliding = ~touching.any(axis=1)
        touching[sliding, nearest[sliding]] = True
        return touching & (support == Support.GROUND)[:, None]
