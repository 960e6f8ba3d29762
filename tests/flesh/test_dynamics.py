"""The coupled step against closed forms, conservation laws, and Pinocchio with a joint for every particle."""

from dataclasses import replace

import numpy as np
import pinocchio as pin
import pytest
import trimesh

import kinograph_flesh as flesh
from kinograph import InputError, InputFile
from kinograph.model import GRAVITY
from kinograph_flesh._results.frames import Footage
from kinograph_flesh._results.measuring import measures_of
from support.flesh import dragging, elastic_forces, own, played
from support.trees import pinocchio_model

STYLES = "least-acceleration", "least-torque", "least-velocity"
REST = {"duration": 0.4}


def driven(mode, creature, seconds=0.6):
    """A phase of any mode that makes the joints work."""
    angles = np.random.default_rng(0).uniform(-30, 30, (2, len(creature.actuators))).tolist()
    if mode == "keyframes":
        return {"mode": mode, "duration": seconds, "keys": [{"time": 0.25 * k, "pose": angles[k - 1]} for k in (1, 2)]}
    if mode == "passive":
        return {"duration": seconds, "pose": angles[0]}
    turns = [[0.25, 30, 15, 0], [0.5, -20, 0, 10]]
    return {"mode": mode, "duration": seconds, "drags": [{"bone": "spine2", "turns": turns}]}


def test_one_step_is_that_of_a_tree_with_a_sliding_joint_for_every_free_node():
    """Section 4.2 as the paper has it, solved by Pinocchio's articulated-body algorithm."""
    worm, step = own("worm", "planar", "xy", nodes=100), 1e-5
    limp = {"duration": step * 10, "frequency": 0.0}
    start = played(worm, driven("keyframes", worm, 0.2), floor=False, start={"spin": [120, 0, 0]}).take
    short = replace(start, stepping=replace(start.stepping, step=1.0))
    take = flesh.resume(worm, short, flesh.script(worm, script={"phases": [limp]}))
    stage, step = Footage(worm, take).stage, limp["duration"]
    before, after = stage.view(take.states[-2]), stage.view(take.states[-1])
    assert take.gauges[-1, 3] == 1

    model, links = pinocchio_model(worm.character.skeleton, worm.character.body)
    data, cage, free = model.createData(), stage.cage, np.flatnonzero(~stage.fixed)
    pin.forwardKinematics(model, data, before.pose[0], before.rates[0])
    places, pushes = before.places[:, :3], elastic_forces(cage, before.places[:, :3], worm.material.stiffness)[0]
    q, v, tau, loads = [before.pose[0]], [before.rates[0]], [0 * before.pose[0]], [pin.Force.Zero()] * model.njoints
    for node, (place, push) in enumerate(zip(places, pushes, strict=True)):
        link = links[stage.owners[node]][0]
        frame = data.oMi[link]
        local, push = frame.actInv(place), frame.rotation.T @ push
        if stage.fixed[node]:
            loads[link] = loads[link] + pin.Force(push, np.cross(local, push))
            continue
        slip = (
            frame.rotation.T @ before.velocities[node, :3] - data.v[link].linear - np.cross(data.v[link].angular, local)
        )
        joint = model.addJoint(link, pin.JointModelTranslation(), pin.SE3.Identity(), f"node{node}")
        model.appendBodyToJoint(
            joint, pin.Inertia(cage.masses[node], np.zeros(3), np.zeros((3, 3))), pin.SE3.Identity()
        )
        q, v, tau = [*q, local], [*v, slip], [*tau, -worm.material.damping * cage.masses[node] * slip]
        loads = [*loads, pin.Force(push, np.zeros(3))]
    data, q, v = model.createData(), np.concatenate(q), np.concatenate(v)
    theirs = pin.aba(model, data, q, v, np.concatenate(tau), loads).copy()
    pin.forwardKinematics(model, data, q, v, theirs)
    joints = range(model.njoints - len(free), model.njoints)
    nodes = [pin.getClassicalAcceleration(model, data, joint, pin.LOCAL_WORLD_ALIGNED).linear for joint in joints]
    assert np.abs(theirs[:15]).max() > 100
    assert np.allclose((after.rates - before.rates)[0, 3:] / step, theirs[3:15], rtol=1e-7, atol=1e-6)
    # The root is stepped in its momentum, which differs by a term in the step.
    assert np.allclose((after.rates - before.rates)[0, :3] / step, theirs[:3], rtol=2e-3, atol=2e-3)
    assert np.allclose((after.velocities - before.velocities)[free, :3] / step, nodes, rtol=1e-7, atol=1e-6)


@pytest.mark.parametrize("mode", ["keyframes", "passive", *STYLES])
@pytest.mark.parametrize(("root", "axes"), [("planar", None), ("free", "xyz")])
def test_flight_keeps_its_angular_momentum_and_is_the_more_ballistic_the_shorter_the_step(mode, root, axes):
    worm, errors = own("worm", root, axes), []
    start = {"velocity": [0, 3, 1], "spin": [20, 0, 0] if root == "planar" else [240, 120, 180]}
    for step in None, 0.00025:
        footage = played(worm, driven(mode, worm), floor=False, start=start, step=step)
        series, times = measures_of(footage).series, footage.times[:, None]
        spin = series["angular_momentum"][:, : 1 if root == "planar" else 3]
        arc = series["com"][0] + times * start["velocity"] - times**2 * [0, GRAVITY / 2, 0]
        drift = np.linalg.norm(spin - spin[0], axis=1).max() / np.linalg.norm(spin[0])
        errors.append([np.abs(series["com"] - arc).max() / np.linalg.norm(arc[-1] - arc[0]), drift])
        assert np.ptp(footage.poses[:, worm.passive :], axis=0).max() > 0.2
    (coarse, fine), drifts = np.transpose(errors)
    assert fine < 0.3 * coarse < 0.003
    assert drifts.max() < 1e-9


@pytest.mark.parametrize("mode", ["keyframes", "passive", *STYLES])
def test_no_mode_puts_a_force_on_a_passive_root(mode):
    """Momentum changes by the impulses of the floor and of gravity alone, and in space nothing can move the centre."""
    worm = own("worm", "free", "xy")
    phase = dragging(mode, 0.6, [[0.3, 0.05, 0.1, 0], [0.6, 0, -0.05, 0]]) if mode in STYLES else driven(mode, worm)
    measures = measures_of(played(worm, phase))
    impulses = (measures.series["force"][1:] - [0, 1, 0]).cumsum(axis=0) * worm.mass * GRAVITY / 60
    assert np.abs(impulses).max() > 0.3
    assert np.abs(measures.series["linear_momentum"][1:] - impulses).max() < 1e-9
    assert measures.figures["root_torque"] < 1e-9
    adrift = played(worm, phase, gravity=0.0, floor=False)
    assert np.ptp(measures_of(adrift).series["com"], axis=0).max() < 0.02 * np.ptp(adrift.vertices, axis=0).max()


@pytest.fixture(scope="module")
def bar(tmp_path_factory):
    """Half a metre long, and fixed by its top."""
    folder = tmp_path_factory.mktemp("bar")
    trimesh.creation.box(bounds=[(0, -0.5, 0), (0.08, 0, 0.08)]).export(folder / "bar.obj")
    (folder / "bar.toml").write_text(
        'mesh = "bar.obj"\nroot = "fixed"\nnodes = 150\nflesh = {stiffness = 2e5, poisson = 0.0, damping_rate = 60}\n'
        "bones.top = {start = [0.01, -0.001, 0.04], end = [0.07, -0.001, 0.04]}"
    )
    built = flesh.creature(file=InputFile(folder / "bar.toml")).creature
    return replace(built, fixed=built.cage.nodes[:, 1] > -0.005)


def test_a_hanging_bar_stretches_as_the_closed_form_says(bar):
    vertices = played(bar, REST, floor=False).vertices
    stretch = (vertices[0] - vertices[-1])[vertices[0, :, 1] < -0.4, 1]
    assert stretch == pytest.approx(1000 * GRAVITY * 0.5**2 / (2 * 2e5), rel=0.05)


@pytest.mark.parametrize("scales", [(1, 0, 1), (0, 0, 0), (1, -1, 1), (-0.5, 0.3, 0.5), "scrambled"])
def test_a_crushed_or_inverted_body_recovers(scales):
    worm = own("worm")
    footage = played(worm, {"duration": 0.05}, gravity=0.0, floor=False)
    states = footage.take.states.copy()
    places = footage.stage.view(states[-1]).places[:, :3]
    places[:] = np.random.default_rng(0).permutation(places) if scales == "scrambled" else places * scales
    again = flesh.script(worm, script={"phases": [{"duration": 1.5}]})
    healed = Footage(worm, flesh.resume(worm, replace(footage.take, states=states), again)).vertices[-1]
    fitted = trimesh.registration.procrustes(healed, worm.mesh.vertices, reflection=False, scale=False)[1]
    assert np.abs(fitted - worm.mesh.vertices).max() < 0.01 * worm.thickness


@pytest.mark.parametrize("name", ["worm", "fish"])
def test_a_hard_landing_shrinks_the_step_and_sinks_under_two_percent(name):
    creature = own(name)
    start = {"lift": 0.2, "velocity": [0, -6, 0], "turn": [40, 0, 0]}
    footage = played(creature, {"duration": 0.2}, start=start, fps=1000.0)
    measures = measures_of(footage)
    assert measures.series["step"].min() < measures.series["step"][1] / 2
    assert 0 < -footage.vertices[..., 1].min() <= measures.figures["deepest_sinking"] < 0.02 * creature.thickness


@pytest.mark.parametrize("friction", [0.2, 0.5])
def test_a_body_and_a_box_slide_as_far_as_coulomb_says(friction):
    box = {"size": 0.1, "position": [1, 0.05, 0], "velocity": [0.6, 0, 0.8]}
    footage = played(own("worm"), {"duration": 0.8}, friction=friction, start={"velocity": [0, 0, 1]}, objects=[box])
    assert measures_of(footage).figures["travel"] == pytest.approx(1 / (2 * friction * GRAVITY), rel=0.03)
    path = footage.thing_frames(0).positions
    assert path[-1] - path[0] == pytest.approx(np.array([0.6, 0, 0.8]) / (2 * friction * GRAVITY), rel=0.03, abs=3e-4)
    assert np.abs(path[-1] - path[-10]).max() < 1e-6


def test_a_body_stays_on_a_slope_within_its_friction_and_slides_beyond_it():
    def creep(friction):
        ramp = {"size": [1, 0.2, 4], "position": [0, -0.16, 0], "turn": [20, 0, 0], "fixed": True, "friction": friction}
        com = measures_of(
            played(own("worm"), {"duration": 1.0}, floor=False, start={"turn": [20, 0, 0]}, objects=[ramp])
        )
        return np.linalg.norm(com.series["com"][-1] - com.series["com"][-16]) * 4

    slope = np.radians(20)
    assert creep(0.5) < 1e-3
    assert creep(0.25) == pytest.approx(GRAVITY * (np.sin(slope) - 0.25 * np.cos(slope)) * 0.875, rel=0.05)


@pytest.mark.parametrize(("shape", "size", "share"), [("ball", 0.1, 5 / 7), ("capsule", [9, 0.1, 0.1], 2 / 3)])
def test_a_sliding_ball_or_roller_ends_up_rolling(shape, size, share):
    thing = {"shape": shape, "size": size, "position": [0, 0.05, 2], "velocity": [0, 0, 1]}
    path = played(own("worm"), REST, objects=[thing]).thing_frames(0).positions
    assert (path[-1, 2] - path[-2, 2]) * 60 == pytest.approx(share, rel=0.01)


def test_a_ball_and_the_body_that_it_hits_keep_their_momentum():
    worm = own("worm", "free", "xy")
    ball = {"shape": "ball", "size": 0.15, "position": [0.2, 0.01, 0.15], "velocity": [-2, 0, 0], "mass": 3.0}
    footage = played(worm, REST, gravity=0.0, floor=False, objects=[ball])
    measures, ball_velocity = measures_of(footage), np.diff(footage.thing_frames(0).positions[-2:], axis=0)[0] * 60
    assert measures.series["linear_momentum"][-1, 0] < -2
    assert measures.series["linear_momentum"][-1] + 3 * ball_velocity == pytest.approx([-6, 0, 0], abs=0.03)
    assert measures.figures["deepest_sinking"] < 0.02 * worm.thickness


def test_divergence_is_caught_and_explained():
    worm = own("worm")
    snap = {"name": "snap", "mode": "keyframes", "duration": 0.1, "keys": [{"time": 0.0001, "pose": [9e4] * 6}]}
    with pytest.raises(InputError, match=r'diverged after 0.400 s, in phase 2 \("snap"\): .*Give the keys more time'):
        played(worm, REST, snap)
    with pytest.raises(InputError, match=r"a step of 0.01 s would diverge: this flesh is stable up to 0.002"):
        played(worm, REST, step=0.01)
