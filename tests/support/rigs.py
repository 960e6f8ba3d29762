"""The same motion on rigs of other kinds."""

from dataclasses import replace

import numpy as np

from kinograph.model import Skeleton


def edit_rig(motion, edit):
    """`edit` changes the joints, by name: each a dict of parent, offset, axes, slides and (N, DOFs) values."""
    old = motion.skeleton
    joints = {}
    for joint, name in enumerate(old.names):
        dofs, parent = old.dof_joints == joint, old.parents[joint]
        joints[name] = {
            "parent": old.names[parent] if parent >= 0 else None,
            "offset": old.offsets[joint],
            "axes": old.dof_axes[dofs],
            "slides": old.dof_slides[dofs],
            "values": motion.poses[:, dofs],
        }

    def add(name, parent, offset, *, wobble=0.0, path=None):
        values = wobble * np.sin(motion.times[:, None] * [3, 4, 5])
        moves = path is not None
        joints[name] = {
            "parent": parent,
            "offset": np.array(offset, dtype=float),
            "axes": np.tile(np.eye(3), (1 + moves, 1)),
            "slides": np.arange(3 + 3 * moves) < 3 * moves,
            "values": np.hstack([path, values]) if moves else values,
        }

    edit(joints, add)

    def below(parent):
        for name in [name for name, joint in joints.items() if joint["parent"] == parent]:
            yield name
            yield from below(name)

    names = list(below(None))
    rows = [joints[name] for name in names]
    skeleton = Skeleton(
        tuple(names),
        [-1 if row["parent"] is None else names.index(row["parent"]) for row in rows],
        [row["offset"] for row in rows],
        np.repeat(np.arange(len(rows)), [len(row["axes"]) for row in rows]),
        np.vstack([row["axes"] for row in rows]),
        np.concatenate([row["slides"] for row in rows]),
    )
    return replace(motion, skeleton=skeleton, poses=np.hstack([row["values"] for row in rows]))


def nameless(motion):
    names = tuple(f"bone_{number}" for number in range(motion.skeleton.joint_count))
    return replace(motion, skeleton=replace(motion.skeleton, names=names))


def plain(joints, add):
    pass


def twist_bones_in_line(joints, add):
    for side in "Left", "Right":
        for part in "Leg", "Foot", "ForeArm", "Hand":
            joint = joints[side + part]
            joint["offset"] = joint["offset"] / 2
            add(f"{side}{part}Roll", joint["parent"], joint["offset"])
            joint["parent"] = f"{side}{part}Roll"


def twist_bones_beside(joints, add):
    for side in "Left", "Right":
        for part in "Leg", "Foot", "ForeArm", "Hand":
            joint = joints[side + part]
            add(f"{side}{part}Twist", joint["parent"], joint["offset"] / 2)
            add(f"{side}{part}Twist2", f"{side}{part}Twist", joint["offset"] / 2)


def collars_from_the_neck(joints, add):
    for side in "Left", "Right":
        collar = joints[f"{side}Shoulder"]
        collar["parent"], collar["offset"] = "Neck", collar["offset"] - joints["Neck"]["offset"]


def no_collars(joints, add):
    for side in "Left", "Right":
        collar, arm = joints.pop(f"{side}Shoulder"), joints[f"{side}Arm"]
        arm["parent"], arm["offset"] = "Chest", collar["offset"] + arm["offset"]


def no_tips(joints, add):
    for name in [name for name in joints if name.endswith("tip")]:
        del joints[name]


def no_toes(joints, add):
    for side in "Left", "Right":
        del joints[f"{side}Toe tip"], joints[f"{side}Toe"]


def marker_on_the_floor(joints, add):
    hips = joints["Hips"]["values"] = joints["Hips"]["values"].copy()
    add("Reference", None, (0, 0, 0), path=hips[:, :3] * [1, 0, 1])
    hips[:, [0, 2]] = 0
    joints["Hips"]["parent"] = "Reference"


def ik_targets_and_a_sword(joints, add):
    marker_on_the_floor(joints, add)
    for side, x in ("l", 1), ("r", -1):
        add(f"ik_foot_{side}", "Reference", (0.1 * x, 0, 0), path=joints["Hips"]["values"][:, :3] * 0.5)
        add(f"ik_hand_{side}", "Reference", (0.6 * x, 1.2, 0))
    add("Sword", "RightHand", (0, -0.08, 0))
    add("SwordEnd", "Sword", (0, 0, 1.1))


def skirt_and_pigtails(joints, add):
    for side, x in ("L", 1), ("R", -1):
        for name, parent, first in ("Skirt", "Hips", (0.14 * x, 0, 0)), ("Hair", "Head", (0.1 * x, 0.12, 0)):
            for number in range(5):
                add(f"{name}{side}{number}", parent, (0, -0.17, 0) if number else first, wobble=0.1)
                parent = f"{name}{side}{number}"


def fingers_and_face(joints, add):
    for side, x in ("Left", 1), ("Right", -1):
        del joints[f"{side}Hand tip"]
        add(f"{side}Eye", "Head", (0.03 * x, 0.07, 0.08))
        for finger in range(5):
            parent = f"{side}Hand"
            for number, offset in enumerate([(0, -0.09, 0.02 * finger - 0.04), (0, -0.04, 0), (0, -0.03, 0)]):
                add(f"{side}Finger{finger}{number}", parent, offset, wobble=0.3)
                parent = f"{side}Finger{finger}{number}"


def tail(joints, add):
    for number in range(6):
        add(f"Tail{number}", f"Tail{number - 1}" if number else "Hips", (0, -0.05, -0.14), wobble=0.1)


def twin_skeleton(joints, add):
    for name, joint in list(joints.items()):
        joints[f"Twin{name}"] = joint | {"parent": f"Twin{joint['parent']}" if joint["parent"] else "Top"}
    add("Top", None, (0, 0, 0))
    joints["Hips"]["parent"] = "Top"


KINDS = [
    plain,
    twist_bones_in_line,
    twist_bones_beside,
    collars_from_the_neck,
    no_collars,
    no_tips,
    no_toes,
    marker_on_the_floor,
    ik_targets_and_a_sword,
    skirt_and_pigtails,
    fingers_and_face,
    tail,
    twin_skeleton,
]
