"""A program's derivatives, against differences and against each other."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg.blas import dsbmv

import kinograph_spacetime as st
from kinograph.mechanics import Derivatives, Dynamics
from kinograph.model import Capsule
from kinograph.optimize import Clearances, Constraint, Coordinates, Objective, Program, Terms, Torques
from kinograph_spacetime import PhaseTable
from support.differences import assert_derivative
from support.problems import assembled, character, hop
from support.trees import pinocchio_model

HUMAN = character("human")
FEET = {"left_foot": (0.1, 0, 0), "right_foot": (-0.1, 0, 0.3)}
TIMELINE = st.phases(
    HUMAN,
    phases=(
        PhaseTable("both", 0.2, FEET),
        PhaseTable("toe", 0.1, keep=("left_toe",)),
        PhaseTable("air", 0.2, advance=0.5),
        PhaseTable("hang", 0.2, bar={"left_hand": (0.2, 2.2, 0)}, pose="hang"),
    ),
)
WITH_CURVATURE = (st.ground_contact, st.bar_contact, st.placement, st.joint_limits, st.no_penetration, st.smoothness)


def scattered(*terms, root=None):
    """A program, a point near its guess, a direction, and multipliers."""
    problem = assembled(HUMAN, TIMELINE, *(build(HUMAN, TIMELINE) for build in WITH_CURVATURE), *terms, root=root)
    program, rng = Program(problem, problem.guess.knots, {0: np.array([0.123])}), np.random.default_rng(0)
    x = problem.guess.points.ravel() + 0.05 * rng.normal(size=program.size)
    return program, x, rng.normal(size=program.size), rng.normal(size=len(program.lower)) / 100


def times_band(band, vector):
    return dsbmv(band.shape[1] - 1, 1.0, band.T, vector, lower=1)


@pytest.mark.parametrize("root", [None, "left_hand"])
def test_first_derivatives_match_differences(root):
    others = [st.no_collision(HUMAN, TIMELINE), st.effort(HUMAN, TIMELINE), st.contact_jerk(TIMELINE)]
    others += [st.com_velocity(TIMELINE), st.torque_limits(HUMAN, TIMELINE, limits={"left_knee": 90})]
    program, x, direction, multipliers = scattered(st.flight(TIMELINE), *others, root=root)
    point = program.at(x)
    # Row by row, since a sum would hide the small ones.
    scales = 1 / (np.abs(point.jacobian()) @ np.abs(direction) + 1)
    assert_derivative(lambda at: program.at(at).constraints * scales, x, direction, point.change(direction) * scales)
    assert np.allclose(point.jacobian() @ direction * scales, point.change(direction) * scales, atol=1e-9)
    assert_derivative(lambda at: program.at(at).cost, x, direction, point.gradient(0.0) @ direction)
    assert np.allclose(point.gradient(multipliers, 0.0), multipliers @ point.jacobian())
    assert sum(point.costs.values()) == pytest.approx(point.cost)


@pytest.mark.parametrize("root", [None, "left_hand"])
def test_the_hessian_matches_differences(root):
    program, x, direction, multipliers = scattered(st.flight(TIMELINE), st.contact_force(TIMELINE), root=root)
    claimed = times_band(program.at(x).hessian(multipliers), direction)
    assert_derivative(lambda at: program.at(at).gradient(multipliers), x, direction, claimed)


def test_the_hessian_of_contact_jerk_couples_samples():
    jerk = st.contact_jerk(TIMELINE, weight=100)
    program, x, direction, _ = scattered(jerk)
    claimed = times_band(program.at(x).hessian(np.zeros(len(program.lower))), direction)
    assert_derivative(lambda at: program.at(at).gradient(0.0), x, direction, claimed)


@pytest.mark.parametrize("share", [1, 0.003])
def test_weights_add_the_jacobians_square(share):
    program, x, direction, multipliers = scattered(st.no_collision(HUMAN, TIMELINE))
    point, weights = program.at(x), np.abs(multipliers)
    weights *= np.random.default_rng(0).random(len(weights)) < share
    assert weights.any()
    expected = (weights * (point.jacobian() @ direction)) @ point.jacobian()
    assert np.allclose(times_band(point.hessian(None, weights, 0.0), direction), expected, atol=1e-9 * expected.max())


def test_an_objective_is_an_integral():
    problem = hop()
    curves = replace(problem.guess, points=np.random.default_rng(0).normal(size=problem.guess.points.shape))
    knee = Objective("knee", 1, Coordinates(), np.eye(18)[12 + 4], target=[[0.0], [50.0]])
    program = Program(replace(problem, terms=Terms(objectives=(knee,))), curves.knots)
    inner = curves.knots[(curves.knots > 0.4) & (curves.knots < 0.7)]
    expected = quad(lambda t: (curves.states([t])[0, 2, 4] - 50 * (t - 0.4) / 0.3) ** 2, 0.4, 0.7, points=inner)[0]
    assert program.at(curves.points.ravel()).cost == pytest.approx(expected, rel=1e-6)


def test_a_term_of_the_wrong_shape_is_named():
    problem = hop()
    wrong = Constraint("mine", 0, Coordinates(), np.eye(5), 0, 1, 0.1, "rad")
    with pytest.raises(ValueError, match='"mine" needs 18 columns, but has 5'):
        Program(replace(problem, terms=Terms((wrong,))), problem.guess.knots)
    with pytest.raises(ValueError, match='"mine" is for phase 3, but there are 3'):
        replace(problem, terms=Terms((replace(wrong, phase=3),)))


def test_torques_under_a_support_match_pinocchio():
    pin = pytest.importorskip("pinocchio")
    model, places = pinocchio_model(HUMAN.skeleton, HUMAN.body)
    data, foot = model.createData(), HUMAN.patch("left_foot").joint
    states = np.random.default_rng(0).normal(size=(4, 3, 22))
    ours = Torques(tuple(range(22)), ((foot, (0.0, 0.0, 0.0)),)).values(
        Derivatives(Dynamics(HUMAN.skeleton, HUMAN.body)), states
    )
    for state, torques in zip(states, ours * HUMAN.body.mass * 9.81, strict=True):
        # The wrench on the foot is the one that leaves the root's six DOFs with nothing to supply.
        free = pin.rnea(model, data, *state).copy()
        jacobian = pin.computeJointJacobian(model, data, state[0], places[foot][0])
        assert np.allclose(torques, free - jacobian.T @ np.linalg.solve(jacobian[:, :6].T, free[:6]), atol=1e-8)


def test_gaps_match_a_search_along_both_capsules():
    rng = np.random.default_rng(0)
    ends = rng.normal(size=(60, 2, 3)) * 0.2
    ends[:10, 1], ends[10:20, 1] = ends[:10, 0], ends[10:20, 0] + [0.3, 0, 0]  # Spheres, and parallel capsules.
    shapes = tuple(Capsule(-1, tuple(start), tuple(end), 0.05, 0.05) for start, end in ends)
    gaps = Clearances(shapes, tuple((k, k + 1) for k in range(59)), reach=10.0)
    found = gaps.values(Derivatives(Dynamics(HUMAN.skeleton, HUMAN.body)), np.zeros((1, 3, 22)))[0]
    along = np.linspace(ends[:, 0], ends[:, 1], 300, axis=1)
    nearest = np.linalg.norm(along[:-1, :, None] - along[1:, None], axis=-1).min(axis=(1, 2))
    assert np.abs(found - (nearest - 0.1))[nearest > 0.05].max() < 1.5e-3
