"""ASF and AMC, against the format's own equations and against the BVH copies of CMU's trials."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinograph
from kinograph import InputError, InputFile
from kinograph.formats import Hints
from kinograph.mechanics import joint_positions
from kinograph.model import Motion
from kinograph.testing import sample
from kinograph_formats import read_bvh
from kinograph_formats._acclaim import amc_files, read_amc
from support.trees import random_tree

ASF = """# An arm.
:version 1.10
:units
  length 0.0254
  angle deg
:documentation
  begin with the root (it has 6 DOFs)
:root
  order TX TY TZ RX RY RZ
  axis XYZ
  position 0 0 0
  orientation 0 0 0
:bonedata
  begin
    name upper
    direction 1 0 0
    length 0.5
    axis 0 0 0 XYZ
    dof rx ry rz
    limits (-inf inf)
           (-90.0, 90.0) (0 1)
  end
  begin
    name lower
    direction 1 0 0
    length 0.25
    axis 0 0 90 XYZ  # Its x is the world's y.
    dof rx
  end
:hierarchy
  begin
    root upper
    upper lower
  end
"""
AMC = """:FULLY-SPECIFIED
:DEGREES
1
root 0 1.0 0 0 0 0
upper 0 0 0
lower 0
2
root 0 2.0 0 0 0 0
upper 0 0 90
lower 90
3
root 0 3.0 0 0 0 0
upper 0 0 90
lower 0
"""
TIPS = [(0.75, 1, 0), (0, 2.5, -0.25), (0, 3.75, 0)]


def read(folder, amc=AMC, asf=ASF, **hints):
    for suffix, content in ("amc", amc), ("asf", asf):
        (folder / f"clip.{suffix}").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_amc(InputFile(folder / "clip.amc"), Hints(**hints))


def again(folder, motion, **hints):
    files = amc_files(motion)
    return read(folder, files[".amc"], files[".asf"], **hints)


def places(motion, names=None):
    positions = joint_positions(motion.skeleton, motion.poses)
    return positions if names is None else positions[:, [motion.skeleton.index(name) for name in names]]


def test_an_arm_is_where_hand_calculation_puts_it(tmp_path):
    motion = read(tmp_path)
    assert motion.skeleton.names == ("root", "upper", "lower", "lower tip")
    assert (motion.fps, motion.origin.unit, motion.skeleton.dof_count, motion.origin.remarks) == (120, 1, 10, ())
    np.testing.assert_allclose(places(motion)[:, -1], TIPS, atol=1e-12)


def random_files(rng):
    """An ASF and an AMC that use every option, and each bone's start and tip, by matrices, in file units."""
    degrees = bool(rng.integers(2))
    scale, dofs = 60 if degrees else 1, ["tx", "ty", "tz", "rx", "ry", "rz", "l"]

    def fixed(order, by_axis):
        order = [axis for axis in order if axis in by_axis]
        return Rotation.from_euler("".join(order) or "x", [by_axis[axis] for axis in order] or 0, degrees)

    def text(values):
        return " ".join(map(repr, np.ravel(values).tolist()))

    orders = ["".join(rng.permutation(list("xyz"))) for _ in range(8)]
    own = [rng.permutation(dofs[:6]).tolist(), *(rng.permutation(dofs)[: rng.integers(8)].tolist() for _ in range(7))]
    axes, lengths, directions = rng.normal(size=(8, 3)) * scale, rng.uniform(2, 3, 8), rng.normal(size=(8, 3))
    directions[1:] /= np.linalg.norm(directions[1:], axis=1, keepdims=True)
    names, parents = ["root", *(f"Bone{n}" for n in range(1, 8))], [0, *(rng.integers(n) for n in range(1, 8))]
    asf = f":UNITS\nlength 2.54\nangle {'deg' if degrees else 'rad'}\n:root\norder {' '.join(own[0]).upper()}\n"
    asf += f"axis {orders[0]}\nposition {text(directions[0])}\norientation {text(axes[0])}\n:bonedata\n"
    for n in range(1, 8):
        asf += f"begin\nid {n}\nname {names[n]}\ndirection {text(directions[n])}\nlength {text(lengths[n])}\n"
        asf += f"axis {text(axes[n])} {orders[n]}\n" + f"dof {' '.join(own[n])}\n" * bool(own[n]) + "end\n"
    asf += ":hierarchy\nbegin\n" + "".join(f"{names[parents[n]]} {names[n]}\n" for n in range(1, 8)) + "end\n"

    amc, expected = ":SAMPLES-PER-SECOND 59.94\n", {}
    for frame in range(4):
        lines, turns, tips = [], [], []
        for n, name in enumerate(names):
            values = {dof: rng.normal() * (scale if dof[0] == "r" else 0.2) for dof in own[n]}
            lines += [f"{name.lower()} {text(list(values.values()))}  # note\n"] * bool(values)
            shift = [values.get(f"t{axis}", 0) for axis in "xyz"]
            angles = {dof[1]: value for dof, value in values.items() if dof[0] == "r"}
            c, m = fixed(orders[n], dict(zip("xyz", axes[n], strict=True))), fixed(angles, angles)
            start = tips[parents[n]] + (turns[parents[n]] * c).apply(shift) if n else directions[0] + shift
            turns.append(turns[parents[n]] * c * m * c.inv() if n else c * m)
            tips.append(start + turns[n].apply(directions[n]) * (lengths[n] + values.get("l", 0)) * bool(n))
            expected.setdefault(name, []).append(start)
            if "l" in values or n not in parents:
                expected.setdefault(f"{name} tip", []).append(tips[n])
        amc += f"{frame + 10}\n" + "".join(rng.permutation(lines))
    return amc, asf, expected


@pytest.mark.parametrize("seed", range(12))
def test_every_option_follows_the_equations_and_is_written_back(tmp_path, seed):
    amc, asf, expected = random_files(np.random.default_rng(seed))
    motion = read(tmp_path, amc, asf, up="y", unit=0.01)
    assert (motion.fps, set(motion.skeleton.names)) == (59.94, set(expected))
    np.testing.assert_allclose(places(motion, expected) * 100, np.stack(list(expected.values()), axis=1), atol=1e-9)
    back, files = again(tmp_path, motion, up="y", unit=0.01), amc_files(motion)
    assert (files[".asf"].decode(), files[".amc"].split(b"\n")[:2]) == (asf, [b":SAMPLES-PER-SECOND 59.94", b"10"])
    np.testing.assert_allclose(places(back), places(motion), atol=1e-7)


def test_an_l_that_is_the_whole_length_is_not_added_to_it(tmp_path):
    motion = read(tmp_path, re.sub(r"(lower \d+)", r"\1 0.25", AMC), ASF.replace("dof rx\n", "dof rx l\n"))
    np.testing.assert_allclose(places(motion)[:, -1], TIPS, atol=1e-12)
    assert b"lower 90.000000 0.250000\n" in amc_files(motion)[".amc"]


def test_a_bone_that_is_left_out_holds_still(tmp_path):
    held = read(tmp_path, AMC.replace("upper 0 0 90\nlower 0", "lower 0").replace("upper 0 0 0\n", ""))
    np.testing.assert_allclose(places(held)[:, -1], [(0, 1.75, 0), *TIPS[1:]], atol=1e-12)
    absent = read(tmp_path, re.sub("lower.*\n", "", AMC))
    np.testing.assert_allclose(places(absent)[1, -1], (0, 2.75, 0), atol=1e-12)
    assert ("holds its last" in held.origin.remarks[0], "lower" in absent.origin.remarks[0]) == (True, True)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("lower", "Überarm").encode("cp1252"),
        lambda text: text.replace("lower", "7").replace(" ", "\t").encode(),
        lambda text: text.replace(".0,", ".0").replace(".", ",").encode(),
        lambda text: text.upper().replace("\n", " \n\n").rstrip().encode(),
    ],
)
def test_other_spellings_read_and_write_the_same(tmp_path, change):
    motion = read(tmp_path, change(AMC), change(ASF))
    for found in motion, again(tmp_path, motion):
        np.testing.assert_allclose(places(found)[:, -1], TIPS, atol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lower 90", "lower 90 1", r'amc:10: "lower" has 2 values, but clip.asf gives it 1'),
        ("lower 90", "lower nan", r'amc:10: value 1 on this line is "nan"'),
        ("lower 90", "elbow 90", r'amc:10: "elbow" is no frame number and no bone of clip.asf'),
        ("\n2\n", "\n", r'amc:7: "root" comes twice'),
        ("90\nlower 0\n", "90\n", r'amc:13: the file is cut short: its last frame lacks "lower"'),
        (" 90\nlower 0\n", "", "amc:13: the file is cut short"),
        (":DEGREES", ":SAMPLES-PER-SECOND 0", "no frame rate"),
        (":DEGREES", "HIERARCHY", "amc:2: expected a keyword"),
        (AMC, "", "no frames"),
        (AMC, "1\n2\n", "no values"),
        (ASF, "", "asf: the file is empty"),
        ("length 0.0254", "length 0", "asf:4: the unit of length"),
        ("angle deg", "angle grad", "asf:5: the unit of angle"),
        ("length 0.5", "length inf", "asf:17: length needs 1 number"),
        ("90 XYZ", "90 XYX", "asf:27: .* not an order"),
        ("dof rx\n", "dof rx rx\n", "asf:28: expected some of"),
        ("name lower", "name upper", "asf:29: there is already"),
        ("upper lower", "upper lowr", 'asf:33: .* Did you mean "lower"'),
        ("upper lower", "upper lower root", "asf:33: .* has its place"),
        ("root upper", "lower upper", "does not join"),
        (ASF[ASF.index("    dof rx\n") :], "", 'has no "end"'),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, AMC.replace(old, new), ASF.replace(old, new))


@pytest.mark.parametrize(
    ("name", "right", "others"),
    [
        ("walk", "walk.ASF", ["actor.asf"]),
        ("01_01", "01.asf", ["0.asf", "02.asf", "../01_01.asf"]),
        ("cmu_01_01_x", "CMU_01.asf", ["cmu.asf", "cmu_02.asf"]),
        ("walk[1]", "my actor.asf", ["wal.asf"]),
        ("walk", "anyone.asf", ["._anyone.asf"]),
        ("02_01", "../02.asf", ["01.asf"]),
        ("walk", "../anyone.asf", []),
        ("walk", None, []),
        ("walk", None, ["a.asf", "b.asf", "../c.asf"]),
        ("02_01", None, ["01.asf"]),
    ],
)
def test_the_asf_is_found_or_asked_for(tmp_path, name, right, others):
    (folder := tmp_path / "takes").mkdir()
    (path := folder / f"{name}.amc").write_text("#!OML:ASF H:\\Monday\\My Actor.ASF\n" + AMC)
    for other in others:
        (folder / other).write_text("wrong")
    if right is None:
        with pytest.raises(InputError, match=f'ASF.*Put it in the same folder as "{name}.asf"'):
            read_amc(InputFile(path), Hints())
    else:
        (folder / right).write_text(ASF)
        assert read_amc(InputFile(path), Hints()).frame_count == 3


@pytest.mark.parametrize("seed", range(8))
def test_any_skeleton_gets_an_asf_that_reads_back_the_same(tmp_path, seed):
    rng = np.random.default_rng(seed)
    skeleton = random_tree(rng, 10, hinges_only=seed == 0)[0]
    parents = np.where(np.arange(10) == (5 if seed % 2 else 0), -1, skeleton.parents)
    skeleton = replace(
        skeleton, names=("a b", "a_b", "A_B", "root", "end", "1", "", "#(x)", ":", "é%d"), parents=parents
    )
    motion = Motion(skeleton, rng.normal(size=(5, skeleton.dof_count)), 29.97)
    back, asf = again(tmp_path, motion), amc_files(motion)[".asf"].decode()
    names = ["a_b", "a_b_2", "A_B_3", "root_2", "end_2", "bone_1", "joint", "_x_", "bone_:", "é%d"]
    np.testing.assert_allclose(places(back, names), places(motion), atol=1e-6)
    assert back.fps == 29.97
    assert all(re.fullmatch("(tx ty tz ?)?(rx( ry( rz)?)?)?", dofs) for dofs in re.findall("dof (.*)", asf))
    assert seed or set(re.findall("dof (.*)", asf)) == {"rx"}


@pytest.mark.parametrize(("unit", "up"), [(0.01, "y"), (1.0, "z"), (0.0254, "y")])
def test_a_strangers_unit_and_up_axis_are_inferred(tmp_path, unit, up):
    motion = sample()["motion"]
    files = amc_files(replace(motion, origin=replace(motion.origin, unit=unit, up=up)))
    asf = re.sub("Kinograph.*", "", re.sub("length .*", "length 1.0", files[".asf"].decode(), count=1))
    back = read(tmp_path, files[".amc"], asf)
    assert (back.origin.unit, back.origin.up) == (unit, up)
    names = [name for name in motion.skeleton.names if " " not in name]
    np.testing.assert_allclose(places(back, names), places(motion, names), atol=1e-5)


def test_translations_that_already_hold_the_roots_position_replace_it(tmp_path):
    motion = sample()["motion"]
    files = amc_files(motion)
    back = read(tmp_path, files[".amc"], files[".asf"].replace(b"position 0 0 0", b"position 0 95 0"))
    for found in back, again(tmp_path, back):
        np.testing.assert_allclose(places(found)[:, 0], places(motion)[:, 0], atol=1e-7)


SHARED = {"root": "Hips", "upperback": "Spine", "thorax": "Spine1"} | {
    side[0].lower() + bone: side + joint
    for side in ("Left", "Right")
    for bone, joint in {"femur": "UpLeg", "tibia": "Leg", "foot": "Foot", "toes": "ToeBase"}.items()
}


@pytest.mark.parametrize("trial", ["cmu_01_01_forward_jumps", "cmu_02_01_walk"])
def test_cmus_amc_and_bvh_copies_agree(data, tmp_path, trial):
    amc, bvh = read_amc(InputFile(data / "amc" / f"{trial}.amc"), Hints()), read_bvh(data / "bvh" / f"{trial}.bvh")
    assert (amc.fps, amc.origin.unit, amc.origin.up, amc.lead_in) == (bvh.fps, bvh.origin.unit, "y", 0)
    assert np.linalg.norm(places(amc, SHARED) - places(bvh, SHARED.values())[1:], axis=2).max() < 1e-5
    # The BVH copies lack the thorax and wrist bones. With those at no length, every joint has its twin.
    asf = re.sub(r"(name (?:thorax|.wrist)\s+direction.*\s+length )\S+", r"\g<1>0", amc.origin.details["asf"].decode())
    short = read(tmp_path, (data / "amc" / f"{trial}.amc").read_bytes(), asf)
    gaps = np.linalg.norm(places(short)[::5, :, None] - places(bvh)[1::5, None], axis=3).max(axis=0)
    assert gaps.min(axis=1).max() < 2e-3


def test_a_changed_asf_is_noticed_and_both_files_are_written(tmp_path):
    (folder := tmp_path / "clips").mkdir()
    (folder / "01_01.amc").write_text(AMC)
    for asf in ASF, ASF.replace("length 0.5", "length 0.6"):
        (folder / "01.asf").write_text(asf)
        kinograph.run("convert", clips=folder, to="amc", out=tmp_path / "out", cache=tmp_path / "cache", jobs=1)
        assert (tmp_path / "out" / "01_01.asf").read_text() == asf
        assert (tmp_path / "out" / "01_01.amc").read_text().count("lower") == 3
