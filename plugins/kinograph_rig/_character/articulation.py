"""Laying the 44-DOF human's joints on a rig, so that a solver can keep to its DOFs and limits on the rig itself."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import forward_kinematics
from kinograph.model import Articulation, Body, Character, Motion
from kinograph_rig._body.anatomy import Anatomy
from kinograph_rig._body.parts import SIDES

_AXES = np.eye(3)[[0, 2, 1]]
_TOE = np.radians([-75, 30])


def find_articulation(motion: Motion, body: Body, human: Character) -> Articulation:
    skeleton, count = motion.skeleton, motion.skeleton.joint_count
    axes, limits = np.tile(_AXES, (count, 1, 1)), np.tile([-np.inf, np.inf], (count, 3, 1))
    names: list[tuple[str, ...]] = [("", "", "")] * count
    if body.kind != "humanoid":
        for joint in {above for link in np.flatnonzero(body.masses).tolist() for above in skeleton.lineage(link)}:
            names[joint] = tuple(f"{skeleton.names[joint]}_{axis}" for axis in "xzy")
        middle = motion.poses[[(motion.lead_in + motion.frame_count) // 2]]
        return Articulation(forward_kinematics(skeleton, middle).rotations[0].mT, axes, tuple(names), limits)

    anatomy = Anatomy(motion, body)
    for name, joint in _counterparts(anatomy).items():
        turns = human.skeleton.turns(human.skeleton.index(name))
        own, size = human.skeleton.dof_axes[turns], turns.stop - turns.start
        if size == 1:
            own = np.array([own[0], np.cross(own[0], [0, 1, 0])])
        axes[joint] = own if size == 3 else [*own, np.cross(*own)]
        names[joint], limits[joint, :size] = (*human.dof_names[turns], "", "")[:3], human.limits[turns]
    for side in (side for side in SIDES if f"{side}_toe" in anatomy.segments):  # It must not go through the floor.
        toe = anatomy.segments[f"{side}_toe"].link
        names[toe], limits[toe, 0] = (f"{side}_toe", "", ""), _TOE

    # Joints between segments take the axes of the one at their end, as it lies in the neutral pose.
    neutral = forward_kinematics(skeleton, anatomy.stance[None]).rotations[0]
    frames, known = np.tile(np.eye(3), (count, 1, 1)), set[int]()
    for link, own in sorted(anatomy.segments.values(), key=lambda segment: segment.link):
        for joint in set(skeleton.lineage(link)) - known:
            frames[joint] = neutral[joint].T @ neutral[link] @ own
            known.add(joint)
    return Articulation(frames, axes, tuple(names), limits)


def _counterparts(anatomy: Anatomy) -> dict[str, int]:
    """The rig's joint for each link of the model. Of a spine or a neck, one joint is taken."""
    skeleton, parts = anatomy.skeleton, anatomy.parts
    found = {part: joint for part, joint in parts.items() if part.startswith(SIDES) and not part.endswith("toe")}
    found |= {name: link for name, (link, _) in anatomy.segments.items() if name.endswith("collar")}
    for link, end, below in ("chest", "chest", "pelvis"), ("neck", "head", "chest"):
        chain = set(skeleton.lineage(parts.get(end, -1))) - set(skeleton.lineage(parts[below]))
        if turning := sorted(chain & set(skeleton.dof_joints.tolist())):
            found[link] = turning[(len(turning) - 1) // 2]
    return found
