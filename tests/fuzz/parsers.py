"""Each parser that we wrote: the files that fuzzing starts from, how to spoil them, and how one is read."""

import shutil
import tempfile
import tomllib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import kinograph
import kinograph_flesh
import kinograph_kinodynamics as kinodynamics
from fuzz.mutations import ARCHIVE, BINARY, JSON, TEXT
from kinograph import InputFile
from kinograph.formats import Content, Hints
from kinograph.text import read_text
from kinograph.toml_file import TomlFile
from kinograph_flesh._playing.reading import read_script
from kinograph_formats._arrays.motion_npz import motion_npz_bytes, read_motion_npz
from kinograph_formats._fbx import loading
from kinograph_formats._gltf.reader import list_clips, read_gltf
from kinograph_formats._markers.c3d_layout import c3d_subjects
from kinograph_formats._markers.trc import trc_subjects
from kinograph_kinodynamics._inverse.reading import read_tables
from kinograph_rig import make_body
from kinograph_rig._character.reading import read_character
from kinograph_rig._markers.labels import recognise
from kinograph_spacetime._synthesis.solution_file import read_solution, solution_bytes
from support import puppet
from support import small_files as small
from support.fbx_text import Fbx
from support.gltf_samples import odd_rig
from support.marked import write_c3d

_SCRIPTS = sorted((small.CHARACTERS.parent / "pipelines" / "scripts").glob("worm*.toml"))


class Parser(NamedTuple):
    """`seeds` takes a scratch folder, and gives the contents of sound files."""

    suffix: str
    seeds: Callable[[Path], list[bytes | str]]
    ways: tuple = TEXT
    read: Callable[[Path], object] = small.read


def _texts(suffix):
    return Parser(suffix, lambda _: [small.TEXTS[suffix]()])


def _bvh_seeds(_):
    lines = (small.CHARACTERS / "hop.bvh").read_text().split("\n")
    return [small.bvh(), small.bvh(), "\n".join(lines[: lines.index("MOTION") + 9]) + "\n"]


def _table_seeds(text):
    wrapped = "\n".join(
        line.replace("\t", "\n", 5).replace("\n", "\t", 4) if line.count(".") > 8 else line for line in text.split("\n")
    )
    return [text, text.replace("\t", ","), text.replace("\t", ";").replace(".", ","), wrapped]


def _trial(path):
    (c3d_subjects if path.suffix == ".c3d" else trc_subjects)(path)
    return small.read(path)


def _c3d_seeds(folder):
    points = np.random.default_rng(0).uniform(0, 1500, (4, 4, 3))
    return [write_c3d(folder / "seed.c3d", small.NAMES, points).read_bytes()]


def _gltf(path):
    return [read_gltf(InputFile(path, clip), Hints()) for clip in list_clips(path)[-1:] or [None]]


def _npz_seeds(folder):
    return [motion_npz_bytes(Content(small.read(small.saved(folder, "bvh", small.bvh()))))]


def _fbx_seeds(folder):
    file = Fbx()
    file.node("hips")
    file.write(folder / "seed.fbx")
    records = b"".join(end.to_bytes(4, "little") + bytes(36) for end in (67, 107, 0))
    return [(folder / "seed.fbx").read_bytes(), b"Kaydara FBX Binary  \0\x1a\0\xe8\x1c\0\0" + records]


def _fbx(path):
    """Only our own checks. ufbx runs in a process of its own, whose death fails one file."""
    data = path.read_bytes()
    return loading._whole_binary(data) if data.startswith(b"Kaydara") else loading._whole_text(data)


def _characters(*names):
    return lambda _: [(small.CHARACTERS / f"{name}.toml").read_bytes() for name in names]


@cache
def _worm():
    return kinograph.call("flesh.creature", file=str(small.CHARACTERS / "worm.toml"), nodes=60).creature


def _script(path):
    return read_script(_worm(), TomlFile.read(path), None)


def _creature(path):
    """A coarse cage keeps each case short."""
    return kinograph_flesh.creature(file=InputFile(path), nodes=30)


def _creature_seeds(folder):
    for name in "worm", "finger":
        text = (small.CHARACTERS / f"{name}.toml").read_text("utf-8")
        shutil.copy(small.CHARACTERS / tomllib.loads(text)["mesh"], folder)
        yield text


@cache
def _walker():
    motion = puppet.walk(30, seconds=1)
    return kinodynamics.skeleton(motion, make_body(motion))


_OVERRIDES = """mass = 90
size = 2.0
helpers = ["RightHand*"]
parts = { head = "Neck" }
links.LeftToe = { mass = 1, centre = [0, -0.3, 0], inertia = [1, 2, 3] }
points.head = { remove = true }
points.cane = { joint = "LeftHand", position = [0, -0.8, 0], is_foot = true, radius = 0.04 }
shapes = [{ joint = "LeftHand", end = [0, -0.8, 0], radius = 0.01 }]
"""
_TARGETS = """format = 1
[[targets]]
time = 0.5
point = "left_hand"
offset = [0.0, 0.1, 0.0]
velocity = [0, 0, 1.5]
[[targets]]
time = 0.8
pose = 0.2
"""
_MARKER_MAP = 'format = 1\nignore = ["wand*"]\n[markers]\nA1 = "left_asis"\nB2 = "right_thigh"\n'


@cache
def _hop():
    with tempfile.TemporaryDirectory() as folder:
        return kinograph.run("luxo", pictures=False, jobs=0, cache=folder)["solution"]


def _code_pages(_):
    names = {"cp932": "左足首", "gbk": "大腿", "cp1251": "Бедро", "cp1252": "Épaule", "utf-16": "腰", "utf-8": "허리"}
    return [small.bvh([name]).encode(page) for page, name in names.items()]


PARSERS = {
    "text": Parser("txt", _code_pages, TEXT + BINARY, read_text),
    "bvh": Parser("bvh", _bvh_seeds),
    "asf": _texts("asf"),
    "amc": _texts("amc"),
    "trc": Parser("trc", lambda _: _table_seeds(small.trc()), read=_trial),
    "mot": Parser("mot", lambda _: _table_seeds(small.mot())),
    "c3d": Parser("c3d", _c3d_seeds, BINARY, _trial),
    "gltf": Parser("gltf", lambda _: [odd_rig().gltf()], JSON, _gltf),
    "glb": Parser("glb", lambda _: [odd_rig().glb()], BINARY, _gltf),
    "npz": Parser("npz", _npz_seeds, ARCHIVE, lambda path: read_motion_npz(InputFile(path), Hints())),
    "fbx": Parser("fbx", _fbx_seeds, TEXT + BINARY, _fbx),
    **{suffix: _texts(suffix) for suffix in ("obj", "off", "ply", "stl")},
    "toml": Parser("toml", _characters("hat", "luxo", "worm"), read=lambda path: TomlFile.read(path).line_of("name")),
    "character": Parser("toml", _characters("luxo", "gymnast"), read=read_character),
    "script": Parser("toml", lambda _: [path.read_bytes() for path in _SCRIPTS], read=_script),
    "creature": Parser("toml", _creature_seeds, read=_creature),
    "overrides": Parser("toml", lambda _: [_OVERRIDES], read=lambda path: make_body(_walker().motion, character=path)),
    "targets": Parser("toml", lambda _: [_TARGETS], read=lambda path: read_tables(_walker(), InputFile(path))),
    "thing": Parser(
        "toml", _characters("hat"), read=lambda path: kinodynamics.attach(_walker(), thing=InputFile(path))
    ),
    "markers": Parser("toml", lambda _: [_MARKER_MAP], read=lambda path: recognise(["A1", "B2", "wand1"], path)),
    "curves": Parser(
        "json", lambda _: [solution_bytes(_hop())], JSON, lambda path: read_solution(path, _hop().problem)
    ),
    "pipeline": _texts("toml"),
    "expression": Parser("txt", lambda _: [small.expression()], read=small.evaluated),
}
