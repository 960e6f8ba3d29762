"""Fitting the human to markers that were put on a known motion."""

from dataclasses import replace

import numpy as np
import pytest

from kinograph import InputError
from kinograph.mechanics import joint_positions
from kinograph_rig import fit_to_markers, make_body
from kinograph_rig._markers.labels import recognise
from support.marked import HUMAN, dance, hidden, markers_on

JOINTS = [
    HUMAN.skeleton.index(f"{side}_{link}")
    for side in ("left", "right")
    for link in ("thigh", "shank", "foot", "foot tip", "upper_arm", "forearm", "hand")
]
TRUTH = dance()
MARKERS = markers_on(TRUTH)


def errors(fitted, truth=TRUTH):
    frames = slice(fitted.lead_in, fitted.frame_count)
    found, true = (joint_positions(each.skeleton, each.poses[frames], JOINTS) for each in (fitted, truth))
    return np.linalg.norm(found - true, axis=2)


def remark(motion, words):
    (found,) = [remark for remark in motion.origin.remarks if words in remark]
    return found


def swapped(markers, one, other, frames=slice(None)):
    points, pair = markers.positions.copy(), [markers.names.index(name) for name in (one, other)]
    points[frames, pair] = points[frames, pair[::-1]]
    return replace(markers, positions=points)


@pytest.mark.parametrize(("seed", "scale", "tumble"), [(0, 0.95, 0), (1, 0.6, 0), (2, 1.15, 1), (3, 1, 0.5)])
def test_it_finds_the_body_and_the_motion(seed, scale, tumble):
    truth = dance(scale=scale, seed=seed, tumble=tumble)
    fitted = fit_to_markers(markers_on(truth, scale, seed=seed), HUMAN)
    assert errors(fitted, truth).mean() < 0.008 * scale and errors(fitted, truth).max() < 0.025 * scale
    shank = HUMAN.skeleton.index("left_shank")
    assert fitted.skeleton.offsets[shank, 1] == pytest.approx(-0.44 * scale, abs=0.008)
    assert (fitted.poses >= HUMAN.limits[:, 0]).all() and (fitted.poses <= HUMAN.limits[:, 1]).all()
    assert np.abs(np.diff(fitted.poses[:, 6:], axis=0)).max() < 0.3
    assert fitted.origin.details["marker_error"] < 0.004 and not fitted.origin.remarks
    assert make_body(fitted).kind == "humanoid"


def test_gaps_are_bridged():
    random, markers = np.random.default_rng(4), MARKERS
    for name in markers.names:
        start = random.integers(5, 120)
        markers = hidden(markers, [name], slice(start, start + random.integers(1, 25)))
    markers = hidden(
        hidden(markers, markers.names, slice(70, 74)), ["LUPA", "LELB", "LWRA", "LWRB", "LFIN"], slice(20, 32)
    )
    fitted = fit_to_markers(markers, HUMAN)
    assert fitted.lead_in == 0 and fitted.frame_count == TRUTH.frame_count
    assert errors(fitted).mean() < 0.01 and errors(fitted).max() < 0.06
    assert "left arm 2" in remark(fitted, "interpolated")


def test_swaps_are_undone_and_strays_dropped():
    markers = swapped(swapped(MARKERS, "LKNE", "RKNE", slice(40, 70)), "RWRA", "RHEE", slice(90, 100))
    points = swapped(markers, "LPSI", "RPSI", slice(10, 30)).positions.copy()
    points[110:125, markers.names.index("LTOE")] = [3, 1, 2]
    points[5, markers.names.index("C7")] += 0.1
    fitted = fit_to_markers(replace(markers, positions=points), HUMAN)
    assert errors(fitted).mean() < 0.008 and errors(fitted).max() < 0.04
    strays = {name: row["strays"] for name, row in fitted.origin.details["markers"].items() if row["strays"]}
    assert strays == {"LKNE": 30, "RKNE": 30, "RWRA": 10, "RHEE": 10, "LPSI": 20, "RPSI": 20, "LTOE": 15, "C7": 1}


def test_a_glitch_is_no_swap():
    points, (heel, toe) = MARKERS.positions.copy(), (MARKERS.names.index(name) for name in ("LHEE", "LTOE"))
    # The two trade places at once, and drift back.
    share = np.linspace(1, 0, 12)[:, None, None]
    points[100:112, [heel, toe]] += share * (points[100:112, [toe, heel]] - points[100:112, [heel, toe]])
    fitted = fit_to_markers(replace(MARKERS, positions=points), HUMAN)
    assert errors(fitted)[115:].max() < 0.02 and fitted.origin.details["markers"]["LHEE"]["strays"] <= 12


def test_markers_beyond_the_models_limits_are_no_strays():
    poses = TRUTH.poses.copy()
    poses[:, HUMAN.dof("neck_twist")] = np.radians(175) * np.exp(-(((np.arange(150) - 75) / 15) ** 2))
    table = fit_to_markers(markers_on(TRUTH.with_poses(poses)), HUMAN).origin.details["markers"]
    assert table["LFHD"]["error"] > 0.008 and not any(row["strays"] for row in table.values())


@pytest.mark.parametrize("pair", [("LTHI", "RTHI"), ("LASI", "RASI"), ("LHEE", "RHEE"), ("LELB", "RELB")])
def test_labels_that_are_wrong_throughout(pair):
    fitted = fit_to_markers(swapped(MARKERS, *pair), HUMAN)
    assert errors(fitted).mean() < 0.012
    assert all(name in " ".join(fitted.origin.remarks) for name in pair)


def test_unknown_markers_go_to_their_segments_or_are_dropped():
    markers = markers_on(
        TRUTH, extra={"M1": ("right_shank", 0, -15, 6), "M2": ("chest", 8, 25, -12), "M3": ("head", 0, 0, 0)}
    )
    points = markers.positions.copy()
    points[:, -1] = [0.5, 0.02, 0.3]
    fitted = fit_to_markers(replace(markers, positions=points), HUMAN)
    table = fitted.origin.details["markers"]
    assert [table[name]["segment"] for name in ("M1", "M2")] == ["right_shank", "chest"]
    assert table["M1"]["landmark"] is None and table["M1"]["error"] < 0.004
    assert "M3" not in table and "M3" in remark(fitted, "no segment")


def test_a_lower_body_alone():
    legs = [side + name for side in "LR" for name in ("ASI", "PSI", "THI", "KNE", "TIB", "ANK", "HEE", "TOE")]
    fitted = fit_to_markers(hidden(MARKERS, set(MARKERS.names) - set(legs)), HUMAN)
    assert errors(fitted)[:, [0, 1, 2, 3, 7, 8, 9, 10]].mean() < 0.008
    assert "left arm, right arm, head, chest" in remark(fitted, "no markers")
    assert np.ptp(fitted.poses[:, HUMAN.dof("left_elbow")]) == 0 and make_body(fitted).kind == "humanoid"


def test_frames_out_of_view_are_not_passed_off_as_motion():
    markers = MARKERS
    for frames in slice(0, 12), slice(25, 50), slice(140, None):
        markers = hidden(markers, markers.names[2:], frames)
    fitted = fit_to_markers(markers, HUMAN)
    assert (fitted.lead_in, fitted.frame_count) == (50, 140) and errors(fitted).mean() < 0.008
    assert np.array_equal(fitted.file_times, TRUTH.times[:140])
    assert "50-140 of 150" in remark(fitted, "followed") and "12-25" in remark(fitted, "also in view")
    assert fit_to_markers(MARKERS, HUMAN, lead_in=100).lead_in == 100


@pytest.mark.parametrize("count", [1, 2, 9])
def test_a_few_frames(count):
    fitted = fit_to_markers(replace(MARKERS, positions=MARKERS.positions[:count], seen=MARKERS.seen[:count]), HUMAN)
    assert fitted.frame_count == count and errors(fitted).mean() < 0.02


def test_what_cannot_be_fitted_is_refused():
    with pytest.raises(InputError, match=r"too few markers.*1 on the left leg"):
        fit_to_markers(hidden(MARKERS, ["LTHI", "LKNE", "LTIB", "LANK", "LHEE"]), HUMAN)
    with pytest.raises(InputError, match=r"m tall. Give the true unit"):
        fit_to_markers(replace(MARKERS, positions=MARKERS.positions * 10), HUMAN)
    cloud = np.random.default_rng(0).uniform(0, 1, MARKERS.positions.shape)
    with pytest.raises(InputError, match="do not keep to a human body"):
        fit_to_markers(replace(MARKERS, positions=cloud), HUMAN)


def test_a_map_names_other_labels(tmp_path):
    markers, path = replace(MARKERS, names=tuple(f"P{n}" for n in range(len(MARKERS.names)))), tmp_path / "map.toml"
    with pytest.raises(InputError, match=r"unknown: P0, P1.*give it as markers"):
        fit_to_markers(markers, HUMAN)
    lines = [f'P{n} = "{name}"' for n, name in recognise(MARKERS.names).items()]
    path.write_text('format = 1\nignore = ["P1?"]\n[markers]\n' + "\n".join(lines))
    assert set(recognise(markers.names, path)) == set(range(len(lines))) - set(range(10, 20))
    path.write_text("format = 1\n[markers]\n" + "\n".join(lines))
    assert errors(fit_to_markers(markers, HUMAN, map_file=path)).mean() < 0.008
    path.write_text('format = 1\n[markers]\nP0 = "left_asi"')
    with pytest.raises(InputError, match=r'map.toml:3: .*Did you mean "left_asis"'):
        fit_to_markers(markers, HUMAN, map_file=path)


@pytest.mark.parametrize(
    ("landmark", "labels"),
    [
        ("left_asis", "LASI L.ASIS L_IAS LeftASIS ASIS_L L.ASIS_study"),
        ("right_waist_front", "RFWT WaistRFront"),
        ("left_knee", "LKNE L.Knee LLFC L_FLE LKneeOut LLEK L.Knee.Lat LLFCv"),
        ("right_ankle_medial", "RMMAL R.Ankle.Medial R_TAM RAnkleIn r_mankle_study"),
        ("left_heel", "LHEE LCAL L_FCC LHeelBack L.Heel.Bottom LHEL"),
        ("left_thigh", "LTHI LTH2 L.Thigh.Upper LThighFront L_Thigh_Top"),
        ("right_shank", "RTIB RSHN RSHA RTB3 R.SH4 RShin R.Shank.Top.Lateral"),
        ("right_shoulder", "RSHO RACR R.Acromium RShoulderTop R_SAE"),
        ("right_back", "RBAK RBAC R.Offset BackR BackRight"),
        ("sacrum", "SACR V.Sacral WaistBack"),
        (None, "*12 Unlabeled_3 RThumbTip"),
    ],
)
def test_the_common_sets_are_recognised(landmark, labels):
    assert {label: recognise([label, "C7"])[0] for label in labels.split()} == dict.fromkeys(labels.split(), landmark)


@pytest.mark.parametrize("form", ["2024_Ann_{}", "Ann.{}", "Ann|{}", "Lisa1{}", "{}_01", "Rua_{}"])
def test_a_subjects_name_is_no_part_of_a_label(form):
    assert recognise([form.format(name) for name in MARKERS.names]) == recognise(MARKERS.names)


def test_a_map_serves_any_subject_and_says_what_it_does_not_find(tmp_path):
    (path := tmp_path / "map.toml").write_text('format = 1\nignore = ["C7"]\n[markers]\nLASI = "pelvis"\nLSAI = "head"')
    remarks = []
    names = recognise([f"Ann_{name}" for name in MARKERS.names], path, remarks)
    assert names[MARKERS.names.index("LASI")] == "pelvis" and MARKERS.names.index("C7") not in names
    assert remarks == ["The map names markers that this clip lacks: LSAI."]


def test_joint_centres():
    assert list(recognise(["LHip", "RHip", "LKnee"]).values()) == [
        "left_hip_centre",
        "right_hip_centre",
        "left_knee_centre",
    ]
