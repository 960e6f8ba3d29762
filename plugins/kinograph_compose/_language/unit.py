"""The public face of the language: a motion that may be partly undefined, and what can be done with one."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.mechanics import move_poses
from kinograph.model import Bools, Motion
from kinograph_compose._language import editing, files, intervals, lanes, sampling, selecting
from kinograph_compose._language.dofs import Dofs
from kinograph_compose._language.filling import fill_gaps
from kinograph_compose._language.looping import looped
from kinograph_compose._language.stage import Stage
from kinograph_compose._mirroring import mirror

_Path = str | os.PathLike[str]


class MotionUnit:
    """A motion whose DOFs may be undefined at some times, and defined more than once at others.

    ``a + b`` composes, ``a - b`` undefines, ``a ^ b`` intersects, and ``a["left_arm"]`` selects. Times are seconds, and
    are rounded to frames. No operation changes a unit.

    Args:
        clip: A motion, or the path of a file in any format.
        onto: A unit whose rig and frame rate it takes, so that the two can be combined.
        settings: For a file, arguments of the pipeline "load", such as ``unit``. For a motion, those of ``rig.body``.
    """

    def __init__(self, clip: Motion | _Path, onto: MotionUnit | None = None, **settings: object) -> None:
        loaded = files.from_motion(clip, settings) if isinstance(clip, Motion) else files.read_clip(clip, settings)
        self._stage: Stage = onto._stage if onto else files.stage_of(loaded)
        self._dofs: Dofs = files.admit(self._stage, loaded)

    @property
    def start(self) -> float:
        """The time of the first frame in which anything is defined."""
        return self._filled().start / self._stage.fps

    @property
    def end(self) -> float:
        """The time at which the last such frame ends."""
        return self._filled().end / self._stage.fps

    @property
    def duration(self) -> float:
        return (self._dofs.end - self._dofs.start) / self._stage.fps

    def __add__(self, other: MotionUnit) -> MotionUnit:
        return self._paired(other, intervals.compose) if isinstance(other, MotionUnit) else NotImplemented

    def __sub__(self, other: MotionUnit) -> MotionUnit:
        return self._paired(other, intervals.undefine) if isinstance(other, MotionUnit) else NotImplemented

    def __xor__(self, other: MotionUnit) -> MotionUnit:
        return self._paired(other, intervals.intersect) if isinstance(other, MotionUnit) else NotImplemented

    def __getitem__(self, names: str | tuple[str, ...]) -> MotionUnit:
        return self.select(*names) if isinstance(names, tuple) else self.select(names)

    def __repr__(self) -> str:
        return lanes.as_text(lanes.composition_of(self._stage, self._dofs))

    def select(self, *names: str) -> MotionUnit:
        """Keep only these limbs, parts, joints or DOFs. It is the same as motion[names]."""
        return self._with(self._dofs.only(self._chosen(names)))

    def without(self, *names: str) -> MotionUnit:
        """Undefine these limbs, parts, joints or DOFs."""
        return self._with(self._dofs.only(~self._chosen(names)))

    def affine(self, start: float, duration: float | None = None) -> MotionUnit:
        """Move a motion so that it begins at `start`, and scale its time so that it lasts `duration`."""
        dofs = self._filled()
        length = dofs.end - dofs.start if duration is None else self._stage.frames(duration)
        if length < 1:
            raise InputError(f"the duration must be at least one frame, but is {duration:g} s")
        return self._with(editing.fitted(dofs, self._stage.frames(start), length))

    def shift(self, seconds: float) -> MotionUnit:
        """Make a motion later by so many seconds."""
        return self._with(editing.shifted(self._dofs, self._stage.frames(seconds)))

    def clip(self, start: float, end: float) -> MotionUnit:
        """Keep what lies from `start` to `end`, and move `start` to time zero."""
        return self._with(editing.shifted(self.clip_in_place(start, end)._dofs, -self._stage.frames(start)))

    def clip_in_place(self, start: float, end: float) -> MotionUnit:
        """Keep what lies from `start` to `end`, where it is."""
        first, stop = self._span(start, end)
        kept = self._filled().each(lambda dof: intervals.window(dof, first, stop))
        if kept.is_empty:
            extent = self._stage.seconds(self._dofs.start, self._dofs.end)
            raise InputError(f"nothing is defined from {start:g} to {end:g} s. The motion runs from {extent}")
        return self._with(kept)

    def concatenate(self, *pieces: MotionUnit | float, gap: float = 0.0) -> MotionUnit:
        """Put other motions after this one, `gap` seconds apart. A number between two motions is the gap there."""
        others, given = [], None
        for piece in pieces:
            if isinstance(piece, MotionUnit):
                others.append((self._room(gap if given is None else given), self._adopt(piece)._filled()))
                given = None
            elif given is None:
                given = piece
            else:
                break
        if given is not None:
            raise InputError("a number must stand between two motions, as the gap there")
        return self._with(editing.in_sequence(self._filled(), others))

    def insert(self, time: float, piece: MotionUnit | float, *, gap: float = 0.0) -> MotionUnit:
        """Make room at `time` for a motion, with `gap` seconds on each side of it, or for so many undefined seconds."""
        frame, margin = self._stage.frames(time), self._room(gap)
        if not isinstance(piece, MotionUnit):
            return self._with(editing.spliced(self._dofs, frame, frame, self._room(piece) + 2 * margin))
        placed = editing.shifted(self._adopt(piece)._filled(), frame + margin - piece._dofs.start)
        opened = editing.spliced(self._dofs, frame, frame, placed.end + margin - frame)
        return self._with(opened.paired(placed, intervals.compose))

    def delete(self, start: float, end: float, *, gap: float = 0.0) -> MotionUnit:
        """Take out what lies from `start` to `end`, and close up to within `gap` seconds."""
        return self._with(editing.spliced(self._dofs, *self._span(start, end), self._room(gap)))

    def resolve(self, *, keep: str = "last") -> MotionUnit:
        """Where a DOF is defined more than once, keep the "last" definition or the "first"."""
        if keep not in (indices := {"first": 0, "last": -1}):
            raise InputError(f'keep cannot be "{keep}". {suggest(keep, indices)}')
        return self._with(self._dofs.each(lambda dof: intervals.keep_one(dof, indices[keep])))

    def sp(self) -> MotionUnit:
        """Fill every gap that has motion on both sides with a spacetime transition."""
        return self._with(fill_gaps(self._stage, self._dofs))

    def cyclify(
        self,
        start: float | None = None,
        end: float | None = None,
        *,
        repeat: int = 1,
        in_place: bool = False,
        tolerance: float | None = None,
    ) -> MotionUnit:
        """Make a seamless loop of the cycle between two rough marks, or of the best cycle. It begins at time zero."""
        return self._with(
            looped(self._stage, self._dofs, start, end, repeat=repeat, in_place=in_place, tolerance=tolerance)
        )

    def mirror(self) -> MotionUnit:
        """Swap left for right. The motion must be wholly defined, so select from it afterwards."""
        lanes.require_single(self._stage, self._dofs, "this motion cannot be mirrored")
        source = sampling.sample(self._stage, self._dofs)
        poses = mirror(sampling.on_rig(self._stage, source)).poses
        return self._with(sampling.baked(self._dofs, replace(source, poses=poses)))

    def move(self, *, x: float = 0.0, y: float = 0.0, z: float = 0.0, turn: float = 0.0) -> MotionUnit:
        """Turn a motion to the left about the origin, in degrees, and then shift it, in metres with Y up."""
        if not np.abs([x, y, z, turn]).max() <= 1e6:
            raise InputError("x, y, z and turn must each be within a million of zero")
        lanes.require_single(self._stage, self._dofs, "this motion cannot be moved", allows_gaps=True)
        source = sampling.sample(self._stage, self._dofs)
        poses = move_poses(self._stage.motion.skeleton, source.poses, np.radians(turn), [x, y, z])
        return self._with(sampling.baked(self._dofs, replace(source, poses=poses)))

    def motion(self) -> Motion:
        """Its frames, on the first clip's rig. Raises InputError, saying where, if it has gaps or overlaps."""
        lanes.require_single(self._stage, self._dofs, "this motion cannot be written")
        return sampling.finished(self._stage, self._dofs)

    def write(self, path: _Path) -> list[Path]:
        """Write it in the format that the suffix names. Returns the files, as some formats have several."""
        return files.write_motion(self._stage, self.motion(), Path(path).expanduser())

    def timeline(self, path: _Path) -> None:
        """Draw its timeline as a PNG file. Printing a unit gives the same as text."""
        files.write_timeline(self._stage, lanes.composition_of(self._stage, self._filled()), Path(path).expanduser())

    def _with(self, dofs: Dofs) -> MotionUnit:
        return unit_of(self._stage, dofs)

    def _filled(self) -> Dofs:
        if self._dofs.is_empty:
            raise InputError("this motion is undefined everywhere, so it has no start or end")
        return self._dofs

    def _adopt(self, other: MotionUnit) -> MotionUnit:
        if not (self._stage.shares(other._stage.motion) and self._stage.fps == other._stage.fps):
            raise InputError("these motions differ in rig or frame rate. Load one with MotionUnit(clip, onto=other)")
        self._stage.inputs.update(other._stage.inputs)
        return other

    def _paired(self, other: MotionUnit, rule: Callable[[intervals.Dof, intervals.Dof], intervals.Dof]) -> MotionUnit:
        return self._with(self._dofs.paired(self._adopt(other)._dofs, rule))

    def _chosen(self, names: tuple[str, ...]) -> Bools:
        if not names or not all(isinstance(name, str) for name in names):
            raise InputError("name at least one limb, part, joint or DOF, as text")
        return selecting.select(self._stage.motion.skeleton, self._stage.body, names)

    def _span(self, start: float, end: float) -> tuple[int, int]:
        first, stop = self._stage.frames(start), self._stage.frames(end)
        if first >= stop:
            raise InputError(f"the end must be at least a frame after the start, but they are {start:g} and {end:g} s")
        return first, stop

    def _room(self, seconds: float) -> int:
        if seconds < 0:
            raise InputError(f"a gap cannot be negative, but this is {seconds:g} s")
        return self._stage.frames(seconds)


def unit_of(stage: Stage, dofs: Dofs) -> MotionUnit:
    unit = object.__new__(MotionUnit)
    unit._stage, unit._dofs = stage, dofs
    return unit
