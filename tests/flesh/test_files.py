"""Character files and scripts: what they make, and what they say when they are wrong."""

from types import SimpleNamespace

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

import kinograph_flesh as flesh
from kinograph import InputError, InputFile
from kinograph.meshes import load_mesh
from kinograph_flesh._playing import waiting
from kinograph_flesh._playing.script import Thing
from kinograph_flesh._playing.things import mesh_of, unit_inertias
from kinograph_flesh._results.measuring import measures_of
from support import creatures
from support.flesh import CHARACTERS, own, played


def built(folder, text, mesh=None):
    (trimesh.creation.capsule(0.4, 0.06) if mesh is None else mesh).export(folder / "shape.obj")
    (folder / "it.toml").write_text(f'mesh = "shape.obj"\n{text}', encoding="utf-8")
    return flesh.creature(file=InputFile(folder / "it.toml")).creature


@pytest.mark.parametrize(
    ("name", "bones", "actuators", "nodes", "vertices"),
    [("worm", 7, 6, 224, 262), ("fish", 7, 6, 107, 958), ("finger", 5, 7, 52, 157)],
)
def test_our_creatures_have_the_sizes_of_table_2(name, bones, actuators, nodes, vertices):
    creature = own(name)
    assert (CHARACTERS / f"{name}.obj").read_text() == creatures.obj_text(*getattr(creatures, name)())
    assert (creature.character.skeleton.joint_count, len(creature.actuators)) == (bones, actuators)
    assert (len(creature.cage.nodes), len(creature.mesh.vertices)) == pytest.approx((nodes, vertices), rel=0.05)
    assert creature.cage.embedded(creature.cage.nodes) == pytest.approx(creature.mesh.vertices)
    surface = load_mesh(CHARACTERS / f"{name}.obj")
    assert creature.mass == pytest.approx(1000 * trimesh.Trimesh(surface.vertices, surface.faces).volume, rel=0.01)


def test_a_mesh_alone_becomes_a_creature_with_a_spine_through_its_middle(tmp_path):
    creature = built(tmp_path, "size = 2.0\nturn = [0, 90, 0]")
    assert (creature.length, creature.passive, len(creature.actuators)) == pytest.approx((2, 6, 18))
    assert np.abs(creature.starts[:, 1:]).max() < 0.01
    assert (np.diff(creature.starts[:, 0]) < -0.2).all()


@pytest.mark.parametrize("size", [0.01, 30.0])
def test_creatures_of_any_size_move_alike(tmp_path, size):
    def fall(length):
        creature = built(tmp_path, f"size = {length}\nnodes = 100")
        phase = {"duration": 2 * creature.period, "frequency": 0.0}
        start = {"lift": 0.2 * length, "turn": [20, 0, 0]}
        return played(creature, phase, start=start, fps=5 / creature.period).vertices / length

    assert np.abs(fall(size) - fall(1.0)).max() < 0.02


def test_a_part_that_no_bone_passes_through_rides_on_the_nearest(tmp_path):
    eye = trimesh.creation.icosphere(1, 0.03).apply_translation([0, 0.2, 0.15])
    bones = "bones.body = {start = [0, 0, -0.2], end = [0, 0, 0.2]}"
    creature = built(tmp_path, bones, trimesh.util.concatenate(trimesh.creation.capsule(0.4, 0.06), eye))
    vertices = played(creature, {"duration": 0.1}).vertices[:, creature.mesh.vertices[:, 1] > 0.1]
    assert np.abs(vertices - vertices[0]).max() < 0.01


@pytest.mark.parametrize("root", ["free", "planar", "active", "active-planar"])
def test_a_script_starts_posed_turned_lifted_and_moving(root):
    worm, turn = own("worm", root, "x"), [30, 0, 0] if "planar" in root else [30, 90, 10]
    spin, pose = [1, 0, 0] if "planar" in root else [1, 2, -1], {"spine3": 40, "spine5": -20}
    start = {"pose": pose, "turn": turn, "lift": 0.3, "velocity": [0, 1, 2], "spin": np.degrees(spin).tolist()}
    footage = played(worm, {"duration": 1e-4}, start=start, floor=-1.0, fps=1e4, gravity=0.0)
    assert np.degrees(footage.poses[0, -6:]) == pytest.approx([0, 40, 0, -20, 0, 0], abs=1e-6)
    assert footage.bones.rotations[0, 0] == pytest.approx(Rotation.from_euler("xyz", turn, degrees=True).as_matrix())
    assert footage.vertices[0, :, 1].min() == pytest.approx(-0.7)
    levers = footage.vertices[0] - measures_of(footage).series["com"][0]
    assert np.diff(footage.vertices, axis=0)[0] * 1e4 == pytest.approx(
        np.cross(spin, levers) + start["velocity"], abs=0.05
    )


@pytest.mark.parametrize(("halves", "rounding"), [((0.1, 0.2, 0.3), 0), ((0, 0, 0), 0.2), ((0, 0.3, 0), 0.1)])
def test_an_objects_inertia_is_that_of_its_mesh(halves, rounding):
    thing = Thing("it", halves, rounding, 1.0, 1.0, *[(0, 0, 0)] * 4)
    solid = trimesh.Trimesh(mesh_of(thing).vertices, mesh_of(thing).faces)
    assert solid.is_volume
    assert np.diag(solid.moment_inertia) / solid.volume == pytest.approx(unit_inertias(thing), rel=0.03)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("nodez = 3", r'it.toml:2: nodez: there is no such key. Did you mean "nodes"'),
        ("nodes = 2", r"it.toml:2: nodes: .*8"),
        ("nodes = 12\n[spine]\nbones = 20", r"it.toml:3: spine: the cage is too coarse .*raise nodes"),
        ("[spine]\naxes = 'xw'", r"it.toml:3: spine.axes: this should be some of the letters"),
        ("[spine]\nlimits = [10, 20]", r"it.toml:3: spine.limits: these should run from below 0"),
        ("bones.a = {end = [0, 0, 0.1]}", r"it.toml:2: bones.a: the root needs a start"),
        ("bones.a = {start = [0, 5, 0], end = [0, 5, 1]}", r'bone "a" lies outside the mesh'),
        ("bones.a = {start = [0, 0, 0], end = [0, 0, 0]}", r"bones.a: this ends where it starts"),
        ("[spine]\n[bones.fin]\nend = [0, 0, 0]", r'it.toml:3: bones.fin: this needs a parent, since "spine1"'),
        ("[spine]\n[bones.fin]\nparent = 'spine'\nend = [0, 0, 0]", r'no bone "spine" comes before.*Did you mean'),
        ("poses.bent = {spine2 = 10}", r"it.toml:2: poses.bent: .*a value for each of spine2.x, spine2.y, spine2.z"),
        ("[spine]\n[bones.a]\nparent = 'spine1'\nend = [9, 0, 0]", r"it.toml:3: .*run from \[-0.06, -0.06, -0.26\]"),
        ("format = 2", r"it.toml:2: format: "),
    ],
)
def test_a_wrong_character_file_is_blamed_at_its_line(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        built(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("mode = 'least-effort'", r"s.toml:3: phases.0.mode: .*least-torque"),
        ("keys = []", r's.toml:3: phases.0.keys: this does nothing in the mode "passive". It is for keyframes'),
        ("pose = 'curl'", r's.toml:3: phases.0.pose: "worm" has no pose "curl"'),
        ("pose = [1, 2]", r"needs 6 values"),
        ("pose = {spine1 = 3}", r'"spine1" has no actuator'),
        ("pose = true", r"phases.0.pose: this should be a pose's name"),
        ("repeat = 700", r"the phases last 700 s, but at most 600"),
        ("mode = 'least-torque'\ndrags = [{bone = 'head'}]", r's.toml:4: phases.0.drags.0: "worm" has no bone "head"'),
        ("mode = 'least-torque'\ndrags = [{bone = 'spine1'}]", r"a drag needs a path or turns"),
        ("mode = 'least-torque'\nholds = [{bone = 'spine1'}]", r"a hold needs the axes"),
        ("mode = 'least-torque'\nweights = {'leg*' = 1.0}", r'has no bone "leg\*"'),
        ("mode = 'keyframes'\nkeys = [{time = 1, pose = 'rest'}, {time = 0.5, pose = 'rest'}]", r"times should rise"),
        ("mode = 'least-torque'\ndrags = [{bone = 'spine1', path = [[0, 1, 0]]}]", r"path: .*\[\[seconds, x, y, z"),
        ("mode = 'least-torque'\ndrags = [{bone = 'spine1', path = [[1, 1, 0, 0]]}]", r"cannot move along x"),
        ("mode = 'least-torque'\ndrags = [{bone = 'spine1', turns = [[1, 0, 9, 0]]}]", r"cannot turn about y"),
        ("mode = 'least-torque'\ndrags = [{bone = 'spine1', path = [[1, 0, 1, 0]], axes = ''}]", r"at least one axis"),
        ("[start]\nlift = 1\noffset = [0, 1, 0]", r"lift sets the height"),
        ("[[objects]]\nsize = 1\nposition = [3, 0, 0]", r's.toml:3: objects: "box1" starts 0.5 m into the floor'),
        ("[[objects]]\nsize = 1\nposition = [3, 1, 0]\n" * 2, r'"box1" starts inside "box2"'),
        ("[[objects]]\nname = 'a'\nsize = 1\nposition = [3, 1, 0]\n" * 2, r'another object is called "a"'),
        ("[start]\nspin = [0, 1, 0]", r"s.toml:3: start: spin cannot have a y part"),
        ("[[objects]]\nshape = 'ball'\nsize = [1, 2, 3]\nposition = [0, 0, 0]", r"a ball's size is one number"),
    ],
)
def test_a_wrong_script_is_blamed_at_its_line(tmp_path, text, complaint):
    (tmp_path / "s.toml").write_text(f"[[phases]]\nduration = 1\n{text}", encoding="utf-8")
    with pytest.raises(InputError, match=complaint):
        flesh.script(own("worm"), script=InputFile(tmp_path / "s.toml"))


def test_nothing_starts_inside_the_floor():
    assert played(own("finger"), {"duration": 0.02}).vertices[0, :, 1].min() == pytest.approx(0, abs=1e-9)
    with pytest.raises(InputError, match="under the floor: lower floor"):
        played(own("worm", "fixed"), {"duration": 0.02})


def test_nothing_starts_inside_an_object_but_may_start_on_it():
    table = {"size": [0.4, 0.2, 0.9], "position": [0, 0.05, 0], "fixed": True}
    with pytest.raises(InputError, match=r'starts 0.099 m inside "box1"'):
        played(own("worm"), {"duration": 0.02}, objects=[table])
    assert played(own("worm"), {"duration": 0.1}, objects=[table], start={"lift": 0.15}).vertices[..., 1].min() > 0.148


def test_an_offset_raises_a_body_and_a_lift_lowers_the_floor_under_a_fixed_one():
    worm = own("worm")
    raised = played(worm, {"duration": 0.02}, start={"offset": [0, 0.5, 0]})
    assert raised.vertices[0] - worm.mesh.vertices == pytest.approx(np.tile([0, 0.5, 0], (len(worm.mesh.vertices), 1)))
    fixed = played(own("worm", "fixed"), {"duration": 0.02}, start={"lift": 0.1})
    assert measures_of(fixed).series["clearance"][0] == pytest.approx(0.1)


def test_gravity_in_metres_is_refused():
    with pytest.raises(InputError, match="gravity: this is in g"):
        played(own("worm"), {"duration": 0.02}, gravity=9.81)


@pytest.mark.parametrize(
    "phase",
    [{"mode": "keyframes", "keys": [{"time": 0.2, "pose": "rest"}]}, {"mode": "least-velocity", "pose": "rest"}],
)
def test_a_named_pose_leaves_an_active_root_where_it_is(phase):
    vertices = played(own("finger"), {"duration": 0.4} | phase, start={"lift": 0.1}).vertices
    assert np.abs(vertices - vertices[0]).max() < 0.005


def test_a_bare_box_gets_vertices_to_bend_and_stand_on(tmp_path):
    (box := trimesh.creation.box([0.1, 0.1, 0.7])).export(tmp_path / "box.stl")
    creature = flesh.creature(file=InputFile(tmp_path / "box.stl"), nodes=100).creature
    solid = trimesh.Trimesh(creature.mesh.vertices, creature.mesh.faces, process=False)
    assert solid.is_volume
    assert (solid.volume, solid.area) == pytest.approx((box.volume, box.area))
    footage = played(creature, {"duration": 0.3, "frequency": 0.0})
    assert footage.along(0.5)[..., 1].min() > 0.04


def test_a_spine_that_leaves_the_mesh_and_a_flat_mesh_are_explained(tmp_path):
    with pytest.raises(InputError, match=r"would lie outside the mesh.*spine.along"):
        built(tmp_path, "", trimesh.creation.torus(0.3, 0.06))
    with pytest.raises(InputError, match=r"it.toml:1: mesh: .*flat"):
        built(tmp_path, "", trimesh.Trimesh(np.eye(3), [[0, 1, 2]]))


def test_progress_is_shown_only_while_the_step_loop_compiles(monkeypatch):
    monkeypatch.setattr(waiting, "progress", (said := []).append)
    clock, (loop, helper) = waiting._Clock(), (SimpleNamespace(data={"dispatcher": d}) for d in (waiting.advance, None))
    for step, what in (clock.on_start, loop), (clock.on_start, helper), (clock.on_end, loop), (clock.on_start, helper):
        step(what)
    assert said == ["compiling, for 0 s of about a minute"] * 2


def test_the_summary_tells_of_crushed_flesh_and_does_not_take_a_drop_for_a_jump(tmp_path):
    creature = built(tmp_path, "nodes = 100\nflesh.stiffness = 300")
    footage = played(creature, {"duration": 0.5}, start={"lift": 0.05})
    measures, _, summary = flesh.measure(creature, footage.take)
    volumes = [trimesh.Trimesh(each, creature.mesh.faces).volume for each in footage.vertices]
    assert measures.series["volume"] == pytest.approx(np.array(volumes) / volumes[0], abs=0.05)
    assert ("crushed" in summary.notes[-1], "clears" in str(summary.notes)) == (True, False)
