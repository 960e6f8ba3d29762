"""What each builder and each way of solving does to a hop of the lamp."""

import functools
from dataclasses import dataclass, replace

import numpy as np
import pytest

import kinograph_spacetime as st
from kinograph import InputError
from kinograph.mechanics import Derivatives, Dynamics, point_positions
from kinograph.model import Motion
from kinograph.optimize import Constraint, Quantity, Terms, Torques, solve
from kinograph_spacetime import PhaseTable
from kinograph_spacetime._terms.objectives import subtended_masses
from support.problems import assembled, character, hop

LAMP, HUMAN = character("luxo"), character("human")
DYNAMICS = Dynamics(LAMP.skeleton, LAMP.body)
TIMES = np.linspace(0, 1.1, 1101)


def solved(problem, **how):
    solution = solve(problem, **how)
    assert solution.converged, solution.violations[0]
    return solution


def forces(solution):
    return DYNAMICS.aggregate_force(*solution.states(TIMES).swapaxes(0, 1)) / (LAMP.body.mass * 9.81)


def knee_torques(solution):
    on_base = Torques((LAMP.dof("knee"),), ((0, (0.0, 0.0, 0.0)),))
    return on_base.values(Derivatives(DYNAMICS), solution.states(TIMES))[:, 0] * LAMP.body.mass * 9.81


@pytest.fixture(scope="module")
def plain():
    return solved(hop())


def test_the_flight_is_the_parabola_that_its_duration_asks_for(plain):
    moon = solved(hop(gravity=0.5))
    for solution, gravity in ((plain, 9.81), (moon, 4.905)):
        heights = DYNAMICS.centroidal(solution.states([0.4, 0.55, 0.7])[:, 0]).com[:, 1]
        assert heights[1] - heights[::2].mean() == pytest.approx(gravity * 0.3**2 / 8, rel=2e-3)


def test_a_solve_is_repeatable(plain):
    assert np.array_equal(solved(hop()).curves.points, plain.curves.points)


def test_samples_are_added_until_the_fine_grid_passes(plain, monkeypatch):
    monkeypatch.setattr("kinograph.optimize._solving._MOST_ROUNDS", 1)
    unrefined = solve(hop())
    assert not unrefined.converged and unrefined.violations[0].size > unrefined.violations[0].tolerance
    assert np.abs(forces(plain)[401:700]).max() < 3.5e-3


def test_too_few_knots_are_made_more():
    problem = hop(knot_spacing=0.12)
    assert len(solved(problem).curves.knots) > len(problem.guess.knots)


def test_limits_on_the_ground_bind(plain):
    before = forces(plain)
    after = forces(solved(hop(ground={"friction": 0.25, "max_force": 0.7 * before[:, 1].max()})))
    assert after[:, 1].max() == pytest.approx(0.7 * before[:, 1].max(), abs=0.02)
    assert (np.abs(after[:, 2]) - 0.25 * after[:, 1]).max() < 1e-3 < (np.abs(before[:, 2]) - 0.25 * before[:, 1]).max()


def test_a_torque_limit_binds(plain):
    limit = 0.7 * np.abs(knee_torques(plain)).max()
    limited = solved(hop(functools.partial(st.torque_limits, limits={"knee": limit})))
    assert np.abs(knee_torques(limited)).max() == pytest.approx(limit, rel=0.02)


@pytest.mark.parametrize(
    ("build", "measure"),
    [
        (lambda _, timeline: st.contact_force(timeline, weight=10), lambda found: forces(found)[:, :3]),
        (lambda _, timeline: st.contact_jerk(timeline), lambda found: np.diff(forces(found)[:, :3], axis=0)),
        (functools.partial(st.effort, dofs=("knee",), weight=10), knee_torques),
    ],
)
def test_each_objective_lowers_what_it_names(plain, build, measure):
    assert (measure(solved(hop(build))) ** 2).sum() < 0.9 * (measure(plain) ** 2).sum()


def test_a_reference_motion_is_followed(plain):
    poses, neck = plain.states(TIMES[::10])[:, 0], LAMP.dof("neck")
    poses[:, neck] -= 0.5 * np.sin(np.linspace(0, np.pi, len(poses))) ** 2
    follow = functools.partial(st.stay_close, reference=Motion(LAMP.skeleton, poses, 100.0), weight=1e3)
    assert np.abs(solved(hop(follow)).states(TIMES[::10])[:, 0, neck] - poses[:, neck]).max() < 0.08


def test_a_reach_a_key_pose_and_velocities_are_met():
    builders = (
        functools.partial(st.reach, patch="base", position=(0, 0.15, 0.1), phase="air"),
        functools.partial(st.key_pose, angles={"neck": -60}, at=0.2),
        functools.partial(st.joint_velocity, dofs=("neck",), within=400),
        lambda _, timeline: st.com_velocity(timeline, velocity=(0, 0, 0.5), within=(0, 5, 0), phase="air", at=0),
    )
    states = solved(hop(*builders)).states(TIMES)
    assert point_positions(LAMP.skeleton, states[550:551, 0], [0], [(0, 0, 0)])[0, 0] == pytest.approx(
        (0, 0.15, 0.1), abs=1e-3
    )
    assert np.degrees(states[220, 0, LAMP.dof("neck")]) == pytest.approx(-60, abs=0.2)
    assert np.degrees(np.abs(states[:, 1, LAMP.dof("neck")]).max()) < 402
    momentum = DYNAMICS.centroidal(states[:, 0], states[:, 1]).linear_momentum
    assert momentum[500, 2] / LAMP.body.mass == pytest.approx(0.5, abs=0.01)


@dataclass(frozen=True)
class Fold(Quantity):
    """Ankle times knee."""

    def values(self, model, states):
        return states[:, 0, 3:4] * states[:, 0, 4:5]

    def rates(self, model, states):
        return states[:, :1, 4:5] * np.eye(6)[3] + states[:, :1, 3:4] * np.eye(6)[4]


def test_a_quantity_of_ones_own_is_held(plain):
    def least(solution):
        return Fold().values(None, solution.states(TIMES)).min()

    bound = 0.8 * least(plain)
    folds = Terms(tuple(Constraint("fold", k, Fold(), [[1]], bound, np.inf, 0.005, "rad^2") for k in range(3)))
    assert least(solved(hop(lambda *_: folds))) == pytest.approx(bound, abs=0.01)


def test_the_effective_root_can_be_a_patch():
    solution = solved(hop(root="base"))
    assert np.abs(solution.curves.states(TIMES[:400])[:, 0, :2]).max() < 5e-4


def test_ipopt_finds_as_good_a_motion(plain):
    assert solved(hop(), solver="ipopt").cost == pytest.approx(plain.cost, rel=0.15)


@pytest.mark.parametrize("factor", [1e-2, 1e2])
def test_the_scale_of_the_cost_does_not_matter(plain, factor):
    problem = hop()
    objectives = tuple(replace(each, matrix=each.matrix * factor**0.5) for each in problem.terms.objectives)
    scaled = solved(replace(problem, terms=replace(problem.terms, objectives=objectives)))
    assert scaled.cost / factor == pytest.approx(plain.cost, rel=0.25)


def test_an_earlier_solution_shortens_a_changed_solve(plain):
    changed = hop(flight=0.31, stride=0.21)
    cold, warm = solved(changed), solved(changed, start=plain)
    assert warm.iterations < cold.iterations and warm.cost < 1.1 * cold.cost


def test_a_free_duration_is_as_good_as_the_best_of_a_sweep():
    chosen = solved(hop(flight=(0.12, 0.5), stride=0.3))
    swept = [solve(hop(flight=flight, stride=0.3)) for flight in (0.2, 0.3, 0.4, 0.5)]
    assert 0.12 <= chosen.problem.timeline.phases[1].duration <= 0.5
    assert chosen.cost < 1.08 * min(each.cost for each in swept if each.converged)


def test_a_free_duration_mends_an_impossible_one():
    # At 2.5 body weights, the lamp cannot jump high enough for the middle of these bounds.
    assert not solve(hop(flight=0.65, ground={"max_force": 2.5})).converged
    assert solved(hop(flight=(0.2, 1.1), ground={"max_force": 2.5})).problem.timeline.phases[1].duration < 0.6


def test_an_impossible_problem_soon_fails_by_name():
    problem = hop(ground={"max_force": 0.5})
    assert solve(problem).iterations < 150
    with pytest.raises(
        InputError, match=r'"normal force" is violated by 0\.\d+ body weights in phase [13] \("(push|land)"\)'
    ):
        st.solve(problem)


def test_a_person_rises_onto_a_toe_and_turns_a_corner():
    stand = PhaseTable("stand", 0.4, {"left_foot": (0, 0, 0)}, heading=90)
    timeline = st.phases(HUMAN, phases=(stand, PhaseTable("toe", 0.3, keep=("left_toe",))))
    builders = (st.ground_contact, st.placement, st.joint_limits, st.no_penetration, st.no_collision, st.smoothness)
    terms = [build(HUMAN, timeline) for build in builders] + [st.stay_close(HUMAN, timeline, None, pose="stand")]
    heel = st.reach(
        HUMAN, timeline, patch="left_foot", position=(0.11 - 0.11 * np.cos(0.3), 0.11 * np.sin(0.3), 0), at=1
    )
    poses = solved(assembled(HUMAN, timeline, heel, *terms)).states(np.linspace(0, 0.7, 50))[:, 0]
    toe = HUMAN.patch("left_toe")
    assert np.abs(point_positions(HUMAN.skeleton, poses, [toe.joint], [toe.centre]) - [0.11, 0, 0]).max() < 1e-3


def test_weights_are_the_masses_beyond_each_joint_from_the_effective_root():
    tables = PhaseTable("left", 1, {"left_foot": (0, 0, 0)}), PhaseTable("air", 1)
    standing, flying = (subtended_masses(HUMAN, phase) for phase in st.phases(HUMAN, phases=tables).phases)
    lower_leg = HUMAN.body.masses[HUMAN.skeleton.subtree(HUMAN.skeleton.index("left_shank"))].sum() / HUMAN.body.mass
    knees = [HUMAN.dof("left_knee"), HUMAN.dof("right_knee")]
    assert standing[knees] == pytest.approx([1 - lower_leg, lower_leg])  # The paper's own example.
    assert flying[knees] == pytest.approx([lower_leg, lower_leg])


def test_the_first_guess_is_rigid_and_on_its_holds():
    left, right = ({f"{side}_foot": (x, 0.2, 0)} for side, x in (("left", 0.1), ("right", -0.1)))
    air = PhaseTable("air", 0.25, advance=1.5)
    timeline = st.phases(HUMAN, phases=(PhaseTable("l", 0.25, left), air, PhaseTable("r", 0.25, right), air), strides=2)
    poses, sole = st.first_guess(HUMAN, timeline).poses, HUMAN.patch("left_foot")
    places = point_positions(HUMAN.skeleton, poses[[0, 60, 240, 300]], [sole.joint], [sole.centre])[:, 0]
    assert not poses[:, 3:].any()
    assert np.allclose(places, [(0.1, 0.2, 0)] * 2 + [(0.1, 0.2, 3)] * 2)
