"""Reading BVH."""

from __future__ import annotations

import os

import numpy as np

from kinograph import InputError, limits
from kinograph.formats import axis_name, metres_per
from kinograph.model import Bools, Floats, Motion, Origin, Skeleton
from kinograph.text import decode, detect_encoding, encoding_remarks
from kinograph_formats._bvh.header import Header, Joint, parse_header
from kinograph_formats._conventions import TO_Y_UP, transformed
from kinograph_formats._inference import LEAD_IN_EVIDENCE, Figure, check_lead_in, count_false_frames, sample_frames
from kinograph_formats._numbers import read_numbers


def read_bvh(
    path: str | os.PathLike[str],
    *,
    unit: float | str | None = None,
    up: str | None = None,
    fps: float | None = None,
    lead_in: int | None = None,
) -> Motion:
    """Read a BVH file. Whatever is not given is inferred, and `motion.origin.inferred` says from what."""
    file, remarks = os.fspath(path), list[str]()
    header, rows, encoding = _read_table(file, remarks)
    skeleton, poses = _in_file_units(header.joints, rows, file)
    del rows
    fps = fps or _frame_rate(header, file)
    check_lead_in(lead_in, len(poses), file)

    # Position channels replace a joint's OFFSET in most files, and add to it in some.
    offset_parts = np.where(skeleton.dof_slides, (skeleton.offsets[skeleton.dof_joints] * skeleton.dof_axes).sum(1), 0)
    samples = poses[sample_frames(len(poses))]
    roaming = _roaming_dofs(skeleton, samples)
    steady = ~roaming & (offset_parts != 0)
    adds = steady & (np.abs(samples[:, steady]).sum() < np.abs(samples - offset_parts)[:, steady].sum())
    figure = Figure(skeleton, samples - offset_parts * ~adds)

    inferred = {}
    if up is None:
        up, inferred["up"] = figure.up_axis()
    up = axis_name(up)
    if offset_parts[roaming].any():
        added = figure.floor_distance(up, samples - offset_parts * ~(adds | roaming))
        if added < figure.floor_distance(up) - 0.15:
            adds |= roaming & (offset_parts != 0)
            remarks.append("The root's position channels add to its OFFSET: that puts the feet nearer to the floor.")
    if unit is None:
        unit, inferred["unit"] = figure.unit()
    unit = metres_per(unit)
    poses -= offset_parts * ~adds
    if lead_in is None:
        lead_in = count_false_frames(skeleton, poses, fps, figure)
        inferred["lead_in"] = LEAD_IN_EVIDENCE
    poses *= np.where(skeleton.dof_slides, unit, 1.0)

    details = {
        "encoding": encoding,
        "frame_time": header.frame_time,
        "fps": fps,
        "adding_joints": sorted(set(skeleton.dof_joints[adds].tolist())),
        "layouts": {str(n): j.channels for n, j in enumerate(header.joints) if _has_unusual_layout(j)},
    }
    origin = Origin("bvh", unit, up, inferred, tuple(remarks), details)
    return Motion(transformed(skeleton, TO_Y_UP[up], unit), poses, fps, lead_in, origin)


def _roaming_dofs(skeleton: Skeleton, samples: Floats) -> Bools:
    """The slides of roots, and of joints that travel as a pelvis under a fixed root does. They are no bone's length."""
    travel = np.bincount(skeleton.dof_joints, np.ptp(samples, axis=0) * skeleton.dof_slides, skeleton.joint_count)
    roams = (skeleton.parents < 0) | (travel > 0.1 * np.linalg.norm(skeleton.offsets, axis=1))
    return roams[skeleton.dof_joints] & skeleton.dof_slides


def _read_table(file: str, remarks: list[str]) -> tuple[Header, Floats, str]:
    """The header, a row of channels for each frame, and the text's encoding. Holds few copies of a large file."""
    data = limits.read_bytes(file)
    text = decode(data, file, encoding=(encoding := detect_encoding(data)))
    del data
    header = parse_header(text, file)
    remarks += encoding_remarks(encoding, (joint.name for joint in header.joints))
    text = text[header.end :]
    data = text.encode()
    del text
    values, counts = read_numbers(data, file, header.end_line)
    width = sum(len(joint.channels) for joint in header.joints)
    filled = np.flatnonzero(counts)
    if not len(filled):
        raise InputError("the file has no frames", file, header.end_line)
    last_line, frames = header.end_line + int(filled[-1]), len(values) // width
    limits.check_motion(frames, width, file, last_line)

    wrong = filled[counts[filled] != width]
    if len(wrong) and not _is_rewrapped(counts[filled], width, header.frames):
        found = int(counts[wrong[0]])
        if wrong[0] == filled[-1] and found < width:
            cause = f"the file is cut short: its last frame has {found} of {width} values"
        else:
            cause = f"this frame has {found} values, but the joints have {width} channels"
        raise InputError(cause, file, header.end_line + int(wrong[0]))
    if frames < header.frames - 2 and counts[-1]:
        raise InputError(f"the file is cut short: it ends after {frames} of {header.frames} frames", file, last_line)
    if frames != header.frames:
        doubt = " It may have been cut short." if frames < header.frames - 2 else ""
        remarks.append(f"The header says {header.frames} frames, but the file holds {frames}.{doubt}")
    return header, values.reshape(frames, width), encoding


def _is_rewrapped(counts: np.ndarray, width: int, frames: int) -> bool:
    """Whether lines and frames differ only by wrapping: one kind of break always falls on the other."""
    ends = np.cumsum(counts)
    whole = ends % width == 0
    return bool(ends[-1] == width * frames and (whole.all() or whole.sum() == frames))


def _in_file_units(joints: list[Joint], rows: Floats, file: str) -> tuple[Skeleton, Floats]:
    """The skeleton, and poses in its DOF order with angles in radians."""
    owners = np.repeat(np.arange(len(joints)), [len(joint.channels) for joint in joints])
    letters = np.frombuffer("".join([channel[:2] for joint in joints for channel in joint.channels]).encode(), np.uint8)
    axes, slides, scales = letters[::2] - ord("X"), letters[1::2] == ord("p"), letters[1::2] == ord("s")
    for column in np.flatnonzero(scales):
        if (np.abs(rows[:, column] - 1) > 1e-4).any():
            raise InputError(f'"{joints[owners[column]].name}" is scaled. Bake the scale into the offsets', file)
    columns = np.lexsort((~slides, owners))
    columns = columns[~scales[columns]]
    skeleton = Skeleton(
        names=tuple(joint.name for joint in joints),
        parents=np.array([joint.parent for joint in joints]),
        offsets=np.array([joint.offset for joint in joints]),
        dof_joints=owners[columns],
        dof_axes=np.eye(3)[axes[columns]],
        dof_slides=slides[columns],
    )
    poses = rows if np.array_equal(columns, np.arange(len(owners))) else np.ascontiguousarray(rows[:, columns])
    poses *= np.where(skeleton.dof_slides, 1.0, np.pi / 180)
    return skeleton, poses


def _has_unusual_layout(joint: Joint) -> bool:
    """Whether the skeleton alone would not tell the writer how this joint was declared."""
    kinds = "".join([channel[1] for channel in joint.channels])
    return "rp" in kinds or "s" in kinds or not (kinds or joint.is_end_site)


def _frame_rate(header: Header, file: str) -> float:
    """1 / Frame Time, or the usual rate that the time is a rounding of."""
    if not 1e-5 <= header.frame_time <= 10:
        cause = f"Frame Time is {header.frame_time:g} seconds, which is no frame rate. Correct it, or give fps"
        raise InputError(cause, file, header.end_line)
    rate = 1 / header.frame_time
    usual = min((max(round(rate), 1), 23.976, 29.97, 59.94, 119.88), key=lambda candidate: abs(candidate - rate))
    return float(usual) if abs(usual / rate - 1) < 5e-4 else rate
