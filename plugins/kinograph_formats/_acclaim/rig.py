"""The skeleton that an ASF describes, in the file's own units and axes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.model import Floats, Skeleton
from kinograph_formats._acclaim.asf import Asf, Bone
from kinograph_formats._euler import composed


class Rig(NamedTuple):
    """`columns` has the DOF of each value on a bone's line. `stretches` has the bone's length for each `l`."""

    skeleton: Skeleton
    columns: dict[str, list[int]]
    stretches: dict[int, float]


def rig_of(asf: Asf) -> Rig:
    """A joint at each bone's start. A bone that ends a chain or stretches has one at its tip too.

    A bone turns by C M C', where C is its `axis` and M its DOFs about fixed axes. That is the DOFs in reverse, about
    the columns of C. The root's orientation turns the whole figure about the root.
    """
    names, parents, offsets = list[str](), list[int](), list[Floats]()
    dof_joints, axes, slides = list[int](), list[Floats](), list[bool]()
    columns, stretches, whole = dict[str, list[int]](), dict[int, float](), _axes(asf.root, asf.angle)

    def add_joint(name: str, parent: int, offset: Floats) -> int:
        names.append(name)
        parents.append(parent)
        offsets.append(offset)
        return len(names) - 1

    def add_dof(axis: Floats, is_slide: bool) -> int:
        dof_joints.append(len(names) - 1)
        axes.append(axis)
        slides.append(is_slide)
        return len(axes) - 1

    pending = [(asf.root, -1, np.array(asf.root.direction))]
    while pending:
        bone, parent, offset = pending.pop()
        joint, frame = add_joint(bone.name, parent, offset), whole @ _axes(bone, asf.angle) if parent >= 0 else whole
        slide_axes = frame.T if parent >= 0 else np.eye(3)
        dofs = {dof: add_dof(slide_axes["xyz".index(dof[1])], True) for dof in bone.dofs if dof[0] == "t"}
        dofs |= {dof: add_dof(frame.T["xyz".index(dof[1])], False) for dof in bone.dofs[::-1] if dof[0] == "r"}
        direction = whole @ np.array(bone.direction) * (parent >= 0)
        size = np.linalg.norm(direction)
        reach = direction / (size or 1.0) * (bone.length or 0.0)
        if "l" in bone.dofs or (parent >= 0 and not bone.children):
            joint, reach = add_joint(f"{bone.name} tip", joint, reach), np.zeros(3)
        if "l" in bone.dofs:
            dofs["l"] = add_dof(direction / size if size else frame[:, 0], True)
            stretches[dofs["l"]] = bone.length or 0.0
        columns[bone.name] = [dofs[dof] for dof in bone.dofs]
        pending += [(child, joint, reach) for child in reversed(bone.children)]
    tree = tuple(names), np.array(parents), np.array(offsets)
    return Rig(Skeleton(*tree, np.array(dof_joints), np.reshape(axes, (-1, 3)), np.array(slides)), columns, stretches)


def _axes(bone: Bone, angle: float) -> Floats:
    order = ["xyz".index(letter) for letter in reversed(bone.order)]
    return composed(np.eye(3)[order], np.array([bone.axis])[:, order] * angle)[0]
