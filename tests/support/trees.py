"""Random articulated bodies, and the same bodies in Pinocchio."""

import numpy as np
from scipy.spatial.transform import Rotation

from kinograph.model import GRAVITY, Body, Skeleton


def random_tree(rng, joints, *, chain=False, hinges_only=False):
    """A skeleton and body. Joints have 0-3 slides and 0-3 turns about any axes, or one hinge each."""
    parents = [-1] + [joint - 1 if chain else int(rng.integers(max(0, joint - 4), joint)) for joint in range(1, joints)]
    dof_joints, slides = [], []
    for joint in range(joints):
        moves, turns = (0, 1) if hinges_only else (rng.choice([0, 0, 0, 1, 3]), rng.integers(joint == 0, 4))
        dof_joints += [joint] * (moves + turns)
        slides += [True] * moves + [False] * turns
    axes = rng.normal(size=(len(slides), 3))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    names = tuple(f"joint{joint}" for joint in range(joints))
    skeleton = Skeleton(names, parents, rng.normal(size=(joints, 3)) * 0.2, dof_joints, axes, slides)
    factors = rng.normal(size=(joints, 3, 3)) * 0.1
    body = Body(rng.uniform(0.5, 5, joints), rng.normal(size=(joints, 3)) * 0.1, factors @ factors.transpose(0, 2, 1))
    return skeleton, body


def depth_first(skeleton, body):
    """The same tree with each subtree's joints in a row, which Pinocchio's torque derivatives require."""

    def subtrees(parent):
        return [j for child in np.flatnonzero(skeleton.parents == parent) for j in (child, *subtrees(child))]

    order = np.array(subtrees(-1))
    places = np.r_[np.argsort(order), -1]
    dofs = np.argsort(places[skeleton.dof_joints], kind="stable")
    joints = tuple(skeleton.names[joint] for joint in order), places[skeleton.parents[order]], skeleton.offsets[order]
    renumbered = Skeleton(
        *joints, places[skeleton.dof_joints[dofs]], skeleton.dof_axes[dofs], skeleton.dof_slides[dofs]
    )
    return renumbered, Body(body.masses[order], body.centres[order], body.inertias[order])


def pinocchio_model(skeleton, body, *, ball_joints=False):
    """The model, and for each of our joints its Pinocchio joint and placement on it."""
    import pinocchio as pin

    model = pin.Model()
    model.gravity.linear = np.array([0, -GRAVITY, 0])
    places = []
    for joint, parent in enumerate(skeleton.parents):
        carrier, placement = places[parent] if parent >= 0 else (0, pin.SE3.Identity())
        placement = placement * pin.SE3(np.eye(3), np.array(skeleton.offsets[joint]))
        turns = skeleton.dof_axes[skeleton.turns(joint)]
        kinds = [pin.JointModelPrismaticUnaligned(*axis) for axis in skeleton.dof_axes[skeleton.slides(joint)]]
        if ball_joints and len(turns) == 3:
            kinds.append(pin.JointModelSpherical())
        else:
            aligned = {(1, 0, 0): pin.JointModelRX, (0, 1, 0): pin.JointModelRY, (0, 0, 1): pin.JointModelRZ}
            kinds += [
                aligned[tuple(a)]() if tuple(a) in aligned else pin.JointModelRevoluteUnaligned(*a) for a in turns
            ]
        for number, kind in enumerate(kinds):
            carrier, placement = model.addJoint(carrier, kind, placement, f"{joint}.{number}"), pin.SE3.Identity()
        inertia = pin.Inertia(body.masses[joint], np.array(body.centres[joint]), np.array(body.inertias[joint]))
        model.appendBodyToJoint(carrier, inertia, placement)
        places.append((carrier, placement))
    return model, places


def pinocchio_pose(skeleton, pose, *, ball_joints=False):
    values = []
    for joint in range(skeleton.joint_count):
        turns = skeleton.turns(joint)
        values += list(pose[skeleton.slides(joint)])
        if ball_joints and len(pose[turns]) == 3:
            first, second, third = Rotation.from_rotvec(skeleton.dof_axes[turns] * pose[turns, None])
            values += list((first * second * third).as_quat())
        else:
            values += list(pose[turns])
    return np.array(values)
