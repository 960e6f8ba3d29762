from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lsim
from scipy.spatial.transform import Rotation

from kinograph import InputError, InputFile
from kinograph.mechanics import skinned_vertices
from kinograph.model import Appearance, Mesh, Morphs, PointTarget, Targets
from kinograph.systems import Edits
from kinograph.testing import run_node
from kinograph_formats.plugin import read
from kinograph_kinodynamics import meet_targets, shape, window
from support.soft import sheet


def vertices(system, states):
    return system.points(states)[:, system.particles.owners]


def source_of(motion, appearance):
    return np.concatenate([skinned_vertices(mesh, motion) for mesh in appearance.meshes], axis=1)


def lag_of_spring(path, fps, hertz, ratio):
    """SciPy's exact response to a path that is straight between frames, starting at its velocity."""
    omega, times = 2 * np.pi * hertz, np.arange(len(path)) / fps
    path = path - path[0] - (path[1] - path[0]) * fps * times
    return lsim(([-1, 0, 0], [1, 2 * ratio * omega, omega**2]), path, times)[1]


@pytest.mark.parametrize("ratio", [0.1, 1.0, 3.0])
@pytest.mark.parametrize(("hertz", "fps"), [(2.0, 24.0), (90.0, 24.0), (4.0, 240.0)])
def test_without_cohesion_each_vertex_is_a_mass_on_a_spring(ratio, hertz, fps):
    clip = sheet(3, fps=fps)
    system, source = shape(*clip, tension=1 - 1.5 / hertz, damping=ratio, cohesion=0), source_of(*clip)
    lags = vertices(system, system.simulate_fully()) - source
    assert np.abs(lags[:, 7, 2] - lag_of_spring(source[:, 7, 2], fps, hertz, ratio)).max() < 1e-9


def test_shape_matching_agrees_with_a_plain_simulation_of_one_cluster():
    clip = sheet(4, 30, morphs=2)
    system, source = shape(*clip, tension=0, cohesion=4, reach=10), source_of(*clip)
    (mesh,), omega, steps = clip[1].meshes, 3 * np.pi, 100
    masses, step = np.bincount(mesh.faces.ravel()).astype(float), 1 / (30 * steps)
    places, speeds = source[0], (source[1] - source[0]) * 30
    for frame in range(29):
        pace = (source[frame + 1] - source[frame]) * 30
        for share in np.arange(steps):
            goal = source[frame] + pace * step * share
            centre, rest = np.average(places, 0, masses), goal - np.average(goal, 0, masses)
            matched = centre + Rotation.align_vectors(places - centre, rest, masses)[0].apply(rest)
            speeds = speeds + step * (
                omega**2 * (goal - places + 4 * (matched - places)) + 0.6 * omega * (pace - speeds)
            )
            places = places + step * speeds
    found = vertices(system, system.simulate_fully())[-1]
    unmatched = shape(*clip, tension=0, cohesion=0)
    assert np.abs(found - places).max() < 0.003
    assert np.abs(vertices(unmatched, unmatched.simulate_fully())[-1] - places).max() > 0.03


def test_cohesion_does_not_resist_a_rigid_lag():
    motion, appearance = sheet(12)
    carried = motion.with_poses(motion.poses * [1, 1, 1, 0, 0])
    plain = replace(appearance, meshes=(replace(appearance.meshes[0], morphs=None),))
    loose, bound = (shape(carried, plain, cohesion=cohesion).simulate_fully() for cohesion in (0, 10))
    assert np.abs(loose - bound).max() < 1e-10


def test_a_frame_alone_equals_the_whole_run_and_edits_keep_to_their_window():
    motion, appearance = sheet(7, 80)
    system = run_node(shape, replace(motion, lead_in=3), appearance, tension={"bend": 0.2})
    whole, random = system.simulate(np.arange(80), 0.4), np.random.default_rng(1)
    for frame in random.permutation(80)[:20]:
        assert np.array_equal(system.simulate(np.array([frame]), 0.4)[0], whole[frame])
    assert np.array_equal(whole[:4], system.kinematic(np.arange(4)))
    assert np.allclose(system.simulate(np.array([79]), 10.0)[0], system.simulate_fully()[79], atol=1e-12)

    offsets = 0.01 * random.normal(size=(2, 5, whole.shape[1]))
    changed = (system.edited(30, offsets[0]).simulate(np.arange(80), 0.4) != whole).any(axis=1)
    assert np.flatnonzero(changed).tolist() == list(range(30, 47))
    twice = system.edited(28, offsets[0])
    trials = twice.simulate(np.array([33, 40]), 0.4, Edits(30, offsets))
    assert np.array_equal(trials[1], twice.edited(30, offsets[1]).simulate(np.array([40]), 0.4)[0])
    moved = twice.edited(30, offsets[1]).kinematic(np.array([31])) - system.kinematic(np.array([31]))
    assert np.allclose(moved, offsets[0, 3] + offsets[1, 1])


def test_seams_stay_shut_and_lips_part():
    motion, appearance = sheet(5)
    (mesh,) = appearance.meshes

    def cut(faces, name):
        kept, numbers = np.unique(faces, return_inverse=True)
        skin = replace(mesh.skin, bones=mesh.skin.bones[kept], weights=mesh.skin.weights[kept])
        morphs = replace(mesh.morphs, offsets=mesh.morphs.offsets[:, kept])
        return Mesh(mesh.vertices[kept], numbers.reshape(-1, 3), name, skin, morphs)

    lower, upper = cut(mesh.faces[:16], "lower"), cut(mesh.faces[16:], "upper")
    system = shape(motion, Appearance(appearance.joint_names, (lower, upper)), tension={"lower": 1, "up*": 0})
    found = vertices(system, system.simulate_fully())
    assert np.array_equal(found[:, 10:15], found[:, 15:20])
    assert np.abs(found[:, :10] - skinned_vertices(lower, motion)[:, :10]).max() < 1e-12
    assert np.abs(found[:, 15:] - skinned_vertices(upper, motion)).max() > 0.02

    opening = Morphs(("open",), np.full((1, 15, 3), 0.1), np.zeros(1), np.zeros((1, 1)))
    lips = replace(lower, morphs=None), replace(upper, morphs=opening)
    assert len(shape(motion, Appearance(appearance.joint_names, lips)).particles.members) == 30


def test_lag_blends_evenly_over_the_edge_of_a_region():
    motion, appearance = sheet(3, 240, fps=120.0)
    falling = motion.with_poses(np.outer(motion.times**2 / 2, [0, -1, 0, 0, 0]))
    plain = replace(appearance, meshes=(replace(appearance.meshes[0], morphs=None),))
    system = shape(falling, plain, tension={"default": 1, "bend": 0}, damping=1, cohesion=0)
    lags = (vertices(system, system.simulate_fully()) - source_of(falling, plain))[-1, :, 1]
    assert lags == pytest.approx(np.repeat([0, 0.5, 1], 3) / (3 * np.pi) ** 2, rel=0.002, abs=1e-12)


@pytest.mark.parametrize(("name", "part"), [("morph_targets.gltf", None), ("robot_expressive.glb", "Punch")])
def test_real_files_are_followed(data, name, part):
    clip = read(file=InputFile(data / "gltf" / name, part))
    system = shape(*clip)
    assert np.abs(vertices(system, system.kinematic(np.arange(system.frame_count))) - source_of(*clip)).max() < 1e-9
    assert len(system.particles.members) < len(system.particles.owners)


@pytest.mark.parametrize("seed", range(8))
def test_the_modes_alone_give_a_window_that_suffices(seed):
    random = np.random.default_rng(seed)
    system = shape(
        *sheet(6, 200, fps=random.choice([24.0, 60.0]), seed=seed),
        tension={"default": random.uniform(0.3, 1), "ripple0": random.uniform(0, 0.8)},
        damping=[0.15, 0.4, 1.0, 2.0][seed % 4],
        cohesion=random.uniform(0, 5),
        reach=0.6,
    )
    chosen, every, full = window(system), np.arange(200), system.simulate_fully()

    def error(seconds):
        return np.linalg.norm(system.points(system.simulate(every, seconds) - full), axis=2).max()

    assert error(chosen.estimate) < chosen.threshold < error(chosen.estimate / 4)
    assert chosen.seconds <= chosen.estimate + 1 / system.fps


def test_a_target_on_a_vertex_is_met_by_a_smooth_edit():
    system = shape(*sheet(21))
    chosen, point = window(system), system.point("220")
    wanted = system.points(system.kinematic(np.array([30])))[0, point] + [0, 0, 0.05]
    edited, *_ = meet_targets(system, chosen, Targets((PointTarget(30, "220", tuple(wanted), (0, 0, 0)),)))
    before, now = vertices(edited, edited.simulate(np.array([29, 30]), chosen.seconds))
    assert np.linalg.norm(now[220] - wanted) < 1e-4
    assert np.linalg.norm(now[220] - before[220]) * 30 < 0.01
    moved = np.linalg.norm(now - vertices(system, system.simulate(np.array([30]), chosen.seconds))[0], axis=1)
    assert moved[221] > 0.7 * moved[220] > 100 * moved[0]


def test_wrong_names_are_explained():
    motion, appearance = sheet(3)
    with pytest.raises(InputError, match=r'"ripple", which is no mesh, joint or morph target\. Did you mean "ripple'):
        shape(motion, appearance, tension={"ripple": 0})
    with pytest.raises(InputError, match="a vertex from 0 to 8, or a morph target"):
        shape(motion, appearance).point("9")
    with pytest.raises(InputError, match="no mesh to make soft"):
        shape(motion)
