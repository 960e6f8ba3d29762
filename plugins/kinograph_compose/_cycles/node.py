"""The nodes that make a loop and say what it is."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from kinograph import InputError, Output, Recorded, Summary, node
from kinograph.mechanics import continuous_angles
from kinograph.model import Body, Contacts, Motion
from kinograph_compose._cycles.choosing import Marks, promising_cuts
from kinograph_compose._cycles.looping import Cycle, best_cycle
from kinograph_compose._cycles.subject import Path, Subject
from kinograph_compose._timing import MOST_VALUES, Instant

_TOLERANCE = 0.1  # Metres, for an adult.
_NOTICEABLE_CM = 4
_KEYED_FORMATS = ("glb", "gltf", "fbx")  # Their clips end at their last key, not a frame after it.


@node
def cyclify(
    motion: Motion,
    body: Body | None = None,
    contacts: Contacts | None = None,
    *,
    start: Instant | None = None,
    end: Instant | None = None,
    repeat: Annotated[int, Field(ge=1)] = 1,
    leeway: Annotated[float, Field(ge=0, le=0.8)] = 0.2,
    in_place: bool = False,
    path: Path = "auto",
    closing_frame: bool | None = None,
    fix_skating: bool = True,
    tolerance: Annotated[float, Field(gt=0)] | None = None,
) -> Motion:
    """Turn a nearly periodic stretch into a seamless loop. With a body, its feet stay planted.

    Args:
        start: Roughly where the cycle starts, in seconds from the clip's frame 0. By default it is found.
        end: Roughly where it ends.
        repeat: How many cycles to give.
        leeway: The width of the search around each mark, as a share of the cycle. 0 cuts at the marks.
        in_place: Take the travel out, and keep the sway about it.
        path: follow keeps the cycle's turn, and straight takes it out. auto follows 6 degrees a cycle or more.
        closing_frame: End on a copy of the first frame. By default only a clip from glTF or FBX does.
        fix_skating: Bend the legs to keep planted feet still.
        tolerance: The farthest that closing the cycle may move a joint, in metres. By default 0.1 for an adult.
    """
    if repeat < 1:
        raise InputError(f"repeat must be 1 or more, but is {repeat}.")
    subject = Subject(motion, body, contacts, path)
    cycle = best_cycle(subject, promising_cuts(subject, Marks(start, end, leeway)), plant=fix_skating)
    record, period = _record(subject, cycle), cycle.cut.period
    _check_distance(record, _TOLERANCE * subject.scale if tolerance is None else tolerance)
    if repeat * period * motion.skeleton.dof_count > MOST_VALUES:
        raise InputError(f"a repeat of {repeat} would give {repeat * period:,} frames, which is too many.")

    is_closed = motion.origin.format in _KEYED_FORMATS if closing_frame is None else closing_frame
    frames = np.arange(repeat * period + is_closed)
    poses = cycle.poses[frames % period]
    if not in_place:
        poses = cycle.stride.move_poses(motion.skeleton, poses, frames / period, subject.fixed)
    record |= {"repeat": repeat, "frames": len(frames), "closing_frame_repeated": is_closed}
    record["in_place"] = in_place or cycle.stride.is_none
    shown = motion.lead_in + cycle.cut.frames[1 + frames % period]
    looped = replace(motion, lead_in=0, origin=replace(motion.origin, details=motion.origin.details | {"loop": record}))
    return looped.with_poses(continuous_angles(motion.skeleton, poses), shown)


def _record(subject: Subject, cycle: Cycle) -> dict[str, Any]:
    cut, distances, fps = cycle.cut, cycle.distances, float(subject.fps)
    start, end = (subject.motion.lead_in + cut.frames[[1, -2]]) / fps
    over_floor = cycle.stride.straightened().travel * fps / cut.period - cycle.floor_velocity
    return {
        "start": float(start),
        "end": float(end),
        "fps": fps,
        "cycle_frames": cut.period,
        "cycle_seconds": cut.period / fps,
        "was_loop": cut.is_whole,
        "travel": cycle.stride.travel.tolist(),
        "turn": math.degrees(cycle.stride.turn),
        "speed": float(np.linalg.norm(over_floor[::2])),
        "seam_acceleration": cycle.seam,
        "mean_distance": float(distances.mean()),
        "most_distance": float(distances.max()),
        "farthest_joint": subject.skeleton.names[subject.landmarks.joints[distances.max(axis=0).argmax()]],
    }


def _check_distance(record: dict[str, Any], tolerance: float) -> None:
    if record["most_distance"] > tolerance:
        raise InputError(
            f"from {record['start']:.2f} to {record['end']:.2f} s is no cycle: closing it moves"
            f' "{record["farthest_joint"]}" by {100 * record["most_distance"]:.1f} cm, and the tolerance is'
            f" {100 * tolerance:.1f} cm. Give a start and an end with like poses, or a greater tolerance, in metres."
        )


@node
def describe_loop(motion: Motion) -> Recorded:
    """Say where `cyclify` cut a loop, how it travels and how near it is to its source, and write that as STEM.json."""
    record = motion.origin.details.get("loop")
    if record is None or record["frames"] != motion.frame_count:
        raise InputError("the motion is not a loop as compose.cyclify gave it.")
    source = "The clip is a loop already" if record["was_loop"] else "A cycle from {start:.3f} to {end:.3f} s"
    notes = [f"{source.format(**record)}: {record['cycle_frames']} frames, at {record['speed']:.2f} m/s."]
    if record["turn"]:
        notes.append(f"It turns {abs(record['turn']):.1f} degrees to the {'left' if record['turn'] > 0 else 'right'}.")
    mean, most = 100 * record["mean_distance"], 100 * record["most_distance"]
    notes.append(f"Joints moved by {mean:.1f} cm on average, and {record['farthest_joint']} by {most:.1f} cm.")
    if most > _NOTICEABLE_CM:
        notes.append("The cycle's ends differ by enough to see. Look at the loop, or try other marks.")
    if record["seam_acceleration"] > 1:
        notes.append("The seam is at the sharpest moment of the cycle. Other marks would hide it better.")
    ending = "repeats the first" if record["closing_frame_repeated"] else "leads into the first, and does not repeat it"
    notes.append(f"The last of the {record['frames']} frames {ending}.")
    columns = {
        "start": round(record["start"], 3),
        "end": round(record["end"], 3),
        "cycle_frames": record["cycle_frames"],
        "speed": round(record["speed"], 2),
        "moved_cm": round(most, 2),
    }
    return Recorded(Output.of_record(record), Summary(columns, tuple(notes)))
