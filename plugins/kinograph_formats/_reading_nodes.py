"""The nodes that read files, and say what they hold."""

from __future__ import annotations

from typing import Annotated, NamedTuple

from pydantic import Field

from kinograph import InputFile, Summary, node
from kinograph.formats import FrameRate, Hints, Unit, UpAxis, axis_name, metres_per, read_content
from kinograph.meshes import load_mesh
from kinograph.model import Appearance, Mesh, Motion
from kinograph_formats._conventions import TO_Y_UP, unit_name
from kinograph_formats._gltf.writer import clip_name


class Reading(NamedTuple):
    motion: Motion
    appearance: Appearance | None


@node
def read(
    fitted: Motion | None = None,
    *,
    file: InputFile,
    unit: Unit | None = None,
    up: UpAxis | None = None,
    fps: FrameRate | None = None,
    lead_in: Annotated[int, Field(ge=0)] | None = None,
) -> Reading:
    """Read a clip in any format that a plugin knows, with its meshes, inferring whatever is not given.

    A file of markers has no skeleton: its motion is the one that was fitted to them.

    Args:
        file: The clip.
        unit: Metres per file unit, or one of m, dm, cm, mm, inch, foot and cmu.
        up: The file's up axis: x, y or z, with a minus sign if negative.
        fps: The true frame rate, if the file's is wrong.
        lead_in: How many opening frames are false, such as an added T-pose.
    """
    if fitted is not None:
        return Reading(fitted, None)
    found = read_content(file, Hints.given(unit, up, fps, lead_in))
    return Reading(found.motion, found.appearance)


@node
def read_mesh(*, file: InputFile, unit: Unit = 1.0, up: UpAxis = "y") -> Mesh:
    """Read the shape in an OBJ, PLY, STL, OFF or GLB file as one surface, merging vertices that are at one place.

    Args:
        file: The mesh.
        unit: Metres per file unit, or one of m, dm, cm, mm, inch and foot.
        up: The file's up axis: x, y or z, with a minus sign if negative.
    """
    mesh = load_mesh(file.path)
    return Mesh(mesh.vertices @ TO_Y_UP[axis_name(up)].T * metres_per(unit), mesh.faces)


@node
def describe(motion: Motion, appearance: Appearance | None = None) -> Summary:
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
    if name := clip_name(origin):
        columns["animation"] = name
    if appearance and (meshes := appearance.meshes):
        columns |= {"meshes": len(meshes), "vertices": sum(len(mesh.vertices) for mesh in meshes)}
    return Summary(columns, (*notes, *origin.remarks))
