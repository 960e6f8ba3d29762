"""Writing BVH, in the units, axes and channel orders that a motion came in."""

from __future__ import annotations

import io
import math

import numpy as np

from kinograph.mechanics import continuous_angles
from kinograph.model import Motion, Skeleton
from kinograph_formats._bvh.portable import is_from_bvh, portable
from kinograph_formats._conventions import TO_Y_UP, transformed

_Column = tuple[int, float, float]
"""A DOF, and the factor and the term that turn its value into a channel's."""


def bvh_bytes(motion: Motion) -> bytes:
    """The BVH file of a motion. Angles are made continuous from the end of the lead-in onwards."""
    motion = motion if is_from_bvh(motion) else portable(motion)
    origin = motion.origin
    details = origin.details
    skeleton = transformed(motion.skeleton, TO_Y_UP[origin.up].T, 1 / origin.unit)
    lines, columns = ["HIERARCHY"], list[_Column]()
    pending = [(joint, 0) for joint in reversed(np.flatnonzero(skeleton.parents < 0).tolist())]
    while pending:
        joint, depth = pending.pop()
        indent = "\t" * depth
        if joint < 0:
            lines.append(indent + "}")
            continue
        layout = details.get("layouts", {}).get(str(joint))
        channels = _channels(skeleton, joint, layout, origin.unit, joint in details.get("adding_joints", ()))
        is_end_site = depth and not channels and not skeleton.children[joint] and layout is None
        title = "End Site" if is_end_site else f"{'JOINT' if depth else 'ROOT'} {skeleton.names[joint]}"
        offset = " ".join(_decimal(value, 12) for value in skeleton.offsets[joint])
        lines += [indent + title, indent + "{", f"{indent}\tOFFSET {offset}"]
        if not is_end_site:
            lines.append(" ".join([f"{indent}\tCHANNELS {len(channels)}", *(name for name, _ in channels)]))
        columns += [column for _, column in channels]
        pending += [(-1, depth), *((child, depth + 1) for child in reversed(skeleton.children[joint]))]

    # An `fps` given to the reader is undone, like a unit: the file keeps the frame time that it had.
    frame_time = details["frame_time"] * details["fps"] / motion.fps if details.get("frame_time") else 1 / motion.fps
    lines += ["MOTION", f"Frames: {motion.frame_count}", f"Frame Time: {_decimal(frame_time, 10)}", ""]
    stream = io.BytesIO()
    stream.write(_encode("\n".join(lines), details.get("encoding", "utf-8")))

    dofs, factors, terms = (np.array(part) for part in zip(*columns, strict=True))
    decimals = max(6, 6 + math.ceil(math.log10(origin.unit)))
    row_format = " ".join([f"%.{decimals}f"] * len(columns)).encode() + b"\n"
    for poses in motion.poses[: motion.lead_in], continuous_angles(skeleton, motion.poses[motion.lead_in :]):
        for first in range(0, len(poses), 1024):
            rows = np.round(poses[first : first + 1024, dofs] * factors + terms, decimals) + 0.0  # No "-0.0".
            stream.writelines(row_format % tuple(row) for row in rows.tolist())
    return stream.getvalue()


def _channels(
    skeleton: Skeleton, joint: int, layout: list[str] | None, unit: float, adds: bool
) -> list[tuple[str, _Column]]:
    channels = []
    for dof in range(skeleton.slides(joint).start, skeleton.turns(joint).stop):
        axis = int(np.argmax(np.abs(skeleton.dof_axes[dof])))
        sign = float(skeleton.dof_axes[dof, axis])
        if skeleton.dof_slides[dof]:
            channels.append(
                (f"{'XYZ'[axis]}position", (dof, sign / unit, 0.0 if adds else skeleton.offsets[joint, axis]))
            )
        else:
            channels.append((f"{'XYZ'[axis]}rotation", (dof, math.degrees(sign), 0.0)))
    by_name = dict(channels)
    if layout and sorted(name for name in layout if not name.endswith("scale")) == sorted(by_name):
        return [(name, by_name.get(name, (0, 0.0, 1.0))) for name in layout]
    return channels


def _decimal(value: float, digits: int) -> str:
    return np.format_float_positional(value + 0.0, precision=digits, fractional=False, trim="0")


def _encode(header: str, encoding: str) -> bytes:
    """A legacy code page is kept, so that the names keep their bytes. Every kind of Unicode becomes UTF-8."""
    try:
        return header.encode("utf-8" if encoding.startswith("utf") else encoding)
    except UnicodeEncodeError:
        return header.encode()
