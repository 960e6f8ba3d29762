from dataclasses import replace

import numpy as np
import pytest

from kinograph.mechanics import Derivatives, Dynamics
from kinograph.model import GRAVITY, Body, Skeleton
from support.differences import assert_derivative
from support.trees import depth_first, pinocchio_model, pinocchio_pose, random_tree


@pytest.fixture(params=range(12))
def case(request):
    """A random tree, which in every other case has more roots, and (3, N, D) states."""
    rng = np.random.default_rng(request.param)
    skeleton, body = random_tree(rng, int(rng.integers(4, 40)))
    if request.param % 2:
        parents = skeleton.parents.copy()
        parents[rng.integers(1, len(parents), 2)] = -1
        skeleton = replace(skeleton, parents=parents)
    return skeleton, body, rng.normal(size=(3, 1 + 2 * request.param, skeleton.dof_count)) * [[[3]], [[2]], [[10]]]


@pytest.mark.parametrize("balls", [False, True])
def test_torques_and_jacobians_match_pinocchio(case, balls):
    pin = pytest.importorskip("pinocchio")
    (skeleton, body), state = depth_first(*case[:2]), case[2]
    model, _ = pinocchio_model(skeleton, body, ball_joints=balls)
    data, dynamics = model.createData(), Dynamics(skeleton, body, ball_joints=balls)
    ours = dynamics.torque_jacobians(*state)
    assert np.array_equal(ours.torque, dynamics.joint_torques(*state))
    for n, (q, qd, qdd) in enumerate(zip(*state, strict=True)):
        pose = pinocchio_pose(skeleton, q, ball_joints=balls)
        torque = pin.rnea(model, data, pose, qd, qdd).copy()
        by_pose, by_velocity, upper = pin.computeRNEADerivatives(model, data, pose, qd, qdd)
        theirs = torque, by_pose, by_velocity, np.triu(upper) + np.triu(upper, 1).T
        for found, expected in zip(ours, theirs, strict=True):
            # Cells reach 1e5 and more on these trees, where rounding alone is over 1e-9.
            assert np.abs(found[n] - expected).max() <= max(1e-9, 1e-12 * np.abs(expected).max())


@pytest.mark.parametrize("order", range(3))
def test_jacobians_match_differences_with_joints_in_any_order(case, order):
    skeleton, body, state = case
    dynamics, direction = Dynamics(skeleton, body, gravity=0.4), np.zeros(state.shape)
    direction[order] = np.random.default_rng(order).normal(size=state.shape[1:])
    claimed = np.einsum("nij,nj->ni", dynamics.torque_jacobians(*state)[1 + order], direction[order])
    assert_derivative(lambda at: dynamics.joint_torques(*at), state, direction, claimed)


def test_chosen_torques_by_free_dofs_are_cells_of_the_whole(case):
    skeleton, body, state = case
    rng, dynamics = np.random.default_rng(0), Dynamics(skeleton, body)
    free = np.sort(rng.permutation(skeleton.dof_count)[: 1 + skeleton.dof_count // 2])
    chosen = rng.integers(len(free), size=5)
    torque, *whole = (part[:, free[chosen]] for part in dynamics.torque_jacobians(*state))
    torques, jacobians = Derivatives(dynamics, free).torques(state.swapaxes(0, 1), chosen)
    assert np.array_equal(torques, torque)
    assert np.array_equal(jacobians, np.concatenate([part[..., free] for part in whole], axis=2))


def test_a_pendulum_matches_its_closed_form():
    mass, length, own = 2.0, 0.5, 0.1
    skeleton = Skeleton(("arm",), [-1], [[0, 1, 0]], [0], [[0, 0, 1]], [False])
    dynamics = Dynamics(skeleton, Body([mass], [[0, -length, 0]], [own * np.eye(3)]))
    q, qd, qdd = np.random.default_rng(0).normal(size=(3, 9, 1))
    ours, inertia, weight = dynamics.torque_jacobians(q, qd, qdd), own + mass * length**2, mass * GRAVITY * length
    assert np.allclose(ours.torque, inertia * qdd + weight * np.sin(q))
    assert np.allclose(ours.by_pose[..., 0], weight * np.cos(q))
    assert np.allclose(ours.by_velocity, 0)
    assert np.allclose(ours.by_acceleration, inertia)
    assert dynamics.torque_jacobians(q[:0], qd[:0], qdd[:0]).by_pose.shape == (0, 1, 1)
    with pytest.raises(ValueError, match="accelerations must have the shape"):
        dynamics.joint_torques(q, qd, qdd[1:])
