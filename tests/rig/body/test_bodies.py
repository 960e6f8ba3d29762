from dataclasses import replace

import numpy as np
import pytest

from kinograph import InputError, InputFile
from kinograph.mechanics import Dynamics, contact_positions
from kinograph.model import Motion, Skeleton
from kinograph_formats import read_bvh
from kinograph_formats.plugin import read
from kinograph_rig import make_body
from support import puppet, rigs
from support.clips import REAL

LIMBS = {"thigh": "UpLeg", "shank": "Leg", "foot": "Foot", "upper_arm": "Arm", "forearm": "ForeArm", "hand": "Hand"}
PARTS = {f"{side.lower()}_{part}": side + name for side in ("Left", "Right") for part, name in LIMBS.items()}


def whole(motion, body):
    return Dynamics(motion.skeleton, body).centroidal(motion.poses)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("kind", rigs.KINDS)
@pytest.mark.parametrize("clip", [puppet.keyframed_jump, puppet.standing])
def test_every_kind_of_rig_gets_the_same_body(clip, kind, named):
    motion = rigs.edit_rig(clip(), kind)
    body = make_body(motion if named else rigs.nameless(motion))
    found = {part: motion.skeleton.names[joint] for part, joint in body.parts.items()}
    assert found.items() >= (PARTS | {"head": "Head"}).items()
    assert np.abs(whole(motion, body).com - whole(clip(), make_body(clip())).com).max() < 0.012
    extras = ("Twist", "Skirt", "Hair", "Sword", "ik_", "Reference", "Eye", "Finger")
    assert not any(body.masses[j] for j, name in enumerate(motion.skeleton.names) if any(x in name for x in extras))


@pytest.mark.parametrize(
    ("parent", "strands", "bones", "bone"), [("Head", 6, 7, 0.14), ("Head", 8, 12, 0.12), ("Hips", 12, 6, 0.17)]
)
def test_long_strands_of_hair_or_cloth_are_no_limbs(parent, strands, bones, bone):
    def dress(joints, add):
        for strand, angle in enumerate(np.linspace(0, 2 * np.pi, strands, endpoint=False)):
            above, outwards = parent, np.array([np.cos(angle), 0, np.sin(angle)])
            for number in range(bones):
                add(f"Sec{strand}_{number}", above, 0.02 * outwards - [0, bone, 0] if number else 0.12 * outwards)
                above = f"Sec{strand}_{number}"

    motion = rigs.edit_rig(puppet.standing(), dress)
    found = {part: motion.skeleton.names[joint] for part, joint in make_body(motion).parts.items()}
    assert found.items() >= (PARTS | {"head": "Head"}).items()


def test_a_head_that_turns_at_the_foot_of_the_neck_is_drawn_joined_to_it():
    def stiff_neck(joints, add):
        joints["Head tip"]["parent"] = "Neck"
        joints["Head tip"]["offset"] = joints["Head tip"]["offset"] + joints.pop("Head")["offset"]

    body = make_body(rigs.edit_rig(puppet.standing(), stiff_neck))
    shapes = [shape for shape in body.shapes if shape.joint == body.parts["head"]]
    assert min(np.linalg.norm(shape.start) for shape in shapes) < 0.01


def test_a_standing_adult_has_the_published_whole_body_figures():
    motion = puppet.standing()
    body = make_body(motion, mass=73)
    state = whole(motion, body)
    assert body.mass == pytest.approx(73)
    assert body.size == pytest.approx(1.75, abs=0.04)
    assert state.com[0, 1] / 1.75 == pytest.approx(0.56, abs=0.02)
    somersault, twist, cartwheel = np.diag(state.inertia[0])
    assert 11 < somersault < cartwheel < 15
    assert 0.9 < twist < 1.6
    assert body.masses[body.parts["left_thigh"]] == pytest.approx(0.1416 * 73)


def test_the_soles_lie_flat_with_the_heel_behind_the_ankle():
    motion = puppet.standing()
    body = make_body(motion)
    soles = {
        p.name: at - [0, p.radius, 0]
        for p, at in zip(body.points, contact_positions(motion.skeleton, body, motion.poses)[0], strict=True)
        if p.is_foot
    }
    assert np.abs([sole[1] for sole in soles.values()]).max() < 0.005
    assert soles["left_heel"][2] < 0 < soles["left_toe"][2] < soles["left_toe_tip"][2]


@pytest.mark.parametrize("name", REAL)
def test_real_rigs_need_no_names(data, name):
    motion = read_bvh(data / "bvh" / f"{name}.bvh")
    body, blind = make_body(motion), make_body(rigs.nameless(motion))
    assert body.kind == blind.kind == ("creature" if "dog" in name else "humanoid")
    assert np.abs(whole(motion, body).com - whole(motion, blind).com).max() < 0.001
    helpers = ("Armor", "Footsteps", "Dog_LeftTail", "RIGMESH", "Share", "ThighTwist", "Breast", "Eye", "BoneRoot")
    assert not any(blind.masses[j] for j, name in enumerate(motion.skeleton.names) if any(x in name for x in helpers))
    if body.kind == "humanoid":
        assert all(blind.parts[part] == body.parts[part] for part in PARTS)
    else:
        assert sum(point.is_foot for point in body.points) == 4
        assert 25 < body.mass < 45


def test_a_plain_chain_weighs_as_a_cylinder_of_water():
    skeleton = Skeleton(tuple("abcd"), [-1, 0, 1, 2], [[0, 0, 0]] + [[0.2, 0, 0]] * 3, [0, 1], np.eye(3)[:2], [0, 0])
    motion = Motion(skeleton, np.zeros((4, 2)), 30)
    body = make_body(motion)
    radius = body.shapes[0].start_radius
    assert body.mass == pytest.approx(1000 * np.pi * radius**2 * 0.6)
    assert np.allclose(
        np.diag(whole(motion, body).inertia[0]) / body.mass, [radius**2 / 2, *[radius**2 / 4 + 0.03] * 2]
    )
    assert len(body.points) == 4


@pytest.fixture
def with_character(tmp_path):
    def build(text, motion=None, **settings):
        (tmp_path / "hero.toml").write_text(text)
        return make_body(motion or puppet.standing(), character=tmp_path / "hero.toml", **settings)

    return build


def test_a_character_file_overrides_each_thing(with_character):
    body = with_character("""
        mass = 90
        size = 2.0
        helpers = ["RightHand*"]
        parts = { head = "Neck" }
        links.LeftHand = { mass = 10, centre = [0, -0.3, 0], inertia = [1, 2, 3] }
        points.left_heel = { radius = 0.04 }
        points.head = { remove = true }
        points.cane = { joint = "LeftHand", position = [0, -0.8, 0], is_foot = true }
        shapes = [{ joint = "LeftHand", end = [0, -0.8, 0], radius = 0.01 }]
    """)
    index, points = puppet.skeleton().index, {point.name: point for point in body.points}
    hand = index("LeftHand")
    assert (body.mass, body.size) == pytest.approx((90, 2.0))
    assert (body.masses[hand], body.masses[index("RightHand")], body.parts["head"]) == (10, 0, index("Neck"))
    assert (body.centres[hand, 1], body.inertias[hand, 2, 2]) == (-0.3, 3)
    assert (points["left_heel"].radius, points["cane"].joint, "head" in points) == (0.04, hand, False)
    assert [shape.end for shape in body.shapes if shape.joint == hand] == [(0, -0.8, 0)]


def test_a_character_file_can_choose_the_kind(with_character):
    body = with_character('kind = "creature"', mass=50)
    assert (body.kind, round(body.mass)) == ("creature", 50)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mas = 80", 'Did you mean "mass"'),
        ("mass = -1", "greater than or equal to 0.000000001"),
        ("format = 2", "format"),
        ('parts.head = "Hed"', 'Did you mean "Head"'),
        ('parts.hed = "Head"', 'Did you mean "head"'),
        ('helpers = ["cape*"]', "no joint"),
        ("links.Head.center = [0, 0, 0]", 'Did you mean "centre"'),
        ("links.Head.mass = 500\nmass = 70", "leaves nothing"),
        ("points.cane.radius = 0.1", "needs a joint"),
    ],
)
def test_a_bad_character_file_names_its_line(with_character, text, cause):
    with pytest.raises(InputError, match=rf"hero.toml:2: .*{cause}"):
        with_character(f"# Our hero\n{text}")


def test_a_toe_that_bends_is_given_the_tip_that_it_lacks():
    whole = puppet.walk()
    skeleton, poses = whole.skeleton, whole.poses.copy()
    toe = skeleton.index("LeftToe")
    offsets = skeleton.offsets.copy()
    offsets[list(skeleton.children[toe])] = 0
    poses[0, skeleton.turns(toe)] += 0.01
    tipless = replace(whole, skeleton=replace(skeleton, offsets=offsets), poses=poses)
    real, given = (next(p for p in make_body(m).points if p.name == "left_toe_tip") for m in (whole, tipless))
    assert given.position == pytest.approx(real.position, abs=0.025)


def test_a_link_that_weighed_nothing_gets_the_shape_of_its_bone(with_character):
    skeleton = puppet.skeleton()
    toe, body = skeleton.index("LeftToe"), with_character("links.LeftToe.mass = 0.3")
    assert with_character("").masses[toe] == 0
    assert body.centres[toe] == pytest.approx(skeleton.offsets[skeleton.children[toe][0]] / 2)
    assert np.linalg.eigvalsh(body.inertias[toe]).min() > 0


@pytest.mark.parametrize("change", [0.9, -0.5])
@pytest.mark.parametrize("joint", ["RightFoot", "LeftLeg", "RightHand"])
def test_a_bone_that_is_stretched_or_squashed_for_a_while_stays_in_its_limb(joint, change):
    still = puppet.standing()
    swell = np.clip(np.linspace(-1, 2, still.frame_count), 0, None) * change / 2

    def stretch(joints, add):
        parent, offset = joints[joint]["parent"], joints[joint]["offset"]
        add(joint, parent, offset, path=np.outer(swell, offset))

    motion = rigs.edit_rig(still, stretch)
    found = {part: motion.skeleton.names[number] for part, number in make_body(rigs.nameless(motion)).parts.items()}
    assert found.items() >= PARTS.items()


def test_a_cartoon_with_long_arms_and_a_foot_that_comes_off_is_a_humanoid(data):
    files = [InputFile(data / "gltf/robot_expressive.glb", clip) for clip in ("Idle", "Punch")]
    bodies = [make_body(read(file=file).motion) for file in files]
    assert bodies[1].kind == "humanoid" and bodies[1].parts == bodies[0].parts


def test_long_arms_do_not_pass_for_legs_whose_foot_has_flown_off(data):
    motion = read(file=InputFile(data / "gltf/robot_expressive.glb", "Punch")).motion
    poses, skeleton = motion.poses.copy(), motion.skeleton
    poses[-1, skeleton.slides(skeleton.index("Foot.R"))] += 10
    assert skeleton.names[make_body(motion.with_poses(poses)).parts["left_shank"]] == "LowerLeg.L"
