"""The bones of a character file: a spine that is found from the mesh, those that are given, and their joints."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kinograph.model import Floats, Skeleton, SoftBody
from kinograph_flesh._character.schema import Joint, Root, Spine

_PLANAR = [("y", True), ("z", True), ("x", False)]
_SPATIAL = [(axis, slides) for slides in (True, False) for axis in "xyz"]
_ROOT_DOFS = {"free": _SPATIAL, "planar": _PLANAR, "active": _SPATIAL, "active-planar": _PLANAR, "fixed": []}


class Segment(NamedTuple):
    name: str
    parent: int
    start: Floats
    end: Floats
    joint: Joint


class Frame(NamedTuple):
    """A skeleton, and for each DOF its name, limits, and strength or NaN."""

    skeleton: Skeleton
    dof_names: tuple[str, ...]
    limits: Floats
    strengths: Floats
    passive: int


def spine_of(cage: SoftBody, vertices: Floats, spine: Spine) -> list[Segment]:
    """Bones of equal reach from the front to the back, through the middle of the mass at each joint."""
    along = spine.along or "xyz"[int(np.ptp(vertices, axis=0).argmax())]
    axis, sign = "xyz".index(along[-1]), -1 if along.startswith("-") else 1
    depths = sign * vertices[:, axis]
    cuts = np.linspace(depths.max(), depths.min(), spine.bones + 1)
    reach = (cuts[0] - cuts[1]) / 2
    cuts[[0, -1]] += np.array([-0.3, 0.3]) * reach  # The tips stay inside the skin.
    gaps = ((sign * cage.nodes[:, axis] - cuts[:, None]) / reach) ** 2
    weights = cage.masses * np.exp(gaps.min(axis=1, keepdims=True) - gaps)
    joints = weights @ cage.nodes / weights.sum(axis=1, keepdims=True)
    joints[:, axis] = sign * cuts
    return [Segment(f"spine{k + 1}", k - 1, joints[k], joints[k + 1], spine) for k in range(spine.bones)]


def frame_of(segments: list[Segment], root: Root) -> Frame:
    """A planar root moves in the y-z plane, and its joints then turn about x unless they say otherwise."""
    usual = "x" if root.endswith("planar") else "xyz"
    rows = [
        (0, f"{segments[0].name}.{'' if slides else 'turn_'}{axis}", axis, slides, (-np.inf, np.inf), np.inf)
        for axis, slides in _ROOT_DOFS[root]
    ]
    passive = 0 if root.startswith("active") else len(rows)
    for bone, (name, _, _, _, joint) in enumerate(segments[1:], 1):
        axes, limits = usual if joint.axes is None else joint.axes, tuple(np.radians(joint.limits))
        rows += [(bone, f"{name}.{axis}", axis, False, limits, joint.most_torque or np.nan) for axis in axes]
    joints, names, axes_used, slides, all_limits, strengths = ([row[k] for row in rows] for k in range(6))
    starts, parents = np.array([each.start for each in segments]), np.array([each.parent for each in segments])
    skeleton = Skeleton(
        tuple(each.name for each in segments),
        parents,
        starts - np.where(parents[:, None] < 0, 0.0, starts[parents]),
        np.array(joints, dtype=np.int64),
        np.eye(3)[["xyz".index(str(axis)) for axis in axes_used]],
        np.array(slides, dtype=bool),
    )
    bounds = np.array(all_limits, dtype=np.float64).reshape(-1, 2)
    return Frame(skeleton, tuple(map(str, names)), bounds, np.array(strengths, dtype=np.float64), passive)
