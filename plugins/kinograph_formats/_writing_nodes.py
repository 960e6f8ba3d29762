"""The nodes that write files."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from pathlib import PurePosixPath
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from kinograph import Clip, InputError, Output, node
from kinograph.errors import suggest
from kinograph.formats import Content, Format, formats
from kinograph.model import Appearance, Body, Character, Contacts, MeshMotion, Motion
from kinograph_formats._arrays.mjcf import mjcf_bytes
from kinograph_formats._arrays.npz_writer import mesh_motion_npz, npz_bytes
from kinograph_formats._bvh.writer import bvh_bytes
from kinograph_formats._gltf.correctives import corrected_glb
from kinograph_formats._gltf.moving_meshes import mesh_motion_glb
from kinograph_formats._gltf.writer import as_glb, document_of, glb_bytes
from kinograph_formats._usd.writer import mesh_motion_usd

_WRITTEN_AS = {"fbx": "glb", "c3d": "bvh", "trc": "bvh"}


def _writers() -> dict[str, Format]:
    return {kind.name: kind for kind in formats().values() if kind.write}


def _writable(name: str) -> str:
    if name not in (names := _writers()):
        raise ValueError(f'"{name}" is no format that can be written. {suggest(name, names)}')
    return name


@node
def write(
    motion: Motion,
    appearance: Appearance | None = None,
    body: Body | None = None,
    contacts: Contacts | None = None,
    *,
    to: Annotated[str, AfterValidator(_writable)] | None = None,
    name: str = "{stem}",
) -> Output:
    """Write a motion with the skeleton, units, axes and channel orders that it came with.

    Args:
        to: The format. By default it is the one that the motion was read from. FBX gives glb, and markers give bvh.
        name: The file's name without its suffix. {stem} stands for the clip's.
    """
    writable, usual = _writers(), _usual_format(motion)
    chosen = writable.get(to or (usual if usual in writable else "bvh"))
    if chosen is None or chosen.write is None:
        raise InputError(f'"{to}" is no format that can be written. {suggest(to or "", writable)}')
    content = chosen.write(_fitting(motion, appearance, body, contacts))
    files = content if isinstance(content, dict) else {chosen.suffixes[0]: content}
    return Output({name + suffix: data for suffix, data in files.items()})


@node
def write_mesh_motion(
    mesh_motion: MeshMotion,
    *,
    to: Literal["glb", "npz", "usd"] = "glb",
    name: str = "{stem}",
    tolerance: Annotated[float, Field(gt=0)] = 5e-5,
) -> Output:
    """Write vertices over time, in metres with Y up.

    Args:
        to: The format. A GLB plays through morph targets, and keeps the materials of a source that was glTF.
        name: The file's name without its suffix. {stem} stands for the clip's.
        tolerance: The farthest that a GLB may put a vertex from its place, in metres. More gives a smaller file.
    """
    if to == "glb":
        return Output({f"{name}.glb": mesh_motion_glb(mesh_motion, tolerance)})
    return Output({f"{name}.{to}": mesh_motion_npz(mesh_motion) if to == "npz" else mesh_motion_usd(mesh_motion)})


@node
def write_corrected(
    mesh_motion: MeshMotion,
    motion: Motion,
    appearance: Appearance | None = None,
    *,
    name: str = "{stem}",
    tolerance: Annotated[float, Field(gt=0)] | None = None,
) -> Output:
    """Write a GLB of a rigged character and one clip, with morph targets that take its skin to the given vertices.

    Where no morph target could, as under a skin that collapses, it is written as by `write_mesh_motion`.

    Args:
        name: The file's name without its suffix. {stem} stands for the clip's.
        tolerance: The farthest that it may put a vertex from its place, in metres. More gives fewer targets. When
            absent it is 0.4 mm, or less in proportion for a character under 1.6 m.
    """
    size = float(np.ptp(mesh_motion.vertices[mesh_motion.lead_in], axis=0).max())
    tolerance = tolerance or min(size / 4000, 4e-4)
    rigged = corrected_glb(_fitting(motion, appearance, None, None), mesh_motion, tolerance)
    return Output({f"{name}.glb": rigged or mesh_motion_glb(mesh_motion, tolerance)})


@node
def write_whole_files(
    clip: Mapping[str, Clip],
    motion: Mapping[str, Motion],
    appearance: Mapping[str, Appearance],
    body: Mapping[str, Body],
    *,
    to: str | None = None,
) -> Output | None:
    """For each file of several clips that is written as glTF, also write one file with all that were processed.

    Args:
        to: The format, as for `write`. Only glb and gltf hold several clips.
    """
    groups: dict[str, list[str]] = {}
    for name in motion if to in (None, "glb", "gltf") else ():
        if (each := clip[name]).part is not None:  # Nothing else is loaded for a file of one clip.
            groups.setdefault(str(PurePosixPath(name).with_name(each.file_stem)), []).append(name)
    files = {}
    for stem, names in groups.items():
        clips = [_fitting(motion[name], appearance.get(name), body.get(name), None) for name in names]
        kind, joints = to or _usual_format(clips[0].motion), {each.motion.skeleton.names for each in clips}
        if kind in ("glb", "gltf") and len(joints) == 1:
            document = document_of(*clips)
            files[f"{stem}.{kind}"] = as_glb(document) if kind == "glb" else document.gltf()
    return Output(files) if files else None


def _usual_format(motion: Motion) -> str:
    return _WRITTEN_AS.get(motion.origin.format, motion.origin.format)


def _fitting(motion: Motion, appearance: Appearance | None, body: Body | None, contacts: Contacts | None) -> Content:
    """Optional inputs are wired unasked, so they may belong to the rig or the timing that the motion had before."""
    body = body if body and len(body.masses) == motion.skeleton.joint_count else None
    fits = body and contacts and contacts.touching.shape == (motion.frame_count, len(body.points))
    appearance = appearance if appearance and appearance.joint_names == motion.skeleton.names else None
    return Content(motion, appearance, body, contacts if fits else None)


@node
def export(character: Character, motion: Motion) -> Output:
    """Write a character's motion as BVH, as GLB, and as a MuJoCo model (MJCF) with its qpos (NPZ)."""
    skeleton, body, poses = character.skeleton, character.body, motion.poses
    for part in fields(skeleton):
        if not np.array_equal(getattr(skeleton, part.name), getattr(motion.skeleton, part.name)):
            raise InputError(f'the motion is not on the skeleton of "{character.name}": their {part.name} differ')
    model = mjcf_bytes(
        skeleton,
        body,
        poses[0],
        name=character.name,
        dof_names=character.dof_names,
        limits=character.limits,
        patches=character.patches,
    )
    files = {
        "{stem}.bvh": bvh_bytes(motion),
        "{stem}.glb": glb_bytes(skeleton, body, poses, motion.fps, name=character.name),
        "{stem}.xml": model,
        "{stem}.npz": npz_bytes(skeleton, poses, motion.fps),
    }
    return Output(files)
