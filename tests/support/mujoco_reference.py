"""An MJCF model and its qpos, as MuJoCo poses them."""

import mujoco
import numpy as np

from kinograph.mechanics import joint_positions


def mjcf_joint_error(path, motion):
    """The greatest distance, in metres, between a motion's joints and the bodies of the model written from it."""
    model, skeleton = mujoco.MjModel.from_xml_path(str(path)), motion.skeleton
    data, theirs = mujoco.MjData(model), []
    with np.load(path.with_suffix(".npz")) as arrays:
        for data.qpos in arrays["qpos"]:
            mujoco.mj_kinematics(model, data)
            theirs.append(data.xpos[1:, [0, 2, 1]] * [1, 1, -1])
    ours = joint_positions(skeleton, motion.poses, sorted(range(skeleton.joint_count), key=skeleton.lineage))
    return float(np.linalg.norm(ours - theirs, axis=2).max())
