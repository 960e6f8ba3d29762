"""The nodes that read and write motion files."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from kinograph import InputError, InputFile, Output, Summary, hookimpl, node
from kinograph.model import Motion
from kinograph_formats._bvh_reader import read_bvh
from kinograph_formats._bvh_writer import bvh_bytes
from kinograph_formats._conventions import unit_name


@node
def read(
    *,
    file: InputFile,
    unit: Annotated[float, Field(gt=0)] | str | None = None,
    up: str | None = None,
    fps: Annotated[float, Field(ge=0.1, le=100_000)] | None = None,
    lead_in: Annotated[int, Field(ge=0)] | None = None,
) -> Motion:
    """Read a BVH file, inferring whatever is not given.

    Args:
        file: The clip.
        unit: Metres per file unit, or one of m, dm, cm, mm, inch, foot and cmu.
        up: The file's up axis: x, y or z, with a minus sign if negative.
        fps: The true frame rate, if the file's is wrong.
        lead_in: How many opening frames are false, such as an added T-pose.
    """
    if file.path.suffix.lower() != ".bvh":
        raise InputError("only BVH files can be read, and their names end in .bvh", file.path)
    return read_bvh(file.path, unit=unit, up=up, fps=fps, lead_in=lead_in)


@node
def write(motion: Motion, *, name: str = "{stem}") -> Output:
    """Write a motion as BVH, with the skeleton, units, axes and channel orders that it came with.

    Args:
        name: The file's name without its suffix. {stem} stands for the clip's.
    """
    return Output({f"{name}.bvh": bvh_bytes(motion)})


@node
def describe(motion: Motion) -> Summary:
    """Say what a clip holds, and what was inferred about it."""
    origin, inferred = motion.origin, motion.origin.inferred
    facts = {"unit": f"unit {unit_name(origin.unit)}", "up": f"{origin.up.upper()} up"}
    if motion.lead_in:
        facts["lead_in"] = f"{motion.lead_in} false opening frame{'s' * (motion.lead_in > 1)}"
    guesses = [f"{fact} ({inferred[name]})" for name, fact in facts.items() if name in inferred]
    notes = [f"Inferred: {'; '.join(guesses)}."] if guesses else []
    columns: dict[str, str | int | float | bool | None] = {
        "frames": motion.frame_count,
        "fps": round(motion.fps, 3),
        "seconds": round(motion.frame_count / motion.fps, 2),
        "joints": len(set(motion.skeleton.dof_joints.tolist())),
        "unit": origin.unit,
        "up": origin.up,
    }
    return Summary(columns, (*notes, *origin.remarks))


@hookimpl
def kinograph_nodes() -> list[Callable[..., object]]:
    return [read, write, describe]
