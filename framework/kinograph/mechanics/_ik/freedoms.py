"""Which joints a correction may turn, and about what."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinograph.errors import InputError, suggest
from kinograph.mechanics._ik.hinges import hinge_axis
from kinograph.mechanics._kinematics.forward import contact_positions, forward_kinematics
from kinograph.mechanics._kinematics.rotations import is_ball
from kinograph.mechanics._rig.groups import joint_groups
from kinograph.mechanics._rig.limbs import limb_chains
from kinograph.mechanics._rig.root import RootEditor
from kinograph.model import Body, Floats, Motion, Skeleton


class Freedom(NamedTuple):
    """A joint turns further, after its own rotation, about (turns, 3) axes in its own frame."""

    joint: int
    axes: Floats
    in_limb: bool = False
    """Whether it is part of a limb that touches the floor."""
    between: tuple[int, int] | None = None
    """For a knee or an elbow, the joints above and below it. A positive turn bends it."""


def choose_freedoms(
    motion: Motion, body: Body, ends: Sequence[int], trunk: bool, locked: Sequence[str]
) -> list[Freedom]:
    """The limbs of the contact points `ends`. The `trunk` is the pelvis, one joint of the spine, and the shoulders."""
    skeleton, poses, is_human = motion.skeleton, motion.sample_poses(300), body.kind == "humanoid"
    positions, rotations = forward_kinematics(skeleton, poses)
    points, chains = contact_positions(skeleton, body, poses), limb_chains(skeleton, body)
    carrying = _trunk_joints(skeleton, body, RootEditor(motion, body)) if trunk else ()
    found = {joint: Freedom(joint, np.eye(3)) for joint in carrying}
    for end in sorted(ends, key=lambda end: -len(chains[end])):
        chain, tip = chains[end], points[:, body.points_by_part[body.points[end].part]].mean(axis=1)
        if chain[0] in found and found[chain[0]].in_limb:
            continue
        bones = np.diff(np.hstack([positions[:, chain], tip[:, None]]), axis=1).swapaxes(0, 1)
        for place, joint in enumerate(chain):
            if place == 0 or (is_human and place == 2):
                axes = np.eye(3)
            elif is_human and place > 2:  # A toe hinges as its knee does.
                knee = (rotations[:, joint].mT @ rotations[:, chain[1]]).sum(axis=0) @ found[chain[1]].axes[0]
                axes = knee[None] / np.linalg.norm(knee)
            else:  # A leg that is always straight bends away from its toes.
                away = np.einsum("nji,nj->i", rotations[:, joint], np.cross(tip - positions[:, joint], bones[place]))
                usual = away if is_human and body.points[end].is_foot else None
                axes = hinge_axis(bones[place - 1], bones[place], rotations[:, joint], usual)[0][None]
            found[joint] = Freedom(joint, axes, True, (chain[0], chain[2]) if place == 1 < len(chain) - 1 else None)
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
        legs = {j for top in ("left_thigh", "right_thigh", "pelvis") for j in skeleton.lineage(body.parts.get(top, 0))}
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
