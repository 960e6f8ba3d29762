from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import BSpline

from kinograph.mechanics import PAIR_ORDERS, Curves, Derivatives, Dynamics, EffectiveRoot, point_positions
from kinograph.model import Skeleton
from support.differences import assert_derivative
from support.trees import pinocchio_model, random_tree


@pytest.fixture(params=range(6))
def case(request):
    """A random tree on a root with three slides, some states, and a direction to change them in."""
    rng = np.random.default_rng(request.param)
    tree, body = random_tree(rng, int(rng.integers(2, 25)))
    parents, lineage = [-1], [0]
    for joint in range(1, tree.joint_count):  # Depth first, as Pinocchio's derivatives require.
        lineage = lineage[: max(1, len(lineage) - rng.choice([0, 0, 1, 3]))]
        parents.append(lineage[-1])
        lineage.append(joint)
    kept = (tree.dof_joints > 0) | ~tree.dof_slides
    axes = np.vstack([np.linalg.qr(rng.normal(size=(3, 3)))[0], tree.dof_axes[kept]])
    joints, slides = np.r_[0, 0, 0, tree.dof_joints[kept]], np.r_[True, True, True, tree.dof_slides[kept]]
    skeleton = Skeleton(tree.names, parents, tree.offsets, joints, axes, slides)
    states, direction = rng.normal(size=(2, 3 + 2 * request.param, 3, skeleton.dof_count))
    return Derivatives(Dynamics(skeleton, body)), states, direction, rng


def apply_curvature(pairs, curvature, direction):
    count, _, dofs = direction.shape
    matrix = np.zeros((count, 3, dofs, 3, dofs))
    for kind, (a, b) in enumerate(PAIR_ORDERS[: curvature.shape[2]]):
        matrix[:, a, pairs[:, 0], b, pairs[:, 1]] = matrix[:, b, pairs[:, 1], a, pairs[:, 0]] = curvature[..., kind]
    return np.einsum("naibj,nbj->nai", matrix, direction)


def test_force_curvature_matches_differences(case):
    derivatives, states, direction, rng = case
    weights = rng.normal(size=(len(states), 6))

    def gradient(at):
        return np.einsum("nk,onkd->nod", weights, derivatives.dynamics.force_jacobians(*at.swapaxes(0, 1))[1:])

    curvature = derivatives.force_curvature(states, weights)
    assert_derivative(gradient, states, direction, apply_curvature(derivatives.pairs, curvature, direction))


def test_points_match_differences(case):
    derivatives, states, direction, rng = case
    skeleton = derivatives.dynamics.skeleton
    joints, local = rng.integers(-1, skeleton.joint_count, 7), rng.normal(size=(7, 3))
    pulls = rng.normal(size=(len(states), 7, 3))

    def place(at):
        return point_positions(skeleton, at[:, 0], joints, local)

    def rates(at):
        return derivatives.point_rates(derivatives.axes(at[:, 0]), joints, place(at), pulls)

    claimed = np.einsum("npd,nd->np", rates(states), direction[:, 0])
    assert_derivative(lambda at: (place(at) * pulls).sum(axis=2), states, direction, claimed)
    curvature = derivatives.point_curvature(derivatives.axes(states[:, 0]), joints, place(states), pulls)
    claimed = apply_curvature(derivatives.pairs, curvature[..., None], direction)[:, 0]
    assert_derivative(lambda at: rates(at).sum(axis=1), states, direction, claimed)


def test_torques_and_their_jacobians_match_pinocchio(case):
    pin = pytest.importorskip("pinocchio")
    derivatives, states, _, rng = case
    model, _ = pinocchio_model(derivatives.dynamics.skeleton, derivatives.dynamics.body)
    data, chosen = model.createData(), rng.permutation(model.nv)[:9]
    for state, torques, jacobians in zip(states, *derivatives.torques(states, chosen), strict=True):
        by_pose, by_velocity, upper = pin.computeRNEADerivatives(model, data, *state)
        expected = np.hstack([by_pose, by_velocity, np.triu(upper) + np.triu(upper, 1).T])[chosen]
        assert np.abs(torques - data.tau[chosen]).max() < 1e-9 * np.abs(data.tau).max()
        assert np.abs(jacobians - expected).max() < 1e-9 * np.abs(expected).max()


@pytest.mark.parametrize("on_a_link", [False, True])
def test_the_effective_root_follows_its_path(case, on_a_link):
    derivatives, _, _, rng = case
    skeleton = derivatives.dynamics.skeleton
    point = (skeleton.joint_count - 1, (0.1, -0.2, 0.3)) if on_a_link else None
    root = EffectiveRoot(derivatives, point)
    curves = Curves(np.array([0, 0.4, 1.0]), rng.normal(size=(5, skeleton.dof_count)))
    times = np.array([0.1, 0.3, 0.5, 0.9])
    states = root.to_skeleton(curves.states(times))

    if point:
        positions = point_positions(skeleton, states[:, 0], [point[0]], [point[1]])[:, 0]
    else:
        positions = derivatives.dynamics.centroidal(states[:, 0]).com
    assert np.allclose(positions, curves.states(times)[:, 0, :3] @ skeleton.dof_axes[:3])
    assert_derivative(lambda at: root.to_skeleton(curves.states(at))[:, :2], times, 1.0, states[:, 1:])
    assert np.allclose(root.from_skeleton(states), curves.states(times))


@pytest.mark.parametrize("point", [None, (1, (0.1, -0.2, 0.3))])
def test_the_effective_roots_derivatives_match_differences(case, point):
    derivatives, states, direction, rng = case
    root = EffectiveRoot(derivatives, point)
    change = np.einsum("nosk,nk->nos", root.slide_rates(states), direction.reshape(len(states), -1))
    assert_derivative(lambda at: root.to_skeleton(at)[..., :3], states, direction, change + direction[..., :3])

    weights = rng.normal(size=(len(states), 3, 3))
    claimed = apply_curvature(derivatives.pairs, root.slide_curvature(states, weights), direction)
    assert_derivative(
        lambda at: np.einsum("nos,nosk->nk", weights, root.slide_rates(at)).reshape(at.shape),
        states,
        direction,
        claimed,
    )


@pytest.mark.parametrize("spans", [1, 2, 9])
def test_curves_match_scipy_and_are_fitted_back(spans):
    rng = np.random.default_rng(spans)
    curves = Curves(np.cumsum(rng.uniform(0.05, 1, spans + 1)), rng.normal(size=(spans + 3, 2)))
    times = np.r_[curves.knots, rng.uniform(curves.knots[0], curves.knots[-1], 300)]
    reference = BSpline(np.pad(curves.knots, 3, mode="edge"), curves.points, 3)
    assert np.allclose(curves.states(times), np.stack([reference(times, order) for order in range(3)], axis=1))
    assert np.allclose(Curves.fit(curves.knots, times, reference(times)).points, curves.points)
    with pytest.raises(ValueError, match="rising"):
        replace(curves, knots=curves.knots[::-1])
