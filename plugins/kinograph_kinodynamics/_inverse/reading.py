"""Targets from pins and from TOML tables, turned into frames and places of a system's source."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from kinograph import InputError, InputFile, limits
from kinograph.model import BellShape, Floats, PointTarget, PoseTarget, Target, as_vector
from kinograph.systems import System
from kinograph.toml_file import TomlFile
from kinograph.toml_tables import NotNegative, Table, checked

Width = Annotated[float, Field(gt=0, le=600)]


def _numbers_or(*words: str) -> BeforeValidator:
    def check(value: object) -> object:
        is_triple = isinstance(value, list | tuple) and len(value) == 3
        numbers = is_triple and all(type(item) in (int, float) and abs(item) < 1e9 for item in value)  # type: ignore[attr-defined]
        if not numbers and value not in words:
            raise ValueError("this should be " + " or ".join(["[x, y, z]", *(f'"{word}"' for word in words)]))
        return value

    return BeforeValidator(check)


def _check_pose(value: object) -> object:
    if value != "source" and type(value) not in (int, float):
        raise ValueError('this should be "source", or the time in seconds at which the source has the pose')
    return value


class _Entry(Table):
    time: NotNegative | None = None
    frame: Annotated[int, Field(strict=True)] | None = None
    point: str | None = None
    pose: Annotated[float | str | None, BeforeValidator(_check_pose)] = None
    position: Annotated[tuple[float, float, float] | str, _numbers_or("source", "free")] = "source"
    offset: Annotated[tuple[float, float, float] | None, _numbers_or()] = None
    velocity: Annotated[tuple[float, float, float] | str, _numbers_or("source", "free")] = "free"
    bell: BellShape | None = None
    width: Annotated[Width, Field(strict=True)] | None = None


class _TargetsSchema(Table):
    format: Literal[1] = 1
    targets: tuple[_Entry, ...]


def read_pins(system: System, pins: str) -> list[Target]:
    targets, words = [], list(filter(None, map(str.strip, pins.split(","))))
    limits.TARGETS.check(len(words), None)
    for pin in words:
        name, _, seconds = pin.rpartition("@")
        try:
            time = float(seconds)
        except ValueError:
            time = math.nan
        if not name.strip() or not math.isfinite(time):
            raise InputError(f'pin "{pin}" should be JOINT@SECONDS, such as RightHand@1.6.')
        if time >= 0:  # A lead-in is passed through, so a pin in it holds, and is taken to mean the clip's start.
            time = max(time, system.lead_in / system.fps)
        try:
            targets.append(_target(system, _Entry(point=name.strip(), frame=_frame_at(system, time))))
        except InputError as fault:
            cause = "put commas between pins." if "@" in name else fault.cause
            raise InputError(f'pin "{pin}": {cause}') from None
    return targets


def read_tables(system: System, given: InputFile | dict[str, Any] | tuple[dict[str, Any], ...]) -> list[Target]:
    """From a file, from a table like a file's, from one target's table, or from an array of those."""
    if isinstance(given, InputFile):
        return _read(system, TomlFile.read(given.path))
    if not isinstance(given, dict) or "targets" not in given:
        given = {"targets": [given] if isinstance(given, dict) else given}
    try:
        return _read(system, TomlFile(Path(), "", given))
    except InputError as fault:
        raise InputError(fault.cause) from None


def _read(system: System, file: TomlFile) -> list[Target]:
    targets, entries = [], checked(file, _TargetsSchema).targets
    limits.TARGETS.check(len(entries), file.path)
    for number, entry in enumerate(entries):
        try:
            targets.append(_target(system, entry))
        except InputError as fault:
            raise file.error(f"target {number + 1}: {fault.cause}", "targets", number) from None
    return targets


def _frame_at(system: System, seconds: float) -> int:
    """The nearest frame. The clip's duration, a frame's time after its last, stands for the last."""
    place = seconds * system.fps
    if not system.lead_in - 0.5 < place < system.frame_count + 1e-3 or seconds < 0:
        first, last = system.lead_in / system.fps, (system.frame_count - 1) / system.fps
        lead_in = ", after its lead-in," * (system.lead_in > 0)
        raise InputError(f"{seconds:g} s is outside the clip, which{lead_in} runs from {first:.4g} to {last:.4g} s.")
    return min(round(place), system.frame_count - 1)


def check_frame(system: System, frame: int, *, has_velocity: bool) -> None:
    if not system.lead_in <= frame < system.frame_count:
        raise InputError(f"frame {frame} is outside the clip's frames {system.lead_in} to {system.frame_count - 1}.")
    if has_velocity and frame == system.lead_in:
        raise InputError("a velocity is measured from the frame before, so the clip's first frame can have none.")


def _target(system: System, entry: _Entry) -> Target:
    if (entry.time is None) == (entry.frame is None):
        raise InputError("give either a time or a frame.")
    if (entry.point is None) == (entry.pose is None):
        raise InputError("give either a point or a pose.")
    if entry.position == "free" and (entry.velocity == "free" or entry.offset):
        raise InputError('position = "free" needs a velocity, and can have no offset.')
    frame = _frame_at(system, entry.time or 0) if entry.frame is None else entry.frame
    check_frame(system, frame, has_velocity=entry.velocity != "free")
    if entry.point is None:
        return _pose_target(system, entry, frame)
    states = system.kinematic(np.array([max(frame - 1, system.lead_in), frame]))
    before, now = system.points(states)[:, system.point(entry.point)]
    position = _chosen(entry.position, now)
    velocity = _chosen(entry.velocity, (now - before) * system.fps)
    return PointTarget(
        frame,
        entry.point,
        None if position is None else as_vector(position + (entry.offset or 0)),
        None if velocity is None else as_vector(velocity),
        entry.bell,
        entry.width,
    )


def _chosen(value: tuple[float, float, float] | str, source: Floats) -> Floats | None:
    return None if value == "free" else source if value == "source" else np.array(value)


def _pose_target(system: System, entry: _Entry, frame: int) -> PoseTarget:
    if entry.offset or isinstance(entry.position, tuple):
        raise InputError("a pose has no single position or offset. Name a point instead.")
    if entry.velocity not in ("free", "source", (0, 0, 0)):
        raise InputError('a pose\'s velocity can be only "source" or [0, 0, 0].')
    model = _frame_at(system, entry.pose) if isinstance(entry.pose, float) else frame
    pose = _pose_in_place(system, model, frame)
    previous = None if entry.velocity == "free" else pose
    if entry.velocity == "source":
        previous = _pose_in_place(system, max(model - 1, system.lead_in), frame - 1)
    return PoseTarget(frame, pose, previous, entry.position == "free", entry.bell, entry.width)


def _pose_in_place(system: System, model: int, frame: int) -> Floats:
    """The source's pose of frame `model`, but with what never gives way, such as a root, as it is at `frame`."""
    here, there = system.kinematic(np.array([frame, model]))
    if model == frame:
        return here
    offsets = system.pose_error(here[None], there[None]) * (system.leeway().weights > 0)
    return system.edited(frame, offsets).kinematic(np.array([frame]))[0]
