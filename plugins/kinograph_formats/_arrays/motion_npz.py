"""Our own NPZ: a motion as arrays that are ready for learning, and exactly as we hold it."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from kinograph import Filtered, InputError, InputFile, limits
from kinograph.formats import Content, Hints
from kinograph.mechanics import joint_positions
from kinograph.model import Floats, Motion, Origin, Skeleton
from kinograph_formats._arrays.archive import Arrays, archive_bytes, read_archive
from kinograph_formats._conventions import TO_Y_UP, transformed
from kinograph_formats._inference import check_lead_in
from kinograph_formats._local_motion import local_quaternions
from kinograph_formats._numbers import LARGEST

_MARK, _VERSION = "kinograph_motion", 1
# Each array's kinds of dtype, and its number of axes.
_NEEDED = {
    "fps": ("fiu", 0),
    "lead_in": ("iu", 0),
    "names": ("U", 1),
    "parents": ("i", 1),
    "offsets": ("fiu", 2),
    "dof_joints": ("iu", 1),
    "dof_axes": ("fiu", 2),
    "dof_slides": ("b", 1),
    "poses": ("fiu", 2),
}
_KINDS = {"U": "text", "b": "booleans", "i": "signed whole numbers", "iu": "whole numbers", "fiu": "numbers"}


def motion_npz_bytes(content: Content) -> bytes:
    """With no body, the masses are zero. With no contacts, there are no contact points."""
    motion, skeleton, body, contacts = content.motion, content.motion.skeleton, content.body, content.contacts
    points = body.points if body and contacts else ()
    arrays: Arrays = {
        _MARK: np.array(_VERSION, np.int64),
        "fps": np.array(motion.fps, np.float64),
        "lead_in": np.array(motion.lead_in, np.int64),
        "names": np.array(skeleton.names, np.str_),
        "parents": skeleton.parents,
        "offsets": skeleton.offsets,
        "rotations": _rotations(motion),
        "positions": joint_positions(skeleton, motion.poses),
        "masses": body.masses if body else np.zeros(skeleton.joint_count),
        "contacts": contacts.touching if body and contacts else np.zeros((motion.frame_count, 0), np.bool_),
        "contact_names": np.array([point.name for point in points], np.str_),
        "contact_joints": np.array([point.joint for point in points], np.int64),
        "contact_offsets": np.array([point.position for point in points], np.float64).reshape(-1, 3),
        "poses": motion.poses,
        "dof_joints": skeleton.dof_joints,
        "dof_axes": skeleton.dof_axes,
        "dof_slides": skeleton.dof_slides,
    }
    return archive_bytes(arrays)


def read_motion_npz(file: InputFile, hints: Hints) -> Motion:
    """Any other NPZ is left out, not refused: a folder of results holds several kinds."""
    names, arrays = read_archive(file.path, [_MARK])
    if _MARK not in arrays:
        raise Filtered(_what_else(names))
    if arrays[_MARK].tolist() != _VERSION:
        cause = f"its layout is version {arrays[_MARK]}, and this Kinograph reads version {_VERSION}. Upgrade it"
        raise InputError(cause, file.path)
    arrays = read_archive(file.path, [*_NEEDED, "positions", "rotations"])[1]
    stored = _motion(arrays, file.path)
    lead_in = stored.lead_in if hints.lead_in is None else hints.lead_in
    check_lead_in(lead_in, stored.frame_count, file.path)
    remarks = tuple(f'Its "{name}" do not follow from its "poses", which are read.' for name in _stale(arrays, stored))
    origin = Origin("npz", hints.unit or 1.0, hints.up or "y", remarks=remarks)
    skeleton = transformed(stored.skeleton, TO_Y_UP[origin.up], origin.unit)
    poses = stored.poses * np.where(skeleton.dof_slides, origin.unit, 1.0)
    return Motion(skeleton, poses, hints.fps or stored.fps, lead_in, origin)


def _motion(arrays: Arrays, path: Path) -> Motion:
    for name, (kinds, axes) in _NEEDED.items():
        if (array := arrays.get(name)) is None or array.dtype.kind not in kinds or array.ndim != axes:
            raise InputError(f'it needs "{name}", an array of {_KINDS[kinds]} with {axes} axes', path)
        limits.VALUES.check(array.size, path)
        if kinds != "U" and not (np.abs(array.astype(np.float64)) < LARGEST).all():
            raise InputError(f'"{name}" holds a NaN, or another number that is not usable', path)
    frames, joints = len(arrays["poses"]), len(arrays["names"])
    limits.JOINTS.check(joints, path)
    limits.FRAMES.check(frames, path)
    limits.POSES.check(frames * joints, path)
    axes_given = arrays["dof_axes"].astype(np.float64)
    lengths = np.linalg.norm(axes_given, axis=1, keepdims=True)
    # Saving again as float32 leaves axes a little off unit length.
    unit_axes = axes_given / np.where((np.abs(lengths - 1) > 1e-12) & (np.abs(lengths - 1) < 1e-5), lengths, 1)
    tree = tuple(arrays["names"].tolist()), arrays["parents"], arrays["offsets"]
    try:
        skeleton = Skeleton(*tree, arrays["dof_joints"], unit_axes, arrays["dof_slides"])
        return Motion(skeleton, arrays["poses"], float(arrays["fps"]), int(arrays["lead_in"]))
    except ValueError as fault:
        raise InputError(f"its arrays do not fit together: {fault}", path) from None


def _rotations(motion: Motion) -> Floats:
    joints = range(motion.skeleton.joint_count)
    return np.stack([local_quaternions(motion.skeleton, motion.poses, joint) for joint in joints], axis=1)


def _stale(arrays: Arrays, motion: Motion) -> list[str]:
    """Which of the derived arrays differ from the poses, as after an edit to one or the other."""
    derived = {"positions": joint_positions(motion.skeleton, motion.poses), "rotations": _rotations(motion)}

    def fits(name: str) -> bool:
        given, ours = arrays.get(name, derived[name]), derived[name]
        if given.shape != ours.shape or given.dtype.kind != "f":
            return False
        signs = np.sign((given * ours).sum(axis=2, keepdims=True)) if name == "rotations" else 1
        return np.allclose(given * signs, ours, atol=1e-4)

    return [name for name in derived if not fits(name)]


def _what_else(names: list[str]) -> str:
    if "qpos" in names:
        return "it holds the qpos of a MuJoCo model, and no skeleton. For an NPZ that can be read, use to=npz"
    if {"betas", "trans"} <= set(names):
        return "it holds SMPL parameters, as AMASS does, which need a body model. Export it as FBX, glTF or BVH"
    listed = ", ".join(names[:6]) + ", ..." * (len(names) > 6)
    return f"it is no motion that Kinograph wrote: its arrays are {listed or 'none'}"
