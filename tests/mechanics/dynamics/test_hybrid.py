"""Forward and hybrid dynamics against Pinocchio, and the in-kernel helpers against heavier bodies."""

from dataclasses import replace

import numpy as np
import pinocchio as pin
import pytest

from kinograph.mechanics import Dynamics
from kinograph.mechanics.simd import hybrid
from kinograph.mechanics.simd.compiling import kernel
from kinograph.mechanics.simd.lanes import scratch, splat
from support.trees import depth_first, pinocchio_model, pinocchio_pose, random_tree

SAMPLES = 11  # A full batch of lanes and a short one.


def case(seed, balls):
    rng = np.random.default_rng(seed)
    skeleton, body = depth_first(*random_tree(rng, 3 + 4 * seed))
    axes = skeleton.dof_axes.copy()
    for joint in range(skeleton.joint_count):  # Three axes that lie nearly in a plane make the mass matrix singular.
        for dofs in skeleton.slides(joint), skeleton.turns(joint):
            axes[dofs] = np.linalg.qr(axes[dofs].T)[0].T
    skeleton = replace(skeleton, dof_axes=axes)
    model, places = pinocchio_model(skeleton, body, ball_joints=balls)
    q, qd, qdd, tau = rng.uniform(-1.3, 1.3, size=(4, SAMPLES, skeleton.dof_count))
    theirs = [pinocchio_pose(skeleton, pose, ball_joints=balls) for pose in q]
    return rng, Dynamics(skeleton, body, ball_joints=balls), model, places, theirs, (q, qd, qdd, tau)


def assert_near(ours, theirs):
    assert np.abs(ours - theirs).max() < 1e-9 * max(np.abs(theirs).max(), 1)


@pytest.mark.parametrize("balls", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_forward_dynamics_match_pinocchio(seed, balls):
    _, dynamics, model, _, poses, (q, qd, _, tau) = case(seed, balls)
    data = model.createData()
    theirs = np.array([pin.aba(model, data, *row).copy() for row in zip(poses, qd, tau, strict=True)])
    assert_near(dynamics.forward(q, qd, tau), theirs)


@pytest.mark.parametrize("balls", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_hybrid_dynamics_with_outside_forces_match_pinocchio(seed, balls):
    rng, dynamics, model, places, poses, (q, qd, qdd, tau) = case(seed, balls)
    free, forces = rng.random(q.shape[1]) < 0.6, rng.normal(size=(SAMPLES, len(places), 6))
    ours, data = dynamics.hybrid(q, qd, qdd, tau, free, forces), model.createData()
    for n, pose in enumerate(poses):
        pin.forwardKinematics(model, data, pose)
        local = [pin.Force.Zero() for _ in range(model.njoints)]
        for (carrier, _), force in zip(places, forces[n], strict=True):
            local[carrier] += data.oMi[carrier].actInv(pin.Force(force))
        mass = pin.crba(model, data, pose)
        mass = np.triu(mass) + np.triu(mass, 1).T
        accelerations = np.where(free, 0, qdd[n])
        bias = pin.rnea(model, data, pose, qd[n], accelerations, local).copy()
        accelerations[free] = np.linalg.solve(mass[np.ix_(free, free)], (tau[n] - bias)[free])
        assert_near(ours.accelerations[n], accelerations)
        assert_near(ours.torques[n], pin.rnea(model, data, pose, qd[n], accelerations, local))


def test_a_free_joint_that_moves_nothing_is_refused():
    skeleton, body = random_tree(np.random.default_rng(0), 3, chain=True, hinges_only=True)
    body = replace(body, masses=body.masses * [1, 1, 0], inertias=body.inertias * np.reshape([1, 1, 0], (3, 1, 1)))
    with pytest.raises(ValueError, match="moves no mass"):
        Dynamics(skeleton, body).forward(*np.ones((3, 1, 3)))


@kernel("")
def vary_once(tree, free, q, qd, qdd, tau, joints, dofs, rates, links):
    hybrid.move_links(tree, q, qd, qdd, 0, joints, dofs)
    for dof in range(len(free)):
        hybrid.drive(dofs, dof, splat(tau[0, dof]), splat(0.0))
    hybrid.solve(tree[0], tree[1], free, joints, dofs)
    hybrid.vary(tree[0], tree[1], free, joints, dofs, rates, links)


@pytest.mark.parametrize("balls", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_the_derivatives_of_hybrid_dynamics_match_differences_and_pinocchios_jacobians(seed, balls):
    rng, dynamics, model, places, poses, samples = case(seed, balls)
    (q, qd, qdd, tau), skeleton = (part[:1] for part in samples), dynamics.skeleton
    free, directions = rng.random(skeleton.dof_count) < 0.5, rng.standard_normal((8, skeleton.dof_count))
    rates, links = scratch(skeleton.dof_count, 2), scratch(skeleton.joint_count + 1, 12)
    rates[:, 0] = rates[:, 1] = directions.T
    tables = hybrid.hybrid_tables(skeleton.joint_count, skeleton.dof_count, 1.0)
    vary_once(dynamics.tree, free, q, qd, qdd * ~free, tau, *tables, rates, links)
    nudged = dynamics.hybrid(q.repeat(8, 0), qd.repeat(8, 0), qdd + directions, tau + directions, free)
    differences = np.array(nudged) - np.array(dynamics.hybrid(q, qd, qdd, tau, free))
    assert_near(rates.transpose(1, 2, 0), differences)
    pin.computeJointJacobians(model, data := model.createData(), poses[0])
    for joint, (carrier, _) in enumerate(places):
        assert_near(links[joint + 1, :6], pin.getJointJacobian(model, data, carrier, pin.WORLD) @ differences[0].T)
