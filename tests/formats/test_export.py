"""Exported files, as MuJoCo, pybvh and pygltflib read them."""

import io
import struct
import time
from dataclasses import replace
from functools import cache
from pathlib import Path

import mujoco
import numpy as np
import pybvh
import pygltflib
import pytest
from scipy.spatial.transform import Rotation

from kinograph import InputError
from kinograph.mechanics import Dynamics, forward_kinematics, joint_positions, point_positions
from kinograph.model import Capsule, Character, Motion
from kinograph.testing import run_node, sample
from kinograph_formats import glb_bytes, mjcf_bytes, npz_bytes, plugin, read_bvh
from kinograph_rig import read_character
from support.trees import random_tree

FPS = 240
SHIPPED = ["gymnast", "human", "luxo"]
TREES = ["tree0", "tree1", "tree2", "free3", "free4"]
Z_UP = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])


@cache
def figure(name):
    if name in SHIPPED:
        return read_character(Path(__file__).parents[2] / "characters" / f"{name}.toml")
    rng = np.random.default_rng(int(name[-1]))
    skeleton, body = random_tree(rng, 12)
    if name.startswith("free"):
        rest = skeleton.dof_joints > 0
        skeleton = replace(
            skeleton,
            dof_joints=np.r_[[0] * 6, skeleton.dof_joints[rest]],
            dof_axes=np.vstack([*Rotation.random(2, rng).as_matrix(), skeleton.dof_axes[rest]]),
            dof_slides=np.r_[[True] * 3, [False] * 3, skeleton.dof_slides[rest]],
        )
    solid = np.trace(body.inertias, axis1=1, axis2=2)[:, None, None] * np.eye(3) - body.inertias
    shapes = [Capsule(j, (0, 0, 0), tuple(rng.normal(size=3) * 0.05), *rng.uniform(0.01, 0.1, 2)) for j in range(12)]
    count = skeleton.dof_count
    body = replace(body, inertias=solid, shapes=tuple(shapes))
    return Character(name, skeleton, body, tuple(f"q{n}" for n in range(count)), [(-np.inf, np.inf)] * count)


def waves(name, times):
    """Poses, velocities and accelerations of a smooth motion in which the root's first turn makes a somersault."""
    skeleton, times = figure(name).skeleton, times[:, None]
    size, rate, phase = np.random.default_rng(0).uniform([0.1, 1, 0], [0.6, 6, 6], (skeleton.dof_count, 3)).T
    spin = 7.0 * (np.arange(skeleton.dof_count) == skeleton.turns(0).start)
    wave = size * np.sin(rate * times + phase)
    return wave + spin * times, size * rate * np.cos(rate * times + phase) + spin, -wave * rate**2


@cache
def exported(name, fps=FPS, frames=FPS):
    motion = Motion(figure(name).skeleton, waves(name, np.arange(frames) / fps)[0], fps)
    files = plugin.export(figure(name), motion).files
    return motion, {key.removeprefix("{stem}."): content for key, content in files.items()}


def load(xml):
    warnings = []
    mujoco.set_mju_user_warning(warnings.append)
    try:
        model = mujoco.MjModel.from_xml_string(xml.decode())
        data = mujoco.MjData(model)
        mujoco.mj_resetDataKeyframe(model, data, 0)
        mujoco.mj_forward(model, data)
    finally:
        mujoco.set_mju_user_warning(None)
    assert not warnings
    return model, data


def qpos_of(npz):
    return np.load(io.BytesIO(npz), allow_pickle=False)["qpos"]


def test_the_node_writes_four_files_that_never_change(monkeypatch):
    motion, files = exported("human")
    monkeypatch.setattr(time, "time", lambda: 2e9)
    assert run_node(plugin.export, figure("human"), motion).files == {f"{{stem}}.{k}": v for k, v in files.items()}
    arrays = np.load(io.BytesIO(files["npz"]), allow_pickle=False)
    assert list(files) == ["bvh", "glb", "xml", "npz"]
    assert (arrays["format"], arrays["fps"], arrays["qpos"].shape) == (1, FPS, (FPS, 23))


def test_a_motion_of_another_character_is_refused():
    with pytest.raises(InputError, match='not on the skeleton of "luxo"'):
        plugin.export(figure("luxo"), exported("human")[0])


@pytest.mark.parametrize("name", SHIPPED + TREES)
def test_mujoco_has_our_links_in_our_places(name):
    (motion, files), body = exported(name), figure(name).body
    (model, data), qpos = load(files["xml"]), qpos_of(files["npz"])
    ids = [model.body(link).id for link in motion.skeleton.names]
    assert model.opt.gravity.tolist() == [0, 0, -9.81]
    assert model.body_mass[ids].tolist() == body.masses.tolist()
    assert not np.any([model.dof_armature, model.dof_damping, model.dof_frictionloss])
    assert (model.jnt_type[0] == mujoco.mjtJoint.mjJNT_FREE) == (np.count_nonzero(motion.skeleton.dof_joints == 0) == 6)
    np.testing.assert_allclose(model.key_qpos[0], qpos[0], atol=1e-14)
    assert np.abs(np.diff(qpos, axis=0)).max() < 0.05
    for frame in range(0, FPS, 20):
        data.qpos = qpos[frame]
        mujoco.mj_kinematics(model, data)
        (places,), (turns,) = forward_kinematics(motion.skeleton, motion.poses[[frame]])
        turns, axes = Z_UP @ turns, data.ximat[ids].reshape(-1, 3, 3)
        np.testing.assert_allclose(data.xpos[ids], places @ Z_UP.T, atol=1e-12)
        centres = places @ Z_UP.T + np.einsum("jab,jb->ja", turns, body.centres)
        np.testing.assert_allclose(data.xipos[ids][body.masses > 0], centres[body.masses > 0], atol=1e-12)
        theirs = axes * model.body_inertia[ids, None] @ axes.mT
        np.testing.assert_allclose(theirs, turns @ body.inertias @ turns.mT, atol=1e-12)


def root_wrenches(name, fps, frames):
    """MuJoCo's, from differences of qpos, and ours from exact rates: force, then torque about the origin."""
    _, files = exported(name, fps, frames)
    (model, data), qpos = load(files["xml"]), qpos_of(files["npz"])
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT.value
    chosen, theirs = np.linspace(1, frames - 2, 12).astype(int), []
    for frame in chosen:
        before, after = np.zeros((2, model.nv))
        mujoco.mj_differentiatePos(model, before, 1 / fps, qpos[frame - 1], qpos[frame])
        mujoco.mj_differentiatePos(model, after, 1 / fps, qpos[frame], qpos[frame + 1])
        data.qpos, data.qvel, data.qacc = qpos[frame], (before + after) / 2, (after - before) * fps
        mujoco.mj_inverse(model, data)
        mujoco.mj_rnePostConstraint(model, data)
        torque, force = data.cfrc_int[1].reshape(2, 3)
        theirs.append(np.r_[force @ Z_UP, (torque + np.cross(data.subtree_com[1], force)) @ Z_UP])
    ours = Dynamics(figure(name).skeleton, figure(name).body).aggregate_force(*waves(name, chosen / fps))
    return np.array(theirs), ours


@pytest.mark.parametrize("name", SHIPPED + TREES)
@pytest.mark.parametrize(("fps", "frames", "tolerance"), [(FPS, FPS, 1e-4), (10_000, 1000, 1e-7)])
def test_mujocos_root_wrench_is_our_aggregate_force(name, fps, frames, tolerance):
    theirs, ours = root_wrenches(name, fps, frames)
    np.testing.assert_allclose(theirs, ours, atol=tolerance * np.abs(ours).max())


@pytest.mark.parametrize("name", SHIPPED)
def test_the_model_stands_on_the_floor_with_its_names_ranges_and_sites(name):
    character = figure(name)
    skeleton, pose, patches = character.skeleton, character.pose("stand").copy(), character.patches
    places = [patch.joint for patch in patches], [patch.centre for patch in patches]
    pose[character.dof("y")] = -point_positions(skeleton, [pose], *places)[0, :, 1].min() - 1e-6
    model, data = load(plugin.export(character, Motion(skeleton, [pose], FPS)).files["{stem}.xml"])
    assert data.ncon >= 4
    assert (data.contact.geom1 == model.geom("floor").id).all()
    np.testing.assert_allclose(data.contact.dist, -1e-6, atol=1e-8)
    sites = [data.site(patch.name).xpos for patch in patches]
    np.testing.assert_allclose(sites, point_positions(skeleton, [pose], *places)[0] @ Z_UP.T, atol=1e-12)
    for dof in np.flatnonzero(skeleton.dof_joints > 0):
        joint = model.joint(character.dof_names[dof])
        assert joint.limited
        assert joint.range.tolist() == character.limits[dof].tolist()


def test_a_captured_skeleton_with_weightless_links_and_repeated_names_loads():
    motion, body = sample()["motion"], sample()["body"]
    skeleton = replace(motion.skeleton, names=("world", *["bone <&>"] * (motion.skeleton.joint_count - 1)))
    body = replace(body, masses=body.masses * (np.arange(len(body.masses)) != 1))
    model, data = load(mjcf_bytes(skeleton, body, motion.poses[0]))
    assert model.body_mass.sum() == pytest.approx(body.mass, abs=1e-6)
    data.qpos = qpos_of(npz_bytes(skeleton, motion.poses, motion.fps))[20]
    mujoco.mj_kinematics(model, data)
    np.testing.assert_allclose(data.xpos[1:], joint_positions(skeleton, motion.poses)[20] @ Z_UP.T, atol=1e-12)


def test_an_inertia_that_mujoco_would_refuse_is_named_and_a_flat_plate_is_not():
    lamp = figure("luxo")

    def model(moments):
        body = replace(lamp.body, inertias=np.tile(np.diag(moments), (5, 1, 1)))
        return load(mjcf_bytes(lamp.skeleton, body, lamp.pose("stand")))[0]

    assert sorted(model([0.1, 0.7, 0.8]).body_inertia[1]) == pytest.approx([0.1, 0.7, 0.8])
    with pytest.raises(InputError, match='inertia of "base"'):
        model([0.1, 0.7, 0.9])


@pytest.mark.parametrize("name", SHIPPED)
def test_bvh_has_the_usual_layout_and_no_flips(tmp_path, name):
    motion, files = exported(name)
    (path := tmp_path / "clip.bvh").write_bytes(files["bvh"])
    header, _, rows = files["bvh"].decode().partition("Frame Time:")
    root, *others = (line.split()[2:] for line in header.splitlines() if "CHANNELS" in line)
    turns = ["Xrotation", "Zrotation", "Yrotation"]
    assert root == ["Xposition", "Yposition", "Zposition", *turns]
    assert others == [turns] * (np.count_nonzero(figure(name).body.masses) - 1)
    values = np.loadtxt(rows.splitlines()[1:])
    assert np.ptp(values[:, 3]) > 360
    assert np.abs(np.diff(values, axis=0)).max() < 3

    expected, back = joint_positions(motion.skeleton, motion.poses), read_bvh(path, unit="cm", up="y")
    assert (back.fps, back.skeleton.names) == (FPS, motion.skeleton.names)
    np.testing.assert_allclose(joint_positions(back.skeleton, back.poses), expected, atol=1e-7)
    theirs = pybvh.read_bvh_file(path, world_up="+y").node_positions()
    np.testing.assert_allclose(theirs / 100, expected, atol=1e-7)


@pytest.mark.parametrize("name", TREES)
def test_bvh_holds_slanted_axes_and_sliding_joints(tmp_path, name):
    motion, files = exported(name)
    (tmp_path / "clip.bvh").write_bytes(files["bvh"])
    back = read_bvh(tmp_path / "clip.bvh", unit="cm", up="y")
    kept = [joint for joint, label in enumerate(motion.skeleton.names) if label in back.skeleton.names]
    assert set(kept) >= set(motion.skeleton.dof_joints)
    theirs = forward_kinematics(back.skeleton, back.poses, [back.skeleton.index(f"joint{joint}") for joint in kept])
    ours = forward_kinematics(motion.skeleton, motion.poses, kept)
    np.testing.assert_allclose(theirs.positions, ours.positions, atol=1e-6)
    # A slanted hinge's frame is turned, by the same amount throughout.
    between = ours.rotations.mT @ theirs.rotations
    np.testing.assert_allclose(between - between[0], 0, atol=1e-6)


def accessor(gltf, number):
    found = gltf.accessors[number]
    view, width = gltf.bufferViews[found.bufferView], {"SCALAR": 1, "VEC3": 3, "VEC4": 4, "MAT4": 16}[found.type]
    dtype = {pygltflib.FLOAT: "<f4", pygltflib.UNSIGNED_SHORT: "<u2", pygltflib.UNSIGNED_INT: "<u4"}
    data = gltf.binary_blob()[view.byteOffset :][: view.byteLength]
    values = np.frombuffer(data, dtype[found.componentType]).reshape(found.count, width)
    assert view.byteOffset % 4 == 0
    assert not found.min or (found.min, found.max) == (values.min(axis=0).tolist(), values.max(axis=0).tolist())
    return values


def node_matrices(gltf, frame):
    (animation,) = gltf.animations
    keys = {
        (channel.target.node, channel.target.path): accessor(gltf, animation.samplers[channel.sampler].output)[frame]
        for channel in animation.channels
    }
    world, pending = {}, [(root, np.eye(4)) for root in gltf.scenes[gltf.scene].nodes]
    for node, above in pending:
        local = np.eye(4)
        local[:3, 3] = keys.get((node, "translation"), gltf.nodes[node].translation or 0)
        local[:3, :3] = Rotation.from_quat(keys.get((node, "rotation"), [0, 0, 0, 1])).as_matrix()
        world[node] = above @ local
        pending += [(child, world[node]) for child in gltf.nodes[node].children]
    return np.array([world[node] for node in gltf.skins[0].joints])


@pytest.mark.parametrize("name", SHIPPED + TREES)
def test_the_glb_figure_follows_our_kinematics(name):
    (motion, files), shapes, frame = exported(name), figure(name).body.shapes, 170
    assert struct.unpack_from("<4sII", files["glb"]) == (b"glTF", 2, len(files["glb"]))
    gltf = pygltflib.GLTF2.load_from_bytes(files["glb"])
    world, ours = node_matrices(gltf, frame), forward_kinematics(motion.skeleton, motion.poses[[frame]])
    np.testing.assert_allclose(world[:, :3, 3], ours.positions[0], atol=2e-6)
    np.testing.assert_allclose(world[:, :3, :3], ours.rotations[0], atol=2e-6)
    for sampler in gltf.animations[0].samplers:
        np.testing.assert_allclose(accessor(gltf, sampler.input)[:, 0], motion.times, atol=1e-7)
        assert np.abs(np.diff(accessor(gltf, sampler.output), axis=0)).max() < 0.05

    (primitive,) = gltf.meshes[0].primitives
    points, normals, joints, weights = (
        accessor(gltf, getattr(primitive.attributes, key)) for key in ("POSITION", "NORMAL", "JOINTS_0", "WEIGHTS_0")
    )
    skin = world @ accessor(gltf, gltf.skins[0].inverseBindMatrices).reshape(-1, 4, 4).mT
    skinned = np.einsum("vk,vkab,vb->va", weights, skin[joints], np.c_[points, np.ones(len(points))])[:, :3]
    for shape, surface in zip(shapes, skinned.reshape(len(shapes), -1, 3), strict=True):
        ends = point_positions(motion.skeleton, motion.poses[[frame]], [shape.joint] * 2, [shape.start, shape.end])[0]
        gaps = np.linalg.norm(surface[:, None] - ends, axis=2) - [shape.start_radius, shape.end_radius]
        np.testing.assert_allclose(gaps.min(axis=1), 0, atol=5e-6)
    triangles = accessor(gltf, primitive.indices).reshape(-1, 3)
    a, b, c = points[triangles.T]
    assert ((np.cross(b - a, c - a) * normals[triangles].sum(axis=1)).sum(axis=1) >= 0).all()


def test_a_glb_with_two_roots_and_no_shapes_has_one_skeleton_and_thin_bones():
    lamp = figure("luxo")
    skeleton, poses = replace(lamp.skeleton, parents=[-1, 0, -1, 2, 3]), lamp.pose("stand")[None]
    gltf = pygltflib.GLTF2.load_from_bytes(glb_bytes(skeleton, replace(lamp.body, shapes=()), poses, 30))
    assert (len(gltf.meshes), gltf.nodes[gltf.skins[0].skeleton].children) == (1, [0, 2])
    np.testing.assert_allclose(node_matrices(gltf, 0)[:, :3, 3], joint_positions(skeleton, poses)[0], atol=1e-6)
