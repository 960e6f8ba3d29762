from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lsim

from kinograph import InputError, InputFile
from kinograph.mechanics import skinned_vertices
from kinograph.model import Body, Motion, PointTarget, Skeleton, Targets
from kinograph.testing import run_node
from kinograph_formats.plugin import read
from kinograph_kinodynamics import attach, meet_targets, simulate, skeleton, window
from kinograph_rig.plugin import body as body_of
from support.clips import reread

CHARACTERS = Path(__file__).parents[2] / "characters"
HAT = InputFile(CHARACTERS / "hat.toml")
ROD = '[[strands]]\nname = "rod"\njoint = "cart"\nlinks = 1\npoints = [[0, 0, 0, 0.01], [0, -0.5, 0, 0.01]]\n'


def driver(path, part=None, **settings):
    motion = read(file=InputFile(path, part)).motion
    return skeleton(motion, body_of(motion), **settings)


def on_a_cart(path, text, folder, **settings):
    (file := folder / "thing.toml").write_text(text)
    rig = Skeleton(("cart",), [-1], np.zeros((1, 3)), [0], [[1, 0, 0]], [True])
    body = Body(np.ones(1), np.zeros((1, 3)), np.eye(3)[None])
    return attach(skeleton(Motion(rig, path[:, None], 500.0), body, tension=1), thing=InputFile(file), **settings)


def distance(system, states, others):
    return np.linalg.norm(system.points(states) - system.points(others), axis=2).max()


@pytest.mark.parametrize("ratio", [0.2, 1.0, 2.5])
def test_a_rod_on_a_cart_swings_as_the_closed_form_says(tmp_path, ratio):
    times, omega = np.arange(600) / 500, 2 * np.pi * 1.5 / 0.7
    system = on_a_cart(0.002 * (1 - np.cos(9 * times)), ROD, tmp_path, damping=ratio).system
    # The tip of a thin rod lags by 3/2 of what a point mass would.
    expected = lsim(([-1.5], [1, 2 * ratio * omega, omega**2]), 0.002 * 81 * np.cos(9 * times), times)[1]
    lags = system.points(system.simulate_fully()) - system.points(system.motion.poses)
    assert np.abs(lags[:, system.point("rod_tip"), 0] - expected).max() < 0.03 * np.abs(expected).max()
    assert system.modes().frequencies.min() == pytest.approx(omega, rel=0.01)


@pytest.mark.parametrize("body_tension", [1.0, 0.5])
def test_a_hat_is_steered_by_the_body_alone(body_tension):
    source = driver(CHARACTERS / "walk.bvh", tension=body_tension)
    system = run_node(attach, source, thing=HAT).system
    chosen, own = window(system), source.motion.skeleton.dof_count
    states = simulate(system, chosen).values
    assert distance(system, states, system.simulate_fully()) < chosen.threshold
    assert np.abs(states[:, own:]).max() > 0.02
    assert np.allclose(states[:, :own], source.motion.poses) == (body_tension == 1)
    for frame in 97, 3, 50:
        assert np.array_equal(system.simulate(np.array([frame]), chosen.seconds)[0], states[frame])

    tip = system.point("hat_tip")
    wanted = system.points(states)[60, tip] + [0.1, -0.05, 0.15]
    edited, *_ = meet_targets(system, chosen, Targets((PointTarget(60, "hat_tip", tuple(wanted)),)))
    assert not edited.motion.poses[:, own:].any()
    # The corrected body alone, given a new hat, puts the tip there.
    again = attach(replace(source, motion=source.motion.with_poses(edited.motion.poses[:, :own])), thing=HAT).system
    assert np.linalg.norm(again.points(again.simulate(np.array([60]), chosen.seconds))[0, tip] - wanted) < 1e-4


def test_a_things_surface_is_closed_and_follows_its_tip(tmp_path):
    import trimesh

    system, _, appearance = on_a_cart(0.1 * np.sin(np.arange(200) / 30), ROD, tmp_path)
    (mesh,), states = appearance.meshes, system.simulate_fully()
    solid = trimesh.Trimesh(mesh.vertices, mesh.faces)
    assert solid.is_watertight
    assert solid.volume == pytest.approx(np.pi * 0.01**2 * 0.5, rel=0.02)
    tips = skinned_vertices(mesh, system.motion.with_poses(states))[:, -1]
    assert np.allclose(tips, system.points(states)[:, system.point("rod_tip")])


@pytest.mark.parametrize(
    ("name", "part", "chain", "tip"),
    [
        ("gltf/fox.glb", "Run", "tail", "b_Tail03_014"),
        ("bvh/dog_walk_run.bvh", None, "tail", "b_Tail009"),
        ("bvh/dog_walk_run.bvh", None, "Dog_LeftTail001", "Dog_LeftTail009"),  # It weighs nothing.
    ],
)
def test_real_tails_swing_and_meet_targets(data, tmp_path, name, part, chain, tip):
    source = driver(data / name, part, tension=1)
    system = attach(source, chains=(chain,)).system
    chosen, frame, point = window(system), system.frame_count * 2 // 3, system.point(tip)
    states = simulate(system, chosen).values
    assert distance(system, states, system.simulate_fully()) < chosen.threshold
    assert distance(system, states, system.motion.poses) > 0.03
    wanted = system.points(states)[frame, point] + [0.02, 0.02, 0]
    edited, *_ = meet_targets(system, chosen, Targets((PointTarget(frame, tip, tuple(wanted)),)))
    again = (
        attach(replace(source, motion=reread(edited.motion, tmp_path)), chains=(chain,)).system if not part else edited
    )
    assert np.linalg.norm(again.points(again.simulate(np.array([frame]), chosen.seconds))[0, point] - wanted) < 1e-4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"cart"', '"kart"', r'thing.toml:1: strand "rod": there is no joint or part "kart". Did you mean "cart"'),
        ("-0.5", "0", "each point must be at another place"),
        ("links", "link", r'thing.toml:4: .*Did you mean "links"'),
        ("0.01]]", "-1]]", "thing.toml:5: .*greater than 0"),
        (ROD, ROD * 2, 'there is a joint "rod_1" already'),
    ],
)
def test_a_faulty_thing_is_explained(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        on_a_cart(np.zeros(5), ROD.replace(old, new), tmp_path)


@pytest.mark.parametrize(
    ("chains", "message"),
    [
        (["Hips"], "carries the whole body"),
        (["tail"], "no part or joint"),
        (["Head tip"], "no bone"),
        ((), "nothing to"),
    ],
)
def test_a_faulty_chain_is_explained(chains, message):
    with pytest.raises(InputError, match=message):
        attach(driver(CHARACTERS / "walk.bvh"), chains=tuple(chains))
