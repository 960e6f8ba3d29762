"""All joint torques with their three Jacobians, at 44 DOF, against Pinocchio."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
import pinocchio as pin

from benchmarks.bench_force import SAMPLES, workload
from benchmarks.timing import at_least, at_most, detail, side_by_side
from kinograph.mechanics import Dynamics
from support.marked import HUMAN
from support.trees import depth_first, pinocchio_model

SHORT = 24  # About as many samples as a transition has.


def _loop(model, data, rows):
    for q, qd, qdd in rows:
        pin.computeRNEADerivatives(model, data, q, qd, qdd)


def _worst_difference(model, data, rows, ours):
    worst = 0.0
    for row, *found in zip(rows, *ours, strict=True):
        by_pose, by_velocity, upper = pin.computeRNEADerivatives(model, data, *row)
        theirs = data.tau, by_pose, by_velocity, np.triu(upper) + np.triu(upper, 1).T
        worst = max(worst, *(np.abs(a - b).max() for a, b in zip(found, theirs, strict=True)))
    return worst


def figures():
    *tree, state = workload(44, chain=False)
    # Pinocchio's fastest hinges are about +x, +y and +z.
    human = replace(HUMAN.skeleton, dof_axes=np.eye(3)[np.abs(HUMAN.skeleton.dof_axes).argmax(axis=1)]), HUMAN.body
    for name, (skeleton, body) in {"random tree": depth_first(*tree), "human": depth_first(*human)}.items():
        model, _ = pinocchio_model(skeleton, body)
        data, rows = model.createData(), list(zip(*state, strict=True))
        jacobians, title = Dynamics(skeleton, body).torque_jacobians, f"Torques with Jacobians, 44-DOF {name}"
        yield at_most(f"{title}: worst difference", _worst_difference(model, data, rows, jacobians(*state)), 1e-9)
        for count in SAMPLES, SHORT:
            works = partial(_loop, model, data, rows[:count]), partial(jacobians, *state[:, :count])
            theirs, ours = side_by_side(*works, rounds=60, clock=time.process_time)
            yield at_least(f"  {count} samples: times as fast as Pinocchio", theirs / ours, 2)
            yield detail("    ours, microseconds a sample", ours / count * 1e6)
            yield detail("    Pinocchio", theirs / count * 1e6)
