"""A skeleton on PD springs in MuJoCo, with a hinge or a slide for each DOF, and no contacts."""

import mujoco
import numpy as np
from mujoco import rollout

from kinograph.model import GRAVITY


def mujoco_tracker(skeleton, body, springs, step):
    """The skeleton must list its joints depth first. MuJoCo's Euler step is implicit in the joints' damping."""
    spec = mujoco.MjSpec()
    spec.option.timestep, spec.option.gravity = step, [0, -GRAVITY * springs.gravity, 0]
    spec.option.disableflags = int(mujoco.mjtDisableBit.mjDSBL_CONSTRAINT) | int(mujoco.mjtDisableBit.mjDSBL_CONTACT)
    spec.compiler.balanceinertia, links = True, {-1: spec.worldbody}
    for joint, parent in enumerate(skeleton.parents):
        link = links[joint] = links[parent].add_body(pos=skeleton.offsets[joint], explicitinertial=True)
        link.mass, link.ipos = max(body.masses[joint], 1e-9), body.centres[joint]
        link.fullinertia = (body.inertias[joint] + 1e-12 * np.eye(3))[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
        for dof in np.flatnonzero(skeleton.dof_joints == joint):
            kind = mujoco.mjtJoint.mjJNT_SLIDE if skeleton.dof_slides[dof] else mujoco.mjtJoint.mjJNT_HINGE
            link.add_joint(name=f"dof{dof}", type=kind, axis=skeleton.dof_axes[dof])
            servo = spec.add_actuator(target=f"dof{dof}", trntype=mujoco.mjtTrn.mjTRN_JOINT)
            servo.set_to_position(kp=springs.stiffness[dof])
    model = spec.compile()
    assert [model.joint(dof).name for dof in range(model.nv)] == [f"dof{dof}" for dof in range(model.nv)]
    model.dof_damping[:] = springs.damping
    return model


def mujoco_windows(model, poses, frames, length):
    """A function that steps the `length` frames up to each of `frames`, a step a frame. Its inputs are made at once."""
    starts, data = frames - length, mujoco.MjData(model)
    velocities = (poses[starts + 1] - poses[starts]) / model.opt.timestep
    states = np.column_stack([np.zeros(len(frames)), poses[starts], velocities])
    controls = poses[starts[:, None] + np.arange(length)]
    return lambda: rollout.rollout(model, data, states, controls)[0][:, -1, 1 : 1 + model.nq]
