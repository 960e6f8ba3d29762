import numpy as np
import pytest

from kinograph.mechanics import Dynamics, forward_kinematics
from support.trees import pinocchio_model, pinocchio_pose, random_tree

pin = pytest.importorskip("pinocchio")


def assert_close(ours, reference):
    assert np.abs(ours - reference).max() <= 1e-9 * np.abs(reference).max()


@pytest.fixture(params=range(12))
def case(request):
    rng = np.random.default_rng(request.param)
    skeleton, body = random_tree(rng, int(rng.integers(2, 40)))
    q, qd, qdd = rng.normal(size=(3, 1 + request.param, skeleton.dof_count)) * [[[3]], [[2]], [[10]]]
    return skeleton, body, q, qd, qdd


def test_frames_match_pinocchio(case):
    skeleton, body, q, _, _ = case
    model, places = pinocchio_model(skeleton, body)
    data = model.createData()
    for pose, positions, rotations in zip(q, *forward_kinematics(skeleton, q), strict=True):
        pin.forwardKinematics(model, data, pose)
        frames = [data.oMi[joint] * placement for joint, placement in places]
        assert_close(positions, np.array([frame.translation for frame in frames]))
        assert_close(rotations, np.array([frame.rotation for frame in frames]))


@pytest.mark.parametrize("balls", [False, True])
def test_momentum_and_inertia_match_pinocchio(case, balls):
    skeleton, body, q, qd, _ = case
    model, _ = pinocchio_model(skeleton, body, ball_joints=balls)
    data = model.createData()
    ours = Dynamics(skeleton, body, ball_joints=balls).centroidal(q, qd)
    for n in range(len(q)):
        pin.ccrba(model, data, pinocchio_pose(skeleton, q[n], ball_joints=balls), qd[n])
        assert_close(ours.com[n], data.com[0])
        assert_close(ours.inertia[n], data.Ig.inertia)
        assert_close(ours.linear_momentum[n], data.hg.linear)
        assert_close(ours.angular_momentum[n], data.hg.angular)


@pytest.mark.parametrize("balls", [False, True])
def test_force_and_jacobians_match_pinocchio(case, balls):
    skeleton, body, q, qd, qdd = case
    model, _ = pinocchio_model(skeleton, body, ball_joints=balls)
    data = model.createData()
    dynamics = Dynamics(skeleton, body, ball_joints=balls)
    ours = dynamics.force_jacobians(q, qd, qdd)
    assert np.array_equal(ours.force, dynamics.aggregate_force(q, qd, qdd))
    for n in range(len(q)):
        pose = pinocchio_pose(skeleton, q[n], ball_joints=balls)
        com_jacobian = pin.jacobianCenterOfMass(model, data, pose).copy()
        com = data.com[0].copy()
        _, *theirs = (
            m.reshape(6, -1) for m in pin.computeCentroidalDynamicsDerivatives(model, data, pose, qd[n], qdd[n])
        )
        # Pinocchio gives the momentum's rate about the moving centre of mass, without gravity.
        force = data.dhg.linear - body.mass * model.gravity.linear
        to_origin = np.block([[np.eye(3), np.zeros((3, 3))], [pin.skew(com), np.eye(3)]])
        by_pose = to_origin @ theirs[0]
        by_pose[3:] -= pin.skew(force) @ com_jacobian.reshape(3, -1)
        assert_close(ours.force[n], to_origin @ np.r_[force, data.dhg.angular])
        assert_close(ours.by_pose[n], by_pose)
        assert_close(ours.by_velocity[n], to_origin @ theirs[1])
        assert_close(ours.by_acceleration[n], to_origin @ theirs[2])


def test_jacobians_match_differences(case):
    skeleton, body, *state = case
    dynamics = Dynamics(skeleton, body, gravity=0.4)
    direction = np.random.default_rng(0).normal(size=state[0].shape)
    for which, jacobian in enumerate(dynamics.force_jacobians(*state)[1:]):
        ahead, behind = (
            dynamics.aggregate_force(*(x + step * direction * (k == which) for k, x in enumerate(state)))
            for step in (1e-6, -1e-6)
        )
        expected = (ahead - behind) / 2e-6
        assert np.abs(np.einsum("nij,nj->ni", jacobian, direction) - expected).max() < 1e-5 * np.abs(expected).max()


def test_wrong_shapes_are_refused_before_the_kernel_sees_them(case):
    skeleton, body, q, qd, _ = case
    with pytest.raises(ValueError, match="velocities must have the shape"):
        Dynamics(skeleton, body).centroidal(q, np.vstack([qd, qd]))
    with pytest.raises(ValueError, match="joints must be from 0"):
        forward_kinematics(skeleton, q, [skeleton.joint_count])
