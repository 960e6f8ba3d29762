"""An ASF for a skeleton that came with none, in the layout that every reader expects."""

from __future__ import annotations

import numpy as np

from kinograph.formats import UNITS
from kinograph.mechanics import nearest_angles
from kinograph.model import Floats, Motion, Skeleton
from kinograph_formats._bvh.portable import under_one_root
from kinograph_formats._conventions import TO_Y_UP, transformed
from kinograph_formats._euler import angles_in, composed, steadiest
from kinograph_formats._local_motion import local_positions
from kinograph_formats._names import distinct, one_word

_ZYX = np.eye(3)[::-1]


def generate(motion: Motion) -> tuple[str, dict[str, Floats]]:
    """The ASF, and each bone's (frames, values) for the AMC.

    Each bone's `axis` is chosen so that its own turns are rx, ry and rz, since many readers know no other order. ASF
    allows no gap between bones, so a joint with several children has no length, and a still bone leads to each.
    """
    unit, up = (motion.origin.unit, motion.origin.up) if motion.origin.format else (UNITS["cm"], "y")
    skeleton = transformed(under_one_root(motion.skeleton), TO_Y_UP[up].T, 1 / unit)
    poses = motion.poses / np.where(skeleton.dof_slides, unit, 1.0)
    places = [local_positions(skeleton, poses, joint) for joint in range(skeleton.joint_count)]
    moves = [np.ptp(place, axis=0).max() * unit > 1e-8 for place in places]
    offsets = [skeleton.offsets[joint] if moves[joint] else place[0] for joint, place in enumerate(places)]
    names, leads = _names(skeleton)

    turn = composed(skeleton.dof_axes[skeleton.turns(0)], poses[:, skeleton.turns(0)])
    values = {"root": np.hstack([places[0], np.degrees(angles_in(_ZYX, turn, motion.lead_in))[:, ::-1]])}
    bones, families = list[str](), dict[str, list[str]]()

    def add(name: str, parent: str, reach: Floats, frame: Floats, dofs: list[str]) -> None:
        length, axis = np.linalg.norm(reach), nearest_angles(_ZYX, frame[None], np.zeros((1, 3)))[0, ::-1]
        lines = [f"id {len(bones) + 1}", f"name {name}", f"direction {_text(reach / length if length else _ZYX[1])}"]
        lines += [f"length {_text(length)}", f"axis {_text(np.degrees(axis))} XYZ"]
        if dofs:
            lines += [f"dof {' '.join(dofs)}", "limits " + "\n           ".join(["(-inf inf)"] * len(dofs))]
        bones.append("\n    ".join(["  begin", *lines]) + "\n  end")
        families.setdefault(parent, []).append(name)

    for joint, parent in enumerate(skeleton.parents.tolist()):
        children, above = skeleton.children[joint], names[parent] if parent >= 0 else "root"
        if parent < 0:
            if names[0] != "root":  # The root can have no other name, so a bone of no length keeps it.
                add(names[0], above, np.zeros(3), np.eye(3), [])
            continue
        frame, angles = _turns(skeleton, poses, joint, motion.lead_in)
        dofs = ["tx", "ty", "tz"] * bool(moves[joint]) + ["rx", "ry", "rz"][: angles.shape[1]]
        if parent == 0 or len(skeleton.children[parent]) > 1:
            if offsets[joint].any():
                add(leads[joint], above, offsets[joint], np.eye(3), [])
                above = leads[joint]
        elif not children and not dofs and skeleton.names[joint].endswith(" tip"):
            continue
        add(names[joint], above, offsets[children[0]] if len(children) == 1 else np.zeros(3), frame, dofs)
        if dofs:
            slides = [(places[joint] - offsets[joint]) @ frame] if moves[joint] else []
            values[names[joint]] = np.hstack([*slides, np.degrees(angles)])

    lines = [":version 1.10", ":name figure", ":units", "  mass 1.0", f"  length {_text(UNITS['inch'] / unit, 17)}"]
    lines += ["  angle deg", ":documentation", f"  Kinograph 1: the unit of length is exact, and {up} is up."]
    lines += [":root", "  order TX TY TZ RX RY RZ", "  axis XYZ", "  position 0 0 0", "  orientation 0 0 0"]
    lines += [":bonedata", *bones, ":hierarchy", "  begin"]
    lines += [f"    {parent} {' '.join(children)}" for parent, children in families.items()]
    return "\n".join([*lines, "  end", ""]), values


def _names(skeleton: Skeleton) -> tuple[list[str], list[str]]:
    """For each joint, the name of its bone and of the one that may lead to it. Readers ignore case."""
    words = [one_word(name, "#(),") for name in skeleton.names]
    words = [f"bone_{word}" if word[0] in ":+-.0123456789" else word for word in words]
    wanted = words + [f"to_{word}" for word in words]
    is_root = words[0].lower() == "root"
    names = ["root"] * is_root + distinct(wanted[is_root:], ["root", "begin", "end"], str.lower)
    return names[: len(words)], names[len(words) :]


def _turns(skeleton: Skeleton, poses: Floats, joint: int, lead_in: int) -> tuple[Floats, Floats]:
    """The bone's axes as columns, and its angles about the first few of them. A hinge has one."""
    axes, angles = skeleton.dof_axes[skeleton.turns(joint)], poses[:, skeleton.turns(joint)]
    if not len(axes):
        return np.eye(3), angles
    if np.abs(axes @ axes.T - np.eye(len(axes))).max() > 1e-9:
        order, angles = steadiest(composed(axes, angles), lead_in)
        axes = np.eye(3)[order]
    x = axes[-1]
    y = axes[-2] if len(axes) > 1 else np.cross(np.eye(3)[2 - np.abs(x[::-1]).argmin()], x)
    frame = np.column_stack([x, y, np.cross(x, y)]) / [1, *[np.linalg.norm(y)] * 2]
    return frame, angles[:, ::-1] * np.diag(axes[::-1] @ frame).round()


def _text(values: Floats | np.floating | float, digits: int = 12) -> str:
    return " ".join(np.format_float_positional(x + 0.0, digits, trim="-") for x in np.ravel(values).round(digits))
