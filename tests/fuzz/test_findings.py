"""Inputs that once crashed a parser, hung it or made it allocate."""

import contextlib
import glob
import random
import re

import pytest

from fuzz.mutations import mutated
from fuzz.parsers import PARSERS
from kinograph import InputError, InputFile, KinographError
from kinograph.graph._pipeline.values import from_word
from kinograph.meshes import load_mesh
from kinograph_compose._language import selecting
from support import small_files as small
from support.marked import with_parameter
from support.memory import capped
from support.small_files import saved

SPACES = " " * 200_000
GYMNAST = (small.CHARACTERS / "gymnast.toml").read_text("utf-8")

REFUSED = {
    "spaces after ROOT": ("bvh", f"ROOT{SPACES}a{SPACES}b", "expected"),
    "spaces after Frames": ("bvh", small.bvh().partition("Frames")[0] + f"Frames{SPACES}", "expected"),
    "a long column name": ("mot", "time\ta\t" + "force." * 30_000 + "\n0\t0\t0\n", "no columns"),
    "a run of quotes": ("trc", "Frame#\tTime\t" + '"' * 400_000, "no markers"),
    "open references": ("pipeline", '[[include]]\npipeline = "' + "${" * 200_000 + '"', ":2: "),
    "a long count": ("off", small.off().replace("5 5", "9" * 5000 + " 5"), "cut short"),
    "a long integer": ("toml", "\na = " + "9" * 5000, ":2: this number has too many digits"),
    "a long hexadecimal": ("toml", "a = 0x" + "f" * 5000, "too many digits"),
    "a zero in a path": ("pipeline", '[[include]]\npipeline = "a\\u0000.toml"', ":2: .*U\\+0000"),
    "a long path": ("pipeline", f'[[include]]\npipeline = "{"a" * 300}"', ":2: "),
    "a long plugin": ("pipeline", f'plugins = ["{"a" * 300}.py"]', ":1: "),
    "a wrong key in an optional table": ("creature", 'mesh = "a.obj"\nspine.bone = 7', 'Did you mean "bones"'),
    "a vanishing body": ("overrides", "size = 1e-320", ":1: size"),
    "thousands of poses": ("targets", "[[targets]]\ntime = 0.8\npose = 0.2\n" * 6000, "too many targets: 6,000"),
    "a deep solution": ("curves", "[" * 100_000, "not the NAME.curves.json"),
    "a huge duration": ("curves", '{"format": 1, "durations": [' + "9" * 400 + "]}", "too large"),
    "a huge solid": ("character", GYMNAST.replace("0.15, 0]", "0.15, -1e308]"), r":\d+: .* too large"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused(tmp_path, case):
    name, data, cause = REFUSED[case]
    with pytest.raises(KinographError, match=cause):
        PARSERS[name].read(saved(tmp_path, PARSERS[name].suffix, data))


def test_a_crash_inside_ezc3d_is_an_error_for_that_file(tmp_path):
    (sound,) = PARSERS["c3d"].seeds(tmp_path)
    spoilt = with_parameter(sound, "ROTATION:USED", [], [1]).replace(b"\x05\x04RATIO", b"\x00\x04RATIO")
    with pytest.raises(InputError, match="ezc3d crashed"):
        PARSERS["c3d"].read(saved(tmp_path, "c3d", spoilt))
    assert PARSERS["c3d"].read(saved(tmp_path, "c3d", sound))


def test_thousands_of_like_branches_are_not_all_compared(tmp_path):
    tips = "End Site { OFFSET 0 17 0 }\n" * 9000
    text = f"HIERARCHY\nROOT a {{ OFFSET 0 0 0 CHANNELS 1 Xrotation\n{tips}}}\nMOTION\nFrames: 1\nFrame Time: 1\n0\n"
    with capped(1 << 29):
        assert PARSERS["bvh"].read(saved(tmp_path, "bvh", text)).skeleton.joint_count == 9001


EMPTIED = "POINT:SCALE POINT:RATE POINT:FRAMES ANALOG:USED ANALOG:GEN_SCALE ANALOG:RATE ANALOG:OFFSET ROTATION:RATIO"


def test_c3d_parameters_that_ezc3d_would_crash_or_hang_on(tmp_path):
    (sound,) = PARSERS["c3d"].seeds(tmp_path)
    described = sound.index(b"GEN_SCALE") + 17
    for data, cause in (
        *((with_parameter(sound, name, [0], []), f"{name} has no value") for name in EMPTIED.split()),
        (with_parameter(sound, "ANALOG:SCALE", [], []), "ANALOG:SCALE has no value"),
        (with_parameter(sound, "ANALOG:RATE", [], [1e9], 4), "far more samples"),
        (sound.replace(b"\xff\x01\x02mm\0", b"\xff\0m\x02mm"), "no dimensions"),
        (sound[:described] + b"\xff" + sound[described + 1 :], "makes no sense"),
    ):
        with pytest.raises(InputError, match=cause):
            small.read(saved(tmp_path, "c3d", data))


def test_a_very_long_chain_is_read_or_refused(tmp_path):
    with contextlib.suppress(InputError):
        small.read(saved(tmp_path, "bvh", small.bvh([f"j{n}" for n in range(300)])))


def test_includes_whose_numbered_labels_collide(tmp_path):
    (tmp_path / "b.toml").write_text("")
    spaces = "b", "b-3", "b"
    text = "".join(f'[[include]]\npipeline = "b.toml"\nnamespace = "{space}"\n' for space in spaces)
    assert small.read(saved(tmp_path, "toml", text)) == []


def test_a_deeply_nested_word_is_text():
    assert from_word("[" * 5000)[0] == "[" * 5000


@pytest.mark.parametrize("name", ["text", "trc", "mot", "fbx", "npz", "gltf"])
def test_the_fuzzer_starts_from_sound_files_and_repeats_itself(tmp_path, name):
    parser = PARSERS[name]
    for seed in parser.seeds(tmp_path):
        parser.read(path := saved(tmp_path, parser.suffix, seed))
    first, second = (mutated(random.Random(1), path.read_bytes(), parser.ways) for _ in range(2))
    assert first == second


def test_a_long_script_looks_up_each_limb_once(tmp_path, monkeypatch):
    lookups, groups = [], selecting.dof_groups
    monkeypatch.setattr(selecting, "dof_groups", lambda *rig: lookups.append(rig) or groups(*rig))
    small.evaluated(saved(tmp_path, "txt", "arm = clip(0.2, 0.75, wave[right_arm])\n" * 200 + "arm"))
    assert len(lookups) <= 1


@pytest.mark.parametrize("name", ["", ".", "a**b", "*.toml", "/absent/worm.obj", "w" * 5000, "w/" * 5000], ids=len)
def test_a_mesh_name_that_is_no_file(tmp_path, name):
    text = re.sub('mesh = ".*"', f'mesh = "{name}"', (small.CHARACTERS / "worm.toml").read_text("utf-8"))
    with pytest.raises(InputError, match="mesh"):
        PARSERS["creature"].read(saved(tmp_path, "toml", text))


def test_side_files_by_odd_patterns(tmp_path):
    (side := tmp_path / "side [1].bin").touch()
    file = InputFile(tmp_path / "a.gltf")
    for pattern in side.name, "side*", "**/*.bin", glob.escape(str(side)):
        assert file.beside(pattern) == [side]
    for pattern in "", ".", "a**b", "a\0/*", "\ud800/*", "*/" * 5000:
        assert file.beside(pattern) == []


def test_an_stl_with_unreadable_normals_is_read_quietly(tmp_path, caplog):
    sound = small.TEXTS["stl"]()
    spoilt = re.sub("normal .*", "normal -1.#IND 0 0", sound)
    first, second = (load_mesh(saved(tmp_path, "stl", text)) for text in (sound, spoilt))
    assert spoilt != sound and (first.vertices == second.vertices).all() and not caplog.records
