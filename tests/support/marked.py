"""A known motion with markers on it, from a body and places that the fit does not know."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from kinograph.mechanics import point_positions
from kinograph.model import Markers, Motion, Origin
from kinograph_rig._character.human import read_human

HUMAN = read_human(Path(__file__).parents[2] / "characters" / "human44.toml")
# Plug-in Gait: the link, and centimetres outwards, up and forwards from it.
_MIDDLE = {"C7": (0, 44, -8), "T10": (0, 18, -12), "CLAV": (0, 37, 5), "STRN": (0, 20, 12)}
_SIDED = {
    "ASI": ("pelvis", 12.5, 7, 7.5),
    "PSI": ("pelvis", 4.5, 11, -12),
    "FHD": ("head", 6, 12, 8),
    "BHD": ("head", 6, 11, -7),
    "SHO": ("collar", 17, 5, 0),
    "UPA": ("upper_arm", 5, -13, -2),
    "ELB": ("upper_arm", 4.5, -28, 0),
    "WRA": ("hand", 1, 0, 4),
    "WRB": ("hand", 1, 0, -4),
    "FIN": ("hand", 2.5, -8, 1),
    "THI": ("thigh", 9, -27, 1),
    "KNE": ("thigh", 6, -44, 0),
    "TIB": ("shank", 7, -25, 0),
    "ANK": ("shank", 4.5, -41.5, -0.5),
    "HEE": ("foot", 0, -3.5, -6.5),
    "TOE": ("foot", 0, -3.5, 14.5),
}
# The middle and the swing of each angle, in degrees.
_SWINGS = {
    "waist_flex": (10, 20),
    "waist_twist": (0, 25),
    "neck_twist": (0, 40),
    "shoulder_raise": (70, 80),
    "shoulder_sweep": (0, 30),
    "shoulder_twist": (0, 30),
    "elbow": (60, 45),
    "hip_raise": (25, 45),
    "hip_spread": (0, 20),
    "hip_twist": (5, 15),
    "knee": (50, 45),
    "ankle_flex": (-10, 20),
}


assert all({name, f"left_{name}"} & set(HUMAN.dof_names) for name in _SWINGS)


def dance(frames=150, fps=60.0, scale=0.95, seed=0, tumble=0.0):
    """Long thighs and short shanks, swinging every limb and turning round. `tumble` is in somersaults a second."""
    random, times, skeleton = np.random.default_rng(seed), np.arange(frames) / fps, HUMAN.skeleton
    offsets = skeleton.offsets.copy()
    for side in "left", "right":
        offsets[skeleton.index(f"{side}_shank"), 1], offsets[skeleton.index(f"{side}_foot"), 1] = -0.44, -0.41
    poses = np.zeros((frames, skeleton.dof_count))
    for dof, name in enumerate(HUMAN.dof_names):
        middle, swing = _SWINGS.get(name.removeprefix("left_").removeprefix("right_"), (0, 0))
        poses[:, dof] = np.radians(middle + swing * np.sin(random.uniform(3, 7) * times + random.uniform(0, 7)))
    poses[:, :6] = np.array([0, 0.92 * scale, 0, 0, 0, 2]) + np.outer(times, [0.6, 0, 0.2, 2 * np.pi * tumble, 0, 2])
    return Motion(replace(skeleton, offsets=offsets * scale), poses, fps)


def markers_on(motion, scale=0.95, noise=0.001, seed=0, extra=None):
    random, places = np.random.default_rng(seed), {name: ("chest", *place) for name, place in _MIDDLE.items()}
    for side, sign in ("left", 1), ("right", -1):
        for name, (link, x, y, z) in _SIDED.items():
            places[side[0].upper() + name] = link if link in ("pelvis", "head") else f"{side}_{link}", sign * x, y, z
    places |= extra or {}
    local = np.array([place[1:] for place in places.values()]) * scale / 100 + random.normal(0, 0.003, (len(places), 3))
    links = [motion.skeleton.index(place[0]) for place in places.values()]
    points = point_positions(motion.skeleton, motion.poses, links, local)
    points += random.normal(0, noise, points.shape)
    return Markers(tuple(places), points, np.ones(points.shape[:2], bool), motion.fps, Origin("trc", 0.001))


def hidden(markers, names, frames=slice(None)):
    seen = markers.seen.copy()
    seen[frames, [markers.names.index(name) for name in names]] = False
    return replace(markers, positions=markers.positions * seen[..., None], seen=seen)


def trc_text(names, points, fps, unit="mm", start=0.0):
    """With an empty field for each NaN."""
    lines = [
        "PathFileType\t4\t(X/Y/Z)\ttrial.trc",
        "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits",
        f"{fps}\t{fps}\t{len(points)}\t{len(names)}\t{unit}",
        "Frame#\tTime\t" + "\t\t\t".join(names),
        "\t\t" + "\t".join(f"{axis}{n + 1}" for n in range(len(names)) for axis in "XYZ"),
        "",
    ]
    for n, row in enumerate(points):
        lines.append(
            f"{n + 1}\t{start + n / fps:.5f}\t" + "\t".join(f"{x:.5f}" for x in row.ravel()).replace("nan", "")
        )
    return "\n".join(lines) + "\n"


def write_c3d(path, names, points, plate=2):
    """One plate, with its middle at (300, 200, 0) mm and its z down, loaded in the second half."""
    import ezc3d

    file = ezc3d.c3d()
    for group, labels, rate in ("POINT", names, 60), ("ANALOG", "ABCDEF", 120):
        file["parameters"][group]["LABELS"]["value"], file["parameters"][group]["RATE"]["value"] = list(labels), [rate]
    file["parameters"]["POINT"]["UNITS"]["value"] = ["mm"]
    file["data"]["points"] = np.concatenate([points.T, np.ones((1, *points.T.shape[1:]))])
    loaded = np.arange(2 * len(points)) >= len(points)
    file["data"]["analogs"] = (np.outer([0, 0, -700, 0, 700 * 100, 0], loaded) + 12.0)[None]
    corners = np.array([[600.0, 0, 0], [0, 0, 0], [0, 400, 0], [600, 400, 0]]).T[..., None]
    given = {
        "USED": [1],
        "TYPE": [plate],
        "CHANNEL": np.arange(1, 7)[:, None],
        "CORNERS": corners,
        "ORIGIN": np.zeros((3, 1)),
    }
    for name, value in given.items():
        file["parameters"]["FORCE_PLATFORM"][name]["value"] = np.array(value)
        file["parameters"]["FORCE_PLATFORM"][name]["type"] = 4 if name in ("CORNERS", "ORIGIN") else 2
    file.write(str(path))
    return path


def with_parameter(data, name, sizes, values, kind=None):
    """A C3D file of `write_c3d` with other contents for GROUP:NAME. With no sizes and no values, it is left out."""
    group, _, name = name.encode().partition(b":")
    number = 256 - data[data.index(group, 512) - 1]
    start = data.index(bytes([number]) + name, 512) - 1
    body, end = start + len(name) + 4, 512 * (int.from_bytes(data[16:18], "little") - 1)
    after = body - 2 + int.from_bytes(data[body - 2 : body], "little")
    kind = kind or data[body]
    content = bytes([kind, len(sizes), *sizes]) + np.array(values, "<f4" if kind == 4 else "<u2").tobytes() + b"\0"
    entry = data[start : body - 2] + (len(content) + 2).to_bytes(2, "little") + content if sizes or values else b""
    return (data[:start] + entry + data[after:end]).ljust(end, b"\0")[:end] + data[end:]
