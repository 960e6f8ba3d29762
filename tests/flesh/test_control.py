"""Cartesian control against dense algebra, and what each kind of constraint does."""

from dataclasses import replace

import numpy as np
import pinocchio as pin
import pytest
from scipy.interpolate import CubicSpline
from scipy.linalg import null_space
from scipy.spatial.transform import Rotation

import kinograph_flesh as flesh
from kinograph import InputError
from kinograph_flesh._physics.priorities import Constraints, solve_levels
from kinograph_flesh._physics.stepping import EFFORT
from kinograph_flesh._results.frames import Footage
from support.flesh import dragging, own, played
from support.trees import pinocchio_model

STYLES = "least-acceleration", "least-torque", "least-velocity"
SPACE = {"gravity": 0.0, "floor": False}
BENT = {"pose": [20, 25, 20, 25, 20, 15]}


def robust_inverse(matrix, alpha):
    u, s, vt = np.linalg.svd(matrix, full_matrices=False)
    return vt.T * (s / (s**2 + alpha)) @ u.T


@pytest.mark.parametrize("seed", range(20))
def test_levels_are_solved_as_the_paper_does_with_the_svd(seed):
    rng = np.random.default_rng(seed)
    n, count, alpha = rng.integers(2, 12), rng.integers(3, 12), 10 ** rng.uniform(-4, -1)
    rows, levels = rng.standard_normal((count, n + 1)) / n**0.5, rng.choice([-1, 1, 2, 3], count)
    rows[1, :n], rows[2, :n] = rows[0, :n], rows[2, :n] * (seed % 2)  # Rows that conflict, and one that is singular.
    workspace = np.zeros((count, n)), np.zeros((count + 1, count)), np.zeros((n, n)), np.zeros((1, n))
    solve_levels(constraints := Constraints(rows, levels, np.full(4, alpha), *workspace))
    wanted, room = np.zeros(n), np.eye(n)
    for level in 1, 2, 3:
        c, d = rows[levels == level, :n], rows[levels == level, n]
        if len(c) and room.size:
            wanted += room @ robust_inverse(c @ room, alpha) @ (d - c @ wanted)
            room = null_space(rows[(levels > 0) & (levels <= level), :n], rcond=1e-9)
    assert np.allclose(constraints.solution[0], wanted, atol=1e-9)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("axes", ["x", "xyz"])
def test_each_style_takes_the_least_of_its_own_quantity(style, axes):
    """One step from rest, against Pinocchio's mass matrix and Jacobian and a dense constrained least squares."""
    worm, step, miss, rate = own("worm", "planar", axes), 1e-4, 1e-7, 2 * np.pi * 5
    weights = {"spine3": 4.0, "spine6": 0.25}
    phase = dragging(
        style, step, [[0, 0, miss, 0]], "spine2", {"axes": "y"}, robustness=1e-9, damping=0.0, weights=weights
    )
    footage = played(worm, phase, **SPACE)
    ours = footage.stage.view(footage.take.states[-1]).rates[0] / step

    model, links = pinocchio_model(worm.character.skeleton, worm.character.body)
    data, q = model.createData(), np.zeros(model.nq)
    mass = np.triu(pin.crba(model, data, q)) + np.triu(data.M, 1).T
    pin.computeJointJacobians(model, data, q)
    jacobian = pin.getJointJacobian(model, data, links[1][0], pin.LOCAL_WORLD_ALIGNED)
    lift = (jacobian[:3] + np.cross(jacobian[3:].T, worm.spans[1] / 2).T)[1]
    ease = np.sqrt([weights.get(name.partition(".")[0], 1.0) for name in worm.character.dof_names[3:]])
    cost = (mass if style == "least-torque" else np.eye(len(q)))[3:] / ease[:, None]
    if style == "least-velocity":
        cost = np.vstack([np.eye(3, len(q)) / [[worm.length / 2], [worm.length / 2], [1]], cost])
    asked = miss * (rate / 2 / (0.016 * np.sqrt(worm.length / 9.81)) if style == "least-velocity" else rate**2)
    bound = np.vstack([mass[:3], lift])
    system = np.block([[cost.T @ cost, bound.T], [bound, np.zeros((4, 4))]])
    wanted = np.linalg.solve(system, np.r_[q, 0, 0, 0, asked])[: len(q)]
    assert np.abs(ours - wanted).max() < 1e-5 * np.abs(wanted).max()


@pytest.mark.parametrize("style", STYLES)
def test_a_dragged_point_follows_its_path_and_a_dragged_bone_its_turns(style):
    worm, sharp = own("worm", "fixed", "xyz"), {"robustness": 1e-5}
    drag = {"bone": "spine7", "path": [[0.6, 0.08, 0.05, 0.04]], "turns": [[0.6, 15, -20, 10]], "frequency": 12.0}
    start = {"pose": {f"spine{k}": [12, 0, 0] for k in range(2, 8)}}
    footage = played(worm, {"mode": style, "duration": 0.9, "drags": [drag], **sharp}, start=start, **SPACE)
    point, rotations = footage.along(0.5)[:, 6], footage.bones.rotations[:, 6]
    assert point[18] - point[0] == pytest.approx([0.04, 0.025, 0.02], abs=2e-3)
    assert point[-1] - point[0] == pytest.approx([0.08, 0.05, 0.04], abs=2e-3)
    assert Rotation.from_matrix(rotations[-1] @ rotations[0].T).as_rotvec(degrees=True) == pytest.approx(
        [15, -20, 10], abs=1
    )


@pytest.mark.parametrize("style", STYLES)
def test_a_hold_wins_over_a_drag_that_comes_after_it_and_loses_to_one_before(style):
    def moved(hold_priority):
        hold = {"bone": "spine7", "position": "yz", "priority": hold_priority}
        phase = dragging(style, 0.6, [[0.3, 0, 0.05, 0]], "spine7", {"axes": "yz"}, holds=[hold], robustness=1e-4)
        point = played(own("worm", "fixed", "x"), phase, start=BENT, **SPACE).along(0.5)[:, 6]
        return point[-1, 1] - point[0, 1]

    assert (moved(1), moved(3)) == pytest.approx((0, 0.05), abs=0.004)
    assert 0.015 < moved(2) < 0.035


@pytest.mark.parametrize("style", STYLES)
def test_a_held_orientation_stays_while_another_bone_is_dragged_on_the_floor(style):
    def tilt(holds):
        footage = played(own("worm"), dragging(style, 0.5, [[0.4, 0, 0.1, 0]], drag={"axes": "y"}, holds=holds))
        assert footage.along(0.5)[-1, 0, 1] > 0.11
        return np.abs(footage.bones.rotations[:, 2, 2, 1]).max()

    assert tilt([{"bone": "spine3", "orientation": "x"}]) < 0.2 * tilt([])


@pytest.mark.parametrize("style", STYLES)
def test_a_target_pose_is_reached_and_joints_stop_at_their_limits(style):
    worm, pose = own("worm"), [30, -20, 10, 120, -120, 0]
    phase = {"mode": style, "duration": 1.0, "pose": pose, "frequency": 4.0}
    angles = np.degrees(played(worm, phase, **SPACE).poses[:, 3:])
    assert angles[-1] == pytest.approx(np.clip(pose, -70, 70), abs=1)
    assert np.abs(angles).max() < 70.5


@pytest.mark.parametrize("style", STYLES)
def test_no_joint_passes_its_strength(style):
    def peaks(creature):
        take = played(creature, dragging(style, 0.15, [[0.1, 0, 0.15, 0]]), fps=2000.0).take
        return np.sqrt(take.gauges[:, EFFORT + 3 :].max(axis=0) * 2000)

    worm, strengths = own("worm"), np.array([0.5, 1.0, 0.7, 0.7, 0.4, 0.3])
    assert (peaks(worm) > 1.5 * strengths)[:3].all()
    weak = peaks(replace(worm, strengths=np.r_[worm.strengths[:3], strengths]))
    assert (weak < 1.0001 * strengths).all()
    assert weak[:3] == pytest.approx(strengths[:3])


def test_a_joint_of_no_weight_does_not_move():
    phase = dragging("least-velocity", 0.4, [[0.3, 0, 0.1, 0]], weights={"spine[35]": 0.0})
    travel = np.ptp(played(own("worm"), phase).poses[:, 3:], axis=0)
    assert travel[[1, 3]].max() < 1e-3 < 0.1 < travel[[0, 2]].min()


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("seed", range(3))
def test_wild_drags_never_blow_up(style, seed):
    rng, worm = np.random.default_rng(seed), own("worm", "free", "xy")
    path = np.column_stack([0.15 * np.arange(1, 4), rng.normal(0, 0.5, (3, 3))]).tolist()
    hold = {"bone": f"spine{rng.integers(1, 8)}", "position": "y", "orientation": "x"}
    footage = played(worm, dragging(style, 0.5, path, f"spine{rng.integers(1, 8)}", holds=[hold]))
    assert np.abs(footage.vertices).max() < 3
    assert footage.vertices[..., 1].min() > -0.02 * worm.thickness
    assert np.degrees(np.abs(footage.poses[:, 6:]).max()) < 85


def test_keyframes_follow_the_spline_from_the_present_velocity_through_each_key():
    worm, keys = own("worm"), [{"time": 0.2, "pose": [10, 20, 30, -10, 0, 5]}, {"time": 0.45, "pose": {"spine3": -15}}]
    footage = played(worm, {"duration": 0.1, **BENT}, {"mode": "keyframes", "duration": 0.6, "keys": keys})
    values = np.vstack([footage.poses[6, 3:], np.radians([[10, 20, 30, -10, 0, 5], [10, -15, 30, -10, 0, 5]])])
    rates = footage.states.rates[6, 0, 3:]
    spline = CubicSpline([0, 0.2, 0.45], values, bc_type=((1, rates), (1, 0 * rates)))
    assert np.abs(rates).max() > 0.5
    assert np.allclose(footage.poses[6:, 3:], spline(np.minimum(footage.times[6:] - 0.1, 0.45)), atol=1e-9)


def test_stiff_springs_bring_a_passive_body_to_their_pose_and_an_active_root_stands_still():
    finger, pose = own("finger"), {"knuckle": 30, "middle": 40}
    poses = played(finger, {"duration": 0.5, "pose": pose, "frequency": 30.0}, floor=False).poses
    assert np.degrees(poses[-1, 3:5]) == pytest.approx([30, 40], abs=2)
    assert np.abs(poses[:, :3]).max() < 1e-12


@pytest.mark.parametrize("at", [0.0, 0.1, 0.2537, 0.3, 0.4444, None])
def test_a_take_that_is_rewound_and_resumed_equals_one_that_never_stopped(at):
    worm, world = own("worm"), {"objects": [{"size": 0.1, "position": [0, 0.2, 0]}]}
    old = [
        dragging("least-torque", 0.3, [[0.3, 0, 0.1, 0]]),
        {"mode": "keyframes", "duration": 0.2, "keys": [{"time": 0.2, **BENT}]},
    ]
    new, time = dragging("least-velocity", 0.2, [[0.2, 0, 0.05, 0]], "spine7"), 0.5 if at is None else at
    take = flesh.resume(worm, played(worm, *old, **world).take, flesh.script(worm, script={"phases": [new]}), time=at)
    cut = [
        phase | {"duration": left} for phase, left in zip(old, (min(time, 0.3), time - 0.3), strict=True) if left > 0
    ]
    assert np.array_equal(take.states, played(worm, *cut, new, **world).take.states)
    assert Footage(worm, take).times[-1] == pytest.approx(time + 0.2, abs=1 / 60)


def test_a_take_cannot_be_resumed_past_its_end_or_on_another_creature():
    take = played(own("worm"), {"duration": 0.1}).take
    with pytest.raises(InputError, match=r"cannot be rewound to 2 s, since it ends at 0.1 s"):
        flesh.resume(own("worm"), take, take.script, time=2.0)
    with pytest.raises(InputError, match='not made with "fish"'):
        flesh.resume(own("fish"), take, take.script)


@pytest.mark.parametrize(
    ("change", "reused"),
    [
        ({"duration": 0.3, "path": [[0.1, 0, 0.05, 0], [0.2, 0, 0.1, 0], [0.3, 0, 0, 0]]}, 18),
        ({"duration": 0.2, "path": [[0.1, 0, 0.05, 0], [0.2, 0, 0, 0]]}, 12),
        ({"duration": 0.2, "path": [[0.1, 0, 0.05, 0], [0.2, 0, 0.1, 0]], "robustness": 0.1}, 6),
    ],
)
def test_a_retake_simulates_only_what_changed_and_equals_a_fresh_take(change, reused):
    def phases(**drag):
        return {"duration": 0.1}, dragging("least-velocity", drag={"smooth": False}, **drag)

    worm, fresh = own("worm"), played(own("worm"), *phases(**change)).take
    old = played(worm, *phases(duration=0.2, path=[[0.1, 0, 0.05, 0], [0.2, 0, 0.1, 0]])).take
    take = flesh.retake(worm, replace(old, gauges=old.gauges - 1e9), fresh.script)
    assert np.array_equal(take.states, fresh.states)
    assert np.flatnonzero(take.gauges[:, 0] < -1e8).max() == reused
