"""Reading C3D, TRC and MOT."""

import struct

import numpy as np
import pytest

from kinograph import InputError, InputFile
from kinograph.formats import Hints, formats
from kinograph_formats import read_markers
from support.marked import dance, markers_on, trc_text, write_c3d

MARKERS = markers_on(dance(frames=30))
NAMES, POINTS = MARKERS.names, MARKERS.positions
Z_UP = POINTS[..., [0, 2, 1]] * [1, -1, 1]
FORCE, POINT, TORQUE = np.array([[30.0, 700, -20], [0.4, 0, -0.1], [0, 5, 0]])


def read(path, part=None, forces=None, **settings):
    return read_markers(file=InputFile(path, part), forces=forces and InputFile(forces), **settings)


def trc(folder, points=POINTS * 1000, names=NAMES, name="walk1.trc", **header):
    (folder / name).write_text(trc_text(names, points, 60, **header))
    return folder / name


def mot(path, names="ground_force_v? ground_force_p? ground_torque_?", start=0.0, values=(FORCE, POINT, TORQUE)):
    columns = [name.replace("?", axis) for name in names.split() for axis in "xyz"]
    rows = ["\t".join(map(str, [start + n / 100, *np.ravel(values)])) for n in range(50)]
    path.write_text("\n".join(["forces", "nRows=50", "endheader", "\t".join(["time", *columns]), *rows, ""]))
    return path


def c3d(path, names=NAMES, points=Z_UP * 1000, plate=2):
    return write_c3d(path, names, points, plate)


@pytest.mark.parametrize(
    ("points", "stated", "unit", "up"),
    [
        (POINTS * 1000, "mm", 0.001, "y"),
        (Z_UP * 100, "", 0.01, "z"),
        (Z_UP, "mm", 1, "z"),
        (POINTS * [1, -1, -1], "m", 1, "-y"),
    ],
)
def test_unit_and_up(tmp_path, points, stated, unit, up):
    markers, forces = read(trc(tmp_path, points, unit=stated))
    assert (markers.origin.format, markers.origin.unit, markers.origin.up, markers.fps) == ("trc", unit, up, 60)
    assert markers.names == NAMES and np.allclose(markers.positions, POINTS, atol=1e-5) and forces is None


def test_gaps_however_they_are_written(tmp_path):
    points = POINTS * 1000
    points[3, 0], points[4, -1], points[5, 2] = np.nan, np.nan, 0
    lines = trc_text(NAMES, points, 60).replace("\t\t\t\n", "\n").split("\n")
    lines[6 + 7] = "\t".join([*lines[6 + 7].split("\t")[:-3], "NaN", "-1.#QNAN", "nan"])
    del lines[6 + 9]
    (tmp_path / "a.trc").write_text("\n".join(lines))
    markers, _ = read(tmp_path / "a.trc")
    last = len(NAMES) - 1
    assert np.argwhere(~markers.seen[:9]).tolist() == [[3, 0], [4, last], [5, 2], [7, last]]
    assert not markers.seen[9].any() and np.allclose(markers.positions[10:], POINTS[10:], atol=1e-7)


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.replace("\t", " "),
        lambda text: text.replace("\t", ","),
        lambda text: text.replace(".", ",").replace("\t", ";"),
        lambda text: text.replace(".", ",").replace("\n", "\t\r\n"),
    ],
)
def test_other_spellings(tmp_path, respell):
    (tmp_path / "a.TRC").write_bytes(respell(trc_text(NAMES, POINTS * 1000, 60)).encode("utf-16"))
    markers, _ = read(tmp_path / "a.TRC")
    assert markers.names == NAMES and markers.fps == 60 and np.allclose(markers.positions, POINTS, atol=1e-7)


def test_bad_text_is_refused_at_its_line(tmp_path):
    text, path = trc_text(NAMES, POINTS * 1000, 60), tmp_path / "a.trc"
    for broken, cause in [
        (text[:-200], r"a.trc:36: the file is cut short"),
        (text[: text.rindex("\n", 0, -1) - 2], "29 of its 30 rows"),
        (text.replace("\n3\t", "\n3\tx"), r'a.trc:9: value 2 on this line is "x0.03333"'),
        (text.replace("\n3\t", "\t1\n3\t"), r"a.trc:8: this row has 111 values"),
        (text[: text.index("\n1\t")], "no rows"),
        ("", "not a TRC file"),
    ]:
        path.write_text(broken)
        with pytest.raises(InputError, match=cause):
            read(path)


@pytest.mark.parametrize(
    "names",
    [
        "ground_force_v? ground_force_p? ground_torque_?",
        "1_ground_force_v? 1_ground_force_p? 1_ground_torque_?",
        "ground_force_r_v? ground_force_r_p? ground_torque_r_?",
        "ground_force_1_v? ground_force_1_p? ground_moment_1_m?",
        "ground_force1_v? ground_force1_p? ground_torque1_?",
        "ground_force_calcn_l_v? ground_force_calcn_l_p? ground_force_calcn_l_m?",
        "f1_? p1_? m1_?",
        "F?1 COP?1 T?1",
        "FP2_F? FP2_COP? FP2_T?",
    ],
)
def test_columns_of_forces(tmp_path, names):
    _, plates = read(trc(tmp_path), forces=mot(tmp_path / "any.sto", names))
    assert np.allclose(plates.forces, [FORCE]) and np.allclose(plates.moments, [np.cross(POINT, FORCE) + TORQUE])


@pytest.mark.parametrize(("markers_per_metre", "per_metre"), [(1000, 1), (100, 100), (1000, 1000), (1, 1000)])
@pytest.mark.parametrize("turn", [np.eye(3), np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])], ids=["y", "z"])
def test_a_table_has_its_own_unit_and_up_axis(tmp_path, markers_per_metre, per_metre, turn):
    values = np.array([FORCE, POINT * per_metre, TORQUE * per_metre]) @ turn.T
    markers, plates = read(trc(tmp_path, POINTS * markers_per_metre), forces=mot(tmp_path / "a.mot", values=values))
    assert np.allclose(plates.forces, [FORCE]) and np.allclose(plates.moments, [np.cross(POINT, FORCE) + TORQUE])
    assert not markers.origin.remarks


def test_doubtful_forces_are_remarked_on(tmp_path):
    def remark(**table):
        mot(tmp_path / "walk1_grf.mot", **table)
        return " ".join(read(trc(tmp_path)).markers.origin.remarks)

    assert "share the markers' axes and origin" in remark(values=(FORCE, np.add(POINT, [4, 0, 0]), TORQUE))
    assert "missing in 50 of the rows of walk1_grf.mot" in remark(values=(FORCE * [np.nan, 1, 1], POINT, TORQUE))
    assert "No forces were taken from walk1_grf.mot:4: no columns" in remark(names="a? b? c?")


@pytest.mark.parametrize("lost", [0, 1, 20])
def test_rows_that_lost_a_column_are_refused(tmp_path, lost):
    lines = trc_text(NAMES, POINTS * 1000, 60).splitlines()
    rows = ["\t".join(np.delete(line.split("\t"), lost)) for line in lines[6:]]
    (tmp_path / "a.trc").write_text("\n".join([*lines[:6], *rows, ""]))
    with pytest.raises(InputError, match=r"a.trc:7: the rows do not line up"):
        read(tmp_path / "a.trc")


def test_both_feet_under_one_name_and_on_the_trials_clock(tmp_path):
    names = "ground_force_v? ground_force_p? " * 2 + "ground_torque_? " * 2
    mot(tmp_path / "grf_walk1.mot", names, 9.9, [FORCE, POINT, 2 * FORCE, -POINT, TORQUE, 0 * TORQUE])
    _, plates = read(trc(tmp_path, start=10.0), fps=30)
    assert np.allclose(plates.moments[0], [np.cross(POINT, FORCE) + TORQUE, -2 * np.cross(POINT, FORCE)])
    assert plates.times[:2] == pytest.approx([-0.2, -0.18])


def test_only_the_trials_own_forces_are_found(tmp_path):
    path = trc(tmp_path)
    mot(tmp_path / "walk10_grf.mot"), mot(tmp_path / "walk1.mot", "pelvis_t? hip_? knee_?")
    assert read(path).ground_forces is None
    with pytest.raises(InputError, match=r"walk1.mot:4: no columns hold a force"):
        read(path, forces=tmp_path / "walk1.mot")
    (tmp_path / "walk1_forces.sto").write_text("nothing")
    assert "No forces were taken from walk1_forces.sto" in read(path).markers.origin.remarks[0]
    assert mot(tmp_path / "walk1_GRF.MOT") and read(path).ground_forces is not None


def test_other_files(tmp_path):
    assert read(tmp_path / "never opened.bvh") == (None, None)
    with pytest.raises(InputError, match="give the TRC or C3D file as clips, and this one as forces"):
        read(mot(tmp_path / "a.mot"))
    with pytest.raises(InputError, match="pipeline load"):
        formats()["trc"].read(InputFile(trc(tmp_path)), Hints())


def test_a_plate_is_turned_moved_and_zeroed(tmp_path):
    markers, plates = read(c3d(tmp_path / "a.c3d"))
    assert markers.origin.up == "z" and np.allclose(markers.positions, POINTS, atol=1e-6)
    assert np.allclose(plates.forces[[0, -1], 0], [[0, 0, 0], [0, 700, 0]]) and plates.times[1] == 1 / 120
    assert np.allclose(plates.moments[-1, 0], np.cross([0.4, 0, -0.2], [0, 700, 0]))
    assert np.allclose(plates.corners.mean(axis=1), [0.3, 0, -0.2])
    markers, plates = read(c3d(tmp_path / "b.c3d", plate=21))
    assert plates is None and "could not be read" in markers.origin.remarks[0]


def test_subjects_and_model_outputs(tmp_path):
    names = [f"{who}:{name}" for who in ("Ann", "Bob") for name in NAMES] + [
        "Bob:LKneeAngles",
        "Bob:CentreOfMass",
        "*80",
    ]
    points = np.concatenate([Z_UP, Z_UP + np.array([1, 0, 0]), Z_UP[:, :3]], axis=1) * 1000
    path = c3d(tmp_path / "two.c3d", names, points)
    assert formats()["c3d"].clips(path) == formats()["trc"].clips(trc(tmp_path, points, names)) == ["Ann", "Bob"]
    markers, _ = read(path, "Bob")
    assert markers.names == NAMES and np.allclose(markers.positions - POINTS, [1, 0, 0], atol=1e-6)
    assert "The markers of Bob were left out." in read(path).markers.origin.remarks


def test_a_cut_or_damaged_c3d_is_refused(tmp_path):
    whole, path = c3d(tmp_path / "a.c3d").read_bytes(), tmp_path / "b.c3d"
    for size in 0, 1, 100, 512, 520, 900, len(whole) // 2, len(whole) - 600:
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"b.c3d: (the file is cut short|this is not a C3D)"):
            read(path)
    labels = whole.index(b"LABELS") + 6
    for place, data in (
        (2, struct.pack("<H", 60000)),
        (8, struct.pack("<H", 60000)),
        (labels + 3, b"\x07\xff\xff\xff\xff"),
    ):
        path.write_bytes(whole[:place] + data + whole[place + len(data) :])
        with pytest.raises(InputError, match=r"damaged|cut short"):
            read(path)


@pytest.mark.parametrize(
    ("name", "count", "loaded"),
    [
        ("plugingait_walk", 35, [1.09, 1.59, 1.69, 2.17]),
        ("opensim_walking2", 44, [2.25, 2.68, 2.75, 3.24]),
        ("bmclab_gait_dec", 33, [2.08, 2.57, 2.65, 3.14]),
    ],
)
def test_real_c3d_files(data, name, count, loaded):
    markers, plates = read(data / "c3d" / f"{name}.c3d")
    assert len(set(markers.names)) == count and (markers.origin.unit, markers.origin.up) == (0.001, "z")
    spans = [plates.times[force[:, 1] > 40][[0, -1]] for force in plates.forces.swapaxes(0, 1)]
    assert np.sort(np.ravel(spans)) == pytest.approx(loaded, abs=0.025)
    assert np.abs(plates.forces[:100].mean(axis=0)).max() < 3
