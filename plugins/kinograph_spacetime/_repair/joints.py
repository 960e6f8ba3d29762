"""Which joints a repair may turn, and about what."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.mechanics import RootEditor, contact_positions, forward_kinematics, is_ball, joint_groups, limb_chains
from kinograph.model import Body, Floats, Motion, Skeleton


class Freedom(NamedTuple):
    """A joint turns further, after its own rotation, about (turns, 3) axes in its own frame."""

    joint: int
    axes: Floats
    in_limb: bool = False
    """Whether it is part of a limb that touches the floor."""
    between: tuple[int, int] | None = None
    """For a knee or an elbow, the joints above and below it. A positive turn bends it."""


def choose_freedoms(motion: Motion, body: Body, ends: Sequence[int], locked: Sequence[str]) -> list[Freedom]:
    """The pelvis, one joint of the spine, the shoulders, and the limbs of the contact points `ends`."""
    skeleton, root, poses = motion.skeleton, RootEditor(motion, body), motion.sample_poses(300)
    frames = forward_kinematics(skeleton, poses)
    points, chains = contact_positions(skeleton, body, poses), limb_chains(skeleton, body)
    found = {joint: Freedom(joint, np.eye(3)) for joint in _trunk_joints(skeleton, body, root)}
    for end in sorted(ends, key=lambda end: -len(chains[end])):
        chain, own = chains[end], [k for k, point in enumerate(body.points) if point.part == body.points[end].part]
        if chain[0] in found and found[chain[0]].in_limb:
            continue
        found[chain[0]] = Freedom(chain[0], np.eye(3), True)
        tip = points[:, own].mean(axis=1)
        for place, joint in enumerate(chain[1:], start=1):
            is_last, position = joint == chain[-1], frames.positions[:, joint]
            if body.kind == "humanoid" and place == 2:
                found[joint] = Freedom(joint, np.eye(3), True)
                continue
            if body.kind == "humanoid" and place > 2:  # A toe hinges as its knee does.
                normals = frames.rotations[:, chain[1]] @ found[chain[1]].axes[0]
            else:
                upper = position - frames.positions[:, chain[place - 1]]
                lower = (tip if is_last else frames.positions[:, chain[place + 1]]) - position
                # A leg that is always straight bends away from its toes.
                toes = (tip - position - lower) * (body.points[end].is_foot and body.kind == "humanoid")
                normals = np.cross(upper, lower) - 0.5 * np.cross(lower, toes)
            axis = np.einsum("nji,nj->i", frames.rotations[:, joint], normals)
            axis = axis / np.linalg.norm(axis) if np.linalg.norm(axis) > 1e-9 else np.eye(3)[0]
            between = (chain[0], chain[2]) if place == 1 and not is_last else None
            found[joint] = Freedom(joint, axis[None], True, between)
    free = [found[joint] for joint in sorted(found.keys() - _locked_joints(skeleton, body, locked))]
    return [each for each in (_as_the_rig_allows(skeleton, freedom) for freedom in free) if len(each.axes)]


def _locked_joints(skeleton: Skeleton, body: Body, names: Sequence[str]) -> set[int]:
    groups, locked = joint_groups(skeleton, body), set[int]()
    for name in names:
        if not (joints := skeleton.matching(name) or groups.get(name)):
            hint = suggest(name, [*skeleton.names, *groups])
            raise InputError(f'lock has "{name}", which matches no joint, limb or part. {hint}')
        locked.update(joints)
    return locked


def _trunk_joints(skeleton: Skeleton, body: Body, root: RootEditor) -> list[int]:
    joints = [root.turner] if any(is_ball(skeleton, joint) for joint in root.carriers) else []
    if "chest" in body.parts:
        legs = {
            j for part in ("left_thigh", "right_thigh", "pelvis") for j in skeleton.lineage(body.parts.get(part, 0))
        }
        spine = [j for j in skeleton.lineage(body.parts["chest"]) if j not in {*legs, *root.carriers}]
        spine = [joint for joint in spine if is_ball(skeleton, joint)]
        joints += spine[(len(spine) - 1) // 2 :][:1]
    return joints + [body.parts[part] for part in ("left_upper_arm", "right_upper_arm") if part in body.parts]


def _as_the_rig_allows(skeleton: Skeleton, freedom: Freedom) -> Freedom:
    """A joint that cannot take any rotation turns further only about its last axis."""
    if is_ball(skeleton, freedom.joint):
        return freedom
    axes = skeleton.dof_axes[skeleton.turns(freedom.joint)][-1:]
    return freedom._replace(axes=axes * (-1 if (axes @ freedom.axes[0] < 0).any() else 1))
