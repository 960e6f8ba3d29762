"""Whole characters: the three that ship, and what a file can get wrong."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from kinograph import InputError
from kinograph.mechanics import Dynamics, point_positions
from kinograph.model import Capsule, Motion
from kinograph.testing import run_node
from kinograph_rig import make_body, plugin, read_character
from kinograph_rig._body.de_leva import MASS, SEGMENTS
from kinograph_rig._body.solids import solid_inertia
from support.manual import example

FOLDER = Path(__file__).parents[3] / "characters"
NAMES = ["gymnast", "human", "luxo"]

PENDULUM = """\
format = 1
[links.cart]
slides = [{ name = "z", axis = "z", limits = [-2, inf] }]
mass = 2
centre = [0, 0, 0]
inertia = [0.1, 0.2, 0.25]
[links.pole]
parent = "cart"
turns = [{ name = "swing", axis = "-x", limits = [-90, 90] }]
mass = 1
shapes = [{ end = [0, 1, 0], radius = 0.02 }]
[patches.wheels]
joint = "cart"
size = [0.2, 0]
[poses]
rest = { z = 0.5, swing = 45 }
"""


def shipped(name):
    return read_character(FOLDER / f"{name}.toml")


def saved(tmp_path, text):
    (tmp_path / "toy.toml").write_text(text)
    return tmp_path / "toy.toml"


def balls(character, shape):
    """Centres and radii along a capsule, in the standing pose."""
    local = np.linspace(shape.start, shape.end, 200)
    centres = point_positions(character.skeleton, [character.pose("stand")], [shape.joint] * 200, local)[0]
    return centres, np.linspace(shape.start_radius, shape.end_radius, 200)


@pytest.mark.parametrize(
    ("name", "dofs", "mass", "size", "kind"),
    [("gymnast", 7, 73, 1.75, "creature"), ("human", 22, 73, 1.75, "humanoid"), ("luxo", 6, 2.5, 0.535, "creature")],
)
def test_the_node_reads_the_shipped_characters(name, dofs, mass, size, kind):
    character = run_node(plugin.character, file=FOLDER / f"{name}.toml")
    assert (character.name, character.skeleton.dof_count, character.body.kind) == (name, dofs, kind)
    assert character.body.mass == pytest.approx(mass)
    assert character.body.size == pytest.approx(size, abs=0.005)


@pytest.mark.parametrize("name", NAMES)
def test_standing_shapes_keep_a_centimetre_apart(name):
    character = shipped(name)
    for first, second in itertools.combinations(character.body.shapes, 2):
        is_child = character.skeleton.parents[second.joint] == first.joint
        is_arm = name != "luxo" and first.joint == 0 and "arm" in character.skeleton.names[second.joint]
        if first.joint != second.joint and (is_arm or not is_child):
            (a, a_radii), (b, b_radii) = balls(character, first), balls(character, second)
            assert (np.linalg.norm(a[:, None] - b, axis=2) - a_radii[:, None] - b_radii).min() >= 0.01


@pytest.mark.parametrize("name", NAMES)
def test_it_stands_flat_and_balanced_on_its_soles(name):
    character = shipped(name)
    pose = [character.pose("stand")]
    com = Dynamics(character.skeleton, character.body).centroidal(pose).com[0]
    assert com[[0, 2]] == pytest.approx(0, abs=0.002)
    soles = [patch for patch in character.patches if all(patch.size)]
    assert soles
    for sole in soles:
        for shape in (shape for shape in character.body.shapes if shape.joint == sole.joint):
            lowest = [shape.start[1] - shape.start_radius, shape.end[1] - shape.end_radius]
            assert lowest == pytest.approx([sole.centre[1]] * 2, abs=1e-12)


def test_the_gymnast_is_the_human_with_paired_limbs():
    human, gymnast = shipped("human"), shipped("gymnast")
    for link, segment in ("left_thigh", "thigh"), ("right_foot", "foot"), ("left_upper_arm", "upper_arm"):
        assert human.body.masses[human.skeleton.index(link)] == pytest.approx(MASS * SEGMENTS[segment].share)
    one, other = (Dynamics(c.skeleton, c.body).centroidal([c.pose("hang")]) for c in (human, gymnast))
    np.testing.assert_allclose(one.com, other.com, atol=1e-3)
    np.testing.assert_allclose(one.inertia, other.inertia, atol=0.02)


@pytest.mark.parametrize(("side", "outwards"), [("left", 1), ("right", -1)])
def test_positive_angles_flex_and_abduct_on_both_sides(side, outwards):
    human = shipped("human")
    for dof, patch, direction in [
        ("hip_flex", "toe", [0, 0, 1]),
        ("hip_abduct", "toe", [outwards, 0, 0]),
        ("knee", "toe", [0, 0, -1]),
        ("ankle_flex", "toe", [0, 1, 0]),
        ("ankle_roll", "toe", [outwards, 0, 0]),
        ("shoulder_flex", "hand", [0, 0, 1]),
        ("shoulder_abduct", "hand", [outwards, 0, 0]),
        ("elbow", "hand", [0, 0, 1]),
    ]:
        poses, end = np.zeros((2, 22)), human.patch(f"{side}_{patch}")
        poses[1, human.dof(f"{side}_{dof}")] = 0.2
        before, after = point_positions(human.skeleton, poses, [end.joint], [end.centre])[:, 0]
        assert (after - before) @ direction > 0.01, dof


def test_units_tips_and_points(tmp_path):
    toy = read_character(saved(tmp_path, PENDULUM))
    assert (toy.name, toy.skeleton.names, toy.dof_names) == ("toy", ("cart", "pole", "pole tip"), ("z", "swing"))
    np.testing.assert_allclose(toy.limits, [[-2, np.inf], [-np.pi / 2, np.pi / 2]])
    np.testing.assert_allclose(toy.pose("rest"), [0.5, np.pi / 4])
    np.testing.assert_allclose(toy.skeleton.dof_axes, [[0, 0, 1], [-1, 0, 0]])
    np.testing.assert_allclose(toy.skeleton.offsets[2], [0, 1, 0])
    np.testing.assert_allclose(toy.body.centres[1], [0, 0.5, 0])
    assert [point.position for point in toy.body.points] == [(-0.1, 0, 0), (0.1, 0, 0)]


def test_the_example_in_the_manual_stands_on_the_floor(tmp_path):
    hopper = read_character(saved(tmp_path, example("characters", "hopper.toml")))
    foot = hopper.patch("foot")
    place = point_positions(hopper.skeleton, [hopper.pose("stand")], [foot.joint], [foot.centre])
    np.testing.assert_allclose(place, 0, atol=1e-12)


def test_mass_scales_masses_and_inertias():
    light, heavy = shipped("luxo").body, run_node(plugin.character, file=FOLDER / "luxo.toml", mass=5.0).body
    np.testing.assert_allclose(heavy.masses, 2 * light.masses)
    np.testing.assert_allclose(heavy.inertias, 2 * light.inertias)
    with pytest.raises(InputError, match="positive"):
        read_character(FOLDER / "luxo.toml", mass=0)


@pytest.mark.parametrize("radii", [(0.1, 0.1), (0.05, 0.2), (0.2, 0.05), (0.45, 0.05)])
def test_a_capsules_inertia_is_that_of_points_that_fill_it(radii):
    start, end = np.array([0.05, -0.1, 0]), np.array([-0.1, 0.1, 0.15])
    points = np.mgrid[-0.6:0.6:90j, -0.6:0.6:90j, -0.6:0.6:90j].reshape(3, -1).T
    along = zip(np.linspace(start, end, 30), np.linspace(*radii, 30), strict=True)
    points = points[np.any([np.linalg.norm(points - centre, axis=1) < radius for centre, radius in along], axis=0)]
    spread = 3 * np.cov(points.T)
    centre, inertia = solid_inertia([Capsule(0, tuple(start), tuple(end), *radii)], 3)
    np.testing.assert_allclose(centre, points.mean(axis=0), atol=1e-3)
    np.testing.assert_allclose(inertia, np.trace(spread) * np.eye(3) - spread, atol=0.01 * inertia.max())


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("format = 1", "format = 2\nnovelty = 1", 1, "format: input should be 1"),
        ("mass = 1", "mas = 1", 10, 'no such key. Did you mean "mass"'),
        ("mass = 1\n", "", 7, "links.pole.mass: this is missing"),
        ("mass = 1", "mass = -1", 10, "greater than or equal to 0"),
        ("mass = 1", "mass = true", 10, "valid number"),
        ("mass = 1", "mass = 0", 10, '"pole" moves, but neither it nor any link below it has mass'),
        ("limits = [-90", "limit = [-90", 9, 'Did you mean "limits"'),
        ("radius = 0.02", "radius = 0", 11, "radius: input should be greater than 0"),
        ('parent = "cart"', 'parent = "kart"', 8, 'no link. Did you mean "cart"'),
        ('parent = "cart"\n', "", 7, '"pole" needs a parent, since "cart" is already the root'),
        ("mass = 2", 'parent = "pole"\nmass = 2', 4, "own ancestors: cart -> pole -> cart"),
        ("0.25]", "0.35]", 6, "0.35 is more than the sum"),
        ("[0.1, 0.2, 0.25]", "[0, 0.2, 0.2]", 6, "above zero"),
        ("mass = 2", "mass = 0", 6, "it has no mass"),
        ("centre = [0, 0, 0]\n", "", 2, "needs shapes, or else a centre and an inertia"),
        ("centre = [0, 0, 0]", "centre = [0, 0]", 5, "centre: this has too few values"),
        ("[-90, 90]", "[90, -90]", 9, "must rise"),
        ("[-90, 90]", "[nan, 90]", 9, "must rise"),
        ('name = "swing"', 'name = "z"', 9, '"z" already names a DOF of "cart"'),
        ('name = "swing"', 'name = "a swing"', 9, "cannot be a name"),
        ("90] }]", '90] }, { name = "again", axis = "x" }]', 9, 'repeats the axis of "swing"'),
        ('axis = "-x"', 'axis = "w"', 9, "should be x, y, z"),
        ("[links.pole]", "[links.cart]", 7, "twice"),
        ('joint = "cart"', 'joint = "car"', 13, 'Did you mean "cart"'),
        ("swing = 45", "swng = 45", 16, 'Did you mean "swing"'),
        ("swing = 45", "swing = 100", 16, "outside its limits of -90 to 90"),
        ("[poses]", '[parts]\nhed = "pole"\n[poses]', 16, 'Did you mean "head"'),
    ],
)
def test_a_fault_names_its_file_line_and_cause(tmp_path, old, new, line, cause):
    with pytest.raises(InputError) as caught:
        read_character(saved(tmp_path, PENDULUM.replace(old, new)))
    assert str(caught.value).startswith(f"{tmp_path / 'toy.toml'}:{line}: ")
    assert cause in caught.value.cause


def test_each_kind_of_file_is_refused_where_the_other_is_wanted(tmp_path):
    with pytest.raises(InputError, match=r"toy.toml:2: a whole character is needed"):
        read_character(saved(tmp_path, "mass = 90\n[links.LeftHand]\nmass = 6\n"))
    human = shipped("human")
    with pytest.raises(InputError, match=r"luxo.toml:\d+: this is a whole character"):
        make_body(Motion(human.skeleton, np.zeros((3, 22)), 30), character=FOLDER / "luxo.toml")
