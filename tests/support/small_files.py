"""A small file of each kind that we parse, and what reading one gives."""

import io
import zipfile
from functools import cache
from pathlib import Path

import numpy as np

from kinograph import InputFile
from kinograph.formats import Hints
from kinograph.meshes import load_mesh
from kinograph_formats import read_bvh, read_markers
from kinograph_formats._acclaim.reader import read_amc
from kinograph_formats._markers.mot import read_mot

CHARACTERS = Path(__file__).parents[2] / "characters"
NAMES = "hips", "thigh", "shin", "foot"


def _rows(frames, width, seed):
    return np.random.default_rng(seed).uniform(-40, 40, (frames, width)).round(3)


def _words(values, mark=" "):
    return mark.join(f"{value:.3f}" for value in values)


def bvh(names=NAMES):
    lines = ["HIERARCHY"]
    for n, name in enumerate(names):
        channels = f"{3 if n else 6} {'' if n else 'Xposition Yposition Zposition '}Zrotation Xrotation Yrotation"
        lines += [f"{'JOINT' if n else 'ROOT'} {name}", "{", f"  OFFSET 0.5 {-20.25 * n} 0.0", f"  CHANNELS {channels}"]
    lines += ["End Site", "{", "  OFFSET 0.0 0.0 10.5", *"}" * (len(names) + 1)]
    lines += ["MOTION", "Frames: 6", "Frame Time: 0.04", *map(_words, _rows(6, 3 + 3 * len(names), 0))]
    return "\n".join(lines) + "\n"


def asf(names=NAMES):
    lines = [":version 1.10", ":units", "  length 0.45", "  angle deg", ":root", "  order TX TY TZ RX RY RZ"]
    lines += ["  axis XYZ", "  position 0.0 0.0 0.0", "  orientation 0.0 0.0 0.0", ":bonedata"]
    for n, name in enumerate(names, 1):
        lines += ["  begin", f"    id {n}", f"    name {name}", "    direction 0.6 -0.8 0.0", f"    length {n}.5"]
        lines += ["    axis 10.5 30.0 -20.0 ZYX", "    dof rx ry rz", "    limits (-160.0 20.0)"]
        lines += ["      (-70.0 70.0)", "      (-60.0 70.0)", "  end"]
    families = [f"    {parent} {child}" for parent, child in zip(("root", *names), names, strict=False)]
    return "\n".join([*lines, ":hierarchy", "  begin", *families, "  end"]) + "\n"


def amc(names=NAMES):
    lines = [":FULLY-SPECIFIED", ":SAMPLES-PER-SECOND 60", ":DEGREES"]
    for number, row in enumerate(_rows(6, 6 + 3 * len(names), 1), 1):
        lines += [str(number), f"root {_words(row[:6])}"]
        lines += [f"{name} {_words(values)}" for name, values in zip(names, row[6:].reshape(-1, 3), strict=True)]
    return "\n".join(lines) + "\n"


def trc(names=NAMES):
    lines = ["PathFileType\t4\t(X/Y/Z)\ttrial.trc", "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits"]
    lines += [f"62.5\t62.5\t6\t{len(names)}\tmm", "Frame#\tTime\t" + "\t\t\t".join(names)]
    lines += ["\t\t" + "\t".join(f"{axis}{n + 1}" for n in range(len(names)) for axis in "XYZ"), ""]
    rows = 20 * _rows(6, 3 * len(names), 2) + 800
    lines += [f"{n + 1}\t" + _words([n / 62.5, *row], "\t") for n, row in enumerate(rows)]
    return "\n".join(lines) + "\n"


def mot():
    names = [f"ground_{kind}{axis}" for kind in ("force_v", "force_p", "torque_") for axis in "xyz"]
    lines = ["forces", "nRows=6", "nColumns=10", "endheader", "\t".join(["time", *names])]
    lines += [_words([n / 100, *row], "\t") for n, row in enumerate(_rows(6, 9, 3))]
    return "\n".join(lines) + "\n"


_CORNERS = "0.0 0.0 0.0", "1.5 0.0 0.0", "1.5 2.25 0.0", "0.0 2.25 0.0", "0.75 1.125 -3.5"
_FACES = (0, 1, 2, 3), (1, 0, 4), (2, 1, 4), (3, 2, 4), (0, 3, 4)


def obj(names=NAMES):
    faces = ["f " + " ".join(str(corner + 1) for corner in face) for face in _FACES]
    return "\n".join(["# A pyramid", f"o {names[0]}", *(f"v {corner}" for corner in _CORNERS), *faces]) + "\n"


def off():
    faces = [" ".join(map(str, (len(face), *face))) for face in _FACES]
    return "\n".join(["OFF", "5 5 0", *_CORNERS, *faces]) + "\n"


def ply():
    lines = ["ply", "format ascii 1.0", "element vertex 5", *(f"property float {axis}" for axis in "xyz")]
    lines += ["element face 5", "property list uchar int vertex_indices", "end_header"]
    return "\n".join([*lines, *off().split("\n")[2:]])


def stl():
    loops = ["".join(f"vertex {_CORNERS[corner]}\n" for corner in face[:3]) for face in _FACES]
    facets = "".join(f"facet normal 0 0 1\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    return f"solid pyramid\n{facets}endsolid pyramid\n"


def pipeline():
    return """\
format = 1
description = "Shorten a clip"

[args]
clips = { type = "files", default = "builtin:characters/walk.bvh", suffixes = ["bvh"] }
rate = { type = "float", default = 12.5, help = "Frames a second" }
label = { type = "str", default = "short", choices = ["short", "long"] }

[sweep]
rate = [12.5, 25.0]

[settings]
"save.to" = "glb"

[[include]]
pipeline = "load"
args = { clips = "${clips}", fps = "${rate}" }
namespace = "first"
remap = { motion = "loaded" }

[nodes.save]
type = "formats.write"
settings = { name = "{stem}_${label}" }
subscribe = { motion = "loaded" }
when = ["${pictures}", true]
"""


def expression():
    return """\
# A wave laid over a walk
arm = clip(0.2, 0.75, wave[right_arm])
later = affine(0.25, 0.5 * 1.5)
part = clip(0, 1.25,
    walk)
legs = part ^ part["Hips.ty", legs]
SP(concatenate(later(arm) + (part - later(arm)), shift(-0.5, part), gap=0.25))
"""


def archive(members, compression=zipfile.ZIP_STORED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", compression) as file:
        for name, data in members.items():
            file.writestr(zipfile.ZipInfo(name), data, compression)
    return stream.getvalue()


@cache
def _stage():
    from kinograph_compose._language import files
    from kinograph_compose._language.unit import unit_of

    clips = {name: files.from_motion(read_bvh(CHARACTERS / f"{name}.bvh"), {}) for name in ("walk", "wave")}
    stage = files.stage_of(clips["walk"])
    return {name: unit_of(stage, files.admit(stage, clip)) for name, clip in clips.items()}


@cache
def _registry():
    from kinograph.graph._plugins.loading import installed_plugins
    from kinograph.graph._plugins.registry import Registry

    return Registry(installed_plugins())


def evaluated(path):
    from kinograph.text import read_text
    from kinograph_compose._language.evaluating import Scope
    from kinograph_compose._language.syntax import Script

    scope = Scope()
    for name, unit in _stage().items():
        scope.add_clip(name, unit)
    list(scope.run(Script(read_text(path), str(path))))
    return scope.result()


def wired(path):
    from kinograph.graph._pipeline.file import read_pipeline
    from kinograph.graph._pipeline.flatten import Flattener, bind_arguments
    from kinograph.graph._plan.wiring import wire

    file, flattener = read_pipeline(path), Flattener(_registry())
    nodes = flattener.flatten(file, bind_arguments(file, {}))
    wire(nodes, topics_are_complete=flattener.is_complete)
    return nodes


def read(path):
    """The message in a file. An ASF stands for the AMC of its name."""
    match path.suffix.lower():
        case ".bvh":
            return read_bvh(path)
        case ".asf":
            return read(next(file for file in path.parent.iterdir() if file.suffix.lower() == ".amc"))
        case ".amc":
            return read_amc(InputFile(path), Hints())
        case ".trc" | ".c3d":
            return read_markers(file=InputFile(path)).markers
        case ".mot":
            return read_mot(path, [])
        case ".toml":
            return wired(path)
        case ".txt":
            return evaluated(path).motion()
    return load_mesh(path)


def gist(path):
    """All that must not depend on how a file was saved, but for its names."""
    found = read(path)
    if isinstance(found, list):
        return [(node.name, key, value.data) for node in found for key, value in node.settings.items() if key != "file"]
    parts = [found, getattr(found, "skeleton", None)]
    names = "poses", "fps", "offsets", "parents", "dof_axes", "positions", "seen", "times", "forces", "moments"
    arrays = [getattr(part, name) for part in parts for name in (*names, "vertices", "faces") if hasattr(part, name)]
    return [np.round(np.asarray(array, float), 9).tolist() for array in arrays]


TEXTS = {"bvh": bvh, "asf": asf, "amc": amc, "trc": trc, "mot": mot, "obj": obj, "off": off, "ply": ply, "stl": stl}
TEXTS |= {"toml": pipeline, "txt": expression}


def saved(folder, suffix, data, stem="a"):
    """The path of a file with this content, beside the clean other half of an ASF or AMC."""
    folder.mkdir(exist_ok=True, parents=True)
    if other := {"asf": "amc", "amc": "asf"}.get(suffix.lower()):
        (folder / f"{stem}.{other}").write_bytes(TEXTS[other]().encode())
    (path := folder / f"{stem}.{suffix}").write_bytes(data.encode() if isinstance(data, str) else data)
    return path
