"""Flesh on skinned characters, against a closed form, trimesh's volumes and the independent glTF evaluator."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import trimesh
from scipy.spatial import KDTree
from trimesh.triangles import mass_properties

import kinograph
import kinograph_kinodynamics as kd
from kinograph import InputError, InputFile
from kinograph.mechanics import skinned_vertices
from kinograph.model import Appearance, Mesh, MeshMotion, Motion, Skeleton, Skin, joined_faces
from kinograph.systems import States
from kinograph.testing import through_cache
from kinograph_flesh import describe_jiggle, jiggle
from kinograph_flesh._jiggle.system import JiggleSystem, Shaking
from kinograph_flesh._jiggle.tissue import POISSON, Tissue
from kinograph_flesh._physics.elements import stable_step
from kinograph_formats.plugin import read, write_corrected
from support.flesh import block
from support.gltf_reference import Reference
from support.gltf_samples import odd_rig

PUDGE = Path(__file__).parents[2] / "characters" / "pudge.glb"
COARSE = 150


def skinned(motion, appearance):
    return np.hstack([skinned_vertices(mesh, motion) for mesh in appearance.meshes])


def played(motion, appearance, **settings):
    """The vertices of one whole simulation, and their displacements from the skin."""
    system = jiggle(motion, appearance, **{"nodes": COARSE} | settings)
    vertices = system.points(system.simulate_fully())
    return vertices, vertices - skinned(motion, appearance)


def lengths(vectors):
    return np.linalg.norm(vectors, axis=-1)


def volume_error(vertices, source, faces):
    volumes = [
        [mass_properties(frame[faces], skip_inertia=True).volume for frame in each] for each in (vertices, source)
    ]
    return np.abs(np.divide(*volumes) - 1).max()


def glb_miss(data, vertices, unit=1.0, frames=4):
    """How far the evaluator's vertices are from these at some frames, and what it read."""
    reference = Reference(data)
    times = np.linspace(*reference.span(0), len(vertices))
    rows = np.linspace(0, len(vertices) - 1, frames).astype(int)
    return max(lengths(np.vstack(reference.surfaces(0, times[n])) * unit - vertices[n]).max() for n in rows), reference


@pytest.fixture(scope="module")
def pudge():
    return read(file=InputFile(PUDGE))


@pytest.fixture(scope="module")
def system(pudge):
    return jiggle(*pudge, nodes=COARSE)


@pytest.fixture(scope="module")
def result(pudge):
    return played(*pudge, nodes=600)


def test_a_shaken_column_moves_as_the_wave_equation_says():
    """Its bone stands it up and shakes it lengthwise: u'' = (E / rho) u_xx - d u' - a, with u(0) = u_x(L) = 0."""
    length, modulus, damper, omega, fps, push = 1.0, 2e4, 4.0, 4.5, 240.0, 0.02
    cage, times = block((48, 1, 1), (length, 0.02, 0.02)), np.arange(1300) / fps
    free = cage.nodes[:, 0] > 0
    steps = int(np.ceil(1 / fps / stable_step(cage, modulus, POISSON)))
    tissue = Tissue(cage, modulus, np.column_stack([free / cage.masses, 0 * free, damper * free]), steps)
    along, turn = [0, 1, 0], [0, 0, 0.5**0.5, 0.5**0.5]
    kicks = -push / fps * np.sin(omega * times)[:, None, None] * np.outer(free, along)
    pairs, turns = np.zeros((len(cage.elements), 2), int), np.tile(np.array(turn, float), (len(times), 1, 1))
    shaking = Shaking(tissue, kicks, np.ones(kicks.shape[:2]), turns, pairs, pairs + 0.5, (1.0, 1.0, 1.0))
    motion = Motion(Skeleton(("a",), [-1], [[0, 0, 0]], [], np.zeros((0, 3)), []), np.zeros((len(times), 0)), fps)
    every = np.arange(len(free))
    bar = JiggleSystem(motion, (), {}, cage, every, 0 * every, shaking, 0, offsets=np.zeros((0, len(free), 3)))

    tip = bar.simulate_fully()[:, 1:].reshape(kicks.shape)[:, cage.nodes[:, 0] == length].mean(axis=1) @ along
    square = omega**2 - 1j * damper * omega
    wanted = push / square * (1 - 1 / np.cos(np.sqrt(square * 1000 / modulus) * length))
    settled = times > 4
    assert np.abs(tip - (wanted * np.exp(1j * omega * times)).imag)[settled].max() < 0.03 * abs(wanted)


def test_a_belly_lags_wobbles_and_settles(pudge, result):
    vertices, moves = result
    belly = moves[:, vertices[0, :, 2].argmax()]
    assert 0.02 < lengths(belly).max() < 0.1
    assert belly[33, 1] < -0.02  # It goes on down as the legs take the landing.
    assert np.count_nonzero(np.diff(np.sign(belly[92:110, 0]))) >= 3
    assert lengths(moves[:6]).max() < 1e-12
    assert lengths(moves[-1]).max() < 1e-3
    assert volume_error(vertices[::3], (vertices - moves)[::3], joined_faces(pudge.appearance.meshes)) < 0.03


def test_seams_soles_and_the_skull_hold(result):
    vertices, moves = result
    source = vertices - moves
    first, second = KDTree(source[0]).query_pairs(1e-6, output_type="ndarray").T
    assert len(first) > 20
    assert lengths(vertices[:, first] - vertices[:, second]).max() < 1e-5
    assert lengths(moves[source[..., 1] < source[..., 1].min() + 0.01]).max() < 1e-9
    assert vertices[..., 1].min() >= source[..., 1].min() - 1e-9
    assert lengths(moves[:, source[0, :, 1] > 1.3]).max() < 0.004


def test_stillness_steady_travel_and_full_tension_give_the_skin(pudge):
    motion, appearance = pudge
    still = np.tile(motion.poses[34], (12, 1))
    rising = still + np.outer(np.arange(12), motion.skeleton.dof_slides) * 0.1
    for poses, tension in (still, 0.6), (still[:1], 0.6), (rising, 0.6), (motion.poses[30:42], 1):
        assert lengths(played(motion.with_poses(poses), appearance, tension=tension)[1]).max() < 1e-12


def test_tension_goes_by_region(pudge):
    vertices, moves = played(*pudge, tension={"default": 1, "Tail": 0.3}, nodes=400)
    depths = (vertices - moves)[0, :, 2]
    assert not moves[:, depths > 0.1].any()
    assert lengths(moves[:, depths < -0.6]).max() > 0.01
    with pytest.raises(InputError, match='Did you mean "Tail"'):
        jiggle(*pudge, tension={"Tale": 0.2})


def test_a_mouse_and_a_giant_look_alike():
    mouse, giant = (played(*read(file=InputFile(PUDGE), unit=scale))[1] / scale for scale in (0.03, 40))
    assert lengths(mouse - giant).max() < 1e-3


@pytest.mark.parametrize("fps", [8, 30, 240])
def test_snaps_and_teleports_stay_bounded(pudge, fps):
    motion, appearance = pudge
    random = np.random.default_rng(0)
    poses = np.repeat(random.uniform(-1, 1, (12, motion.skeleton.dof_count)), 3, axis=0)
    poses[:, motion.skeleton.dof_slides] *= 50
    moves = played(replace(motion, poses=poses, fps=fps), appearance, tension=0, damping=0.05)[1]
    assert 0 < lengths(moves).max() < 0.2


def test_a_frame_alone_is_that_frame_of_a_whole_run(system):
    window = kd.window(system)
    whole = kd.simulate(system, window).values
    assert np.array_equal(through_cache(system).simulate([90, 35], window.seconds), whole[[90, 35]])
    assert lengths(system.points(whole) - system.points(system.simulate_fully())).max() <= window.threshold


@pytest.mark.parametrize("count", [20, 21])
def test_a_loop_has_no_seam(pudge, count):
    motion, appearance = pudge
    twisting = np.outer(np.sin(np.arange(100) * np.pi / 10), motion.poses[75] - motion.poses[69]) / 3 + motion.poses[0]
    steady = played(motion.with_poses(twisting), appearance, loop=False)[1][60 : 60 + count]
    looped = played(motion.with_poses(twisting[:count]), appearance)[1]
    assert lengths(looped - steady).max() < 0.05 * lengths(steady).max()


def test_pins_and_targets_are_met(pudge, system):
    window = kd.window(system, seconds=0.6)
    others = {"point": "TailEnd", "time": 2.7, "offset": [0, 0.05, 0]}, {"pose": "source", "time": 1.85}
    targets = kd.targets(system, pins="Belly@1.1", targets=others)
    corrected, target_results, _ = kd.meet_targets(system, window, targets, width=0.5)
    assert all(item.met and item.before.distance > 0.005 for item in target_results.items)
    vertices, source = corrected.points(corrected.simulate([33, 81], 0.6)), skinned(*pudge)
    belly, tail = system.point("Belly"), system.point("TailEnd")
    assert lengths(vertices[0, belly] - source[33, belly]) < 1e-4
    assert lengths(vertices[1, tail] - source[81, tail] - [0, 0.05, 0]) < 1e-4
    with pytest.raises(InputError, match="cannot stop or pose"):
        kd.targets(system, targets={"pose": 0.5, "time": 1.0})


def test_props_and_scenery_stay_out_of_the_cage(pudge, system):
    motion, appearance = pudge
    box = trimesh.creation.box((30, 0.1, 30))
    ground = Mesh(box.vertices - [0, 0.06, 0], box.faces, "ground")
    carried = replace(Skin.fixed(8), joints=np.array([motion.skeleton.index("LeftArm")]))
    sword = Mesh(box.vertices * [0.002, 8, 0.002] + [0.4, 0, 0], box.faces, "sword", carried)
    dressed = replace(appearance, meshes=(ground, *appearance.meshes, sword))
    flesh = jiggle(motion, dressed, nodes=COARSE)
    assert np.allclose(flesh.cage.nodes, system.cage.nodes)
    assert np.allclose(flesh.shaking.limits, system.shaking.limits)
    moves = flesh.points(flesh.simulate([34], 0.5))[0] - skinned(motion.with_poses(motion.poses[[34]]), dressed)[0]
    assert not moves[:8].any()
    assert not moves[-8:].any()
    assert lengths(moves).max() > 0.02


def test_a_clip_with_no_mesh_is_refused(pudge):
    with pytest.raises(InputError, match="no mesh"):
        jiggle(pudge.motion, Appearance(pudge.motion.skeleton.names))


def test_correctives_join_a_rig_s_own_morphs_and_skins(tmp_path):
    (path := tmp_path / "odd.glb").write_bytes(odd_rig().glb())
    motion, appearance = read(file=InputFile(path), unit=1.0, up="y")
    source = skinned(motion, appearance)
    wanted = source + 0.01 * np.random.default_rng(0).standard_normal(source.shape)
    output = write_corrected(MeshMotion(appearance.meshes, wanted, motion.fps), motion, appearance, tolerance=1e-4)
    miss, reference = glb_miss(output.files["{stem}.glb"], wanted)
    assert miss < 1e-4
    assert len(reference.gltf.skins) == 2
    assert len(reference.gltf.animations) == 1


def test_correctives_hold_only_the_vertices_that_need_them(pudge, result):
    motion, appearance = pudge.motion, pudge.appearance
    wanted = result[0].astype(np.float32)
    (data,) = write_corrected(MeshMotion(appearance.meshes, wanted, motion.fps), motion, appearance).files.values()
    miss, reference = glb_miss(data, wanted)
    assert miss < 4e-4
    primitives = [primitive for mesh in reference.gltf.meshes for primitive in mesh.primitives]
    dense = sum(12 * reference.gltf.accessors[n].count for p in primitives for t in p.targets for n in t.values())
    assert len(data) < 0.7 * dense


def test_a_collapsed_skin_is_written_without_its_rig():
    skeleton = Skeleton(("a", "b"), [-1, 0], np.zeros((2, 3)), [1], [[0, 1, 0]], [False])
    box, motion = trimesh.creation.box(), Motion(skeleton, [[0], [np.pi / 2], [np.pi]], 30.0)
    skin = Skin([0, 1], np.tile(np.eye(3, 4), (2, 1, 1)), np.tile([0, 1], (8, 1)), np.full((8, 2), 0.5))
    appearance = Appearance(skeleton.names, (Mesh(box.vertices, box.faces, "box", skin),))
    wanted = skinned(motion, appearance) + 0.01
    (data,) = write_corrected(MeshMotion(appearance.meshes, wanted, 30.0), motion, appearance).files.values()
    miss, reference = glb_miss(data, wanted)
    assert miss < 4e-4
    assert not reference.gltf.skins


def test_the_pipeline_writes_a_rigged_glb_that_plays_as_its_npz(tmp_path):
    assert kinograph.run("jiggle", out=tmp_path, cache=tmp_path / "cache", nodes=COARSE, window=0.2, pictures=False).ok
    arrays = np.load(tmp_path / "pudge.npz")
    miss, reference = glb_miss((tmp_path / "pudge.glb").read_bytes(), arrays["vertices"])
    assert miss < 4e-4
    assert [node.name for node in reference.gltf.nodes] == [n.name for n in Reference(PUDGE.read_bytes()).gltf.nodes]
    (row,) = csv.DictReader((tmp_path / "summary.csv").read_text().splitlines())
    source = skinned(*read(file=InputFile(PUDGE)))
    assert float(row["displacement"]) == pytest.approx(lengths(arrays["vertices"] - source).max(), abs=1e-5)
    error = volume_error(arrays["vertices"], source, arrays["faces"])
    assert abs(float(row["volume_ratio"]) - 1) == pytest.approx(error, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "clip"),
    [
        ("gltf/fox.glb", "Walk"),
        ("gltf/fox.glb", "Run"),
        ("gltf/cesium_man.glb", None),
        ("fbx/kenney_character_maya.fbx", None),
    ],
)
def test_real_characters_wobble_keep_their_volume_and_loop(data, name, clip):
    motion, appearance = read(file=InputFile(data / name, clip))
    system = jiggle(motion, appearance)
    states = States(np.arange(motion.frame_count), system.simulate_fully())
    flesh, source = kd.to_mesh_motion(system, states), skinned(motion, appearance)
    moves = flesh.vertices - source
    assert 0.01 < lengths(moves).max() < 0.06
    assert lengths(moves[-1] - moves[0]).max() < 1e-3
    assert volume_error(flesh.vertices, source, flesh.faces) < 0.05
    assert describe_jiggle(system, states).columns["loop"]
    (written,) = write_corrected(flesh, motion, appearance).files.values()
    miss, reference = glb_miss(written, flesh.vertices, motion.origin.unit if "gltf" in name else 1.0)
    assert miss < 4e-4
    assert reference.gltf.skins
