"""Past a limit comes a refusal that names it, before the memory is taken."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

import kinograph
from fuzz.parsers import PARSERS
from kinograph import InputError, KinographError, PipelineError, limits
from kinograph_flesh._cage.building import build_cage
from support import small_files as small
from support.gltf_samples import Sample
from support.memory import capped
from support.small_files import saved

BILLION = "1000000000"


@pytest.fixture
def read(tmp_path):
    """Reads with 256 MB to spare, once a sound file has had everything imported and compiled."""

    def read(name, data):
        parser = PARSERS[name]
        parser.read(path := saved(tmp_path, parser.suffix, parser.seeds(tmp_path)[0]))
        if isinstance(data, int):
            with path.open("r+b") as file:
                file.truncate(data)
        else:
            saved(tmp_path, parser.suffix, data)
        try:
            with capped(1 << 28):
                return parser.read(path)
        finally:
            path.unlink()

    return read


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[1] / "docs" / "limits.md").read_text("utf-8")
    stated = {name: int(most.replace(",", "")) for most, name in re.findall(r"\| ([\d,]+) \| `(\w+)` \|", page)}
    assert stated == {name: limit.most for name, limit in vars(limits).items() if isinstance(limit, limits.Limit)}


@pytest.mark.parametrize("name", ["bvh", "asf", "amc", "trc", "mot", "c3d", "glb", "npz", "obj", "toml", "expression"])
def test_a_huge_file_is_not_loaded(read, name):
    with pytest.raises(KinographError, match=r"a\.\w+: there are too many bytes .* the limit is"):
        read(name, limits.FILE_BYTES.most + 1)


def test_a_run_does_not_hash_a_huge_file(tmp_path):
    with (path := tmp_path / "huge.bvh").open("wb") as file:
        file.truncate(limits.FILE_BYTES.most + 1)
    (clip,) = kinograph.run("load", clips=str(path), jobs=0, cache=tmp_path / "cache").clips
    path.unlink()
    assert "too many bytes" in clip.error and not clip.digest


def test_a_billion_declared_frames_allocate_nothing(read):
    assert read("bvh", small.bvh().replace("Frames: 6", f"Frames: {BILLION}")).frame_count == 6
    assert len(read("trc", small.trc().replace("62.5\t6", f"62.5\t{BILLION}")).seen) == 6
    assert len(read("mot", small.mot().replace("nRows=6", f"nRows={BILLION}")).times) == 6
    assert read("amc", small.amc().replace("\n6\n", f"\n{BILLION}\n")).frame_count == 6


def npz(tmp_path, **changed):
    with zipfile.ZipFile(io.BytesIO(PARSERS["npz"].seeds(tmp_path)[0])) as file:
        members = {name: file.read(name) for name in file.namelist()}
    for name, array in changed.items():
        np.save(stream := io.BytesIO(), array)
        members[f"{name}.npy"] = stream.getvalue()
    return small.archive(members)


def test_an_npz_is_judged_by_what_it_would_unpack_to(read, tmp_path):
    with pytest.raises(InputError, match="too many frames: 1,000,000,000"):
        read("npz", npz(tmp_path, poses=np.zeros((10**9, 0))))
    data = npz(tmp_path)
    size = data.rindex(b"poses.npy") - 22
    with pytest.raises(InputError, match="once it is unpacked"):
        read("npz", data[:size] + (3 << 30).to_bytes(4, "little") + data[size + 4 :])


def test_a_gltf_is_judged_by_what_it_would_grow_to(read):
    chain = Sample([{"children": [n + 1]} for n in range(999)] + [{}])
    chain.animate("long", [(0, "translation", "LINEAR", np.arange(30_000) / 30, np.zeros((30_000, 3)))])
    with pytest.raises(InputError, match="too many joint poses"):
        read("glb", chain.glb())
    chain.json["accessors"][0]["count"] = 10**9
    with pytest.raises(InputError, match="1000000000 elements"):
        read("glb", chain.glb())
    del chain.json["accessors"][0]["bufferView"]
    with pytest.raises(InputError, match="1000000000 elements"):
        read("glb", chain.glb())


MANY = [f"j{n}" for n in range(10_001)]


@pytest.mark.parametrize(
    ("name", "make", "cause"),
    [
        ("bvh", lambda: "ROOT a { OFFSET 0 0 0\n" * 10_001, ":10001: there are too many joints"),
        ("asf", lambda: small.asf(MANY), r":\d+: there are too many joints"),
        ("asf", lambda: small.asf(["a" * 1001]), ":13: there are too many characters"),
        ("trc", lambda: small.trc(MANY), ":4: there are too many markers"),
        ("mot", lambda: "time" + "\tfx" * 40_000, ":1: there are too many columns"),
        ("gltf", lambda: Sample([{}] * 200_001).gltf(), "too many nodes"),
        ("toml", lambda: "\na = " + "[" * 100_000, ":2: .* levels of nesting"),
        ("toml", lambda: "a = " + "{a=" * 5000, ":1: .* levels of nesting"),
        ("toml", lambda: "a." * 100_000 + "a = 1", ":1: .* levels of nesting"),
        ("toml", lambda: "a = " + ("{" + "a." * 40 + "a=") * 40 + "1" + "}" * 40, ":1: .* levels of nesting"),
        ("expression", lambda: "1+" * 50_001, "100,000 characters"),
        ("expression", lambda: "(" * 5000, "nest 50 deep"),
        ("expression", lambda: "affine(0, 9e5, walk)", "frames"),
    ],
)
def test_too_many_or_too_deep(read, name, make, cause):
    with pytest.raises(InputError, match=cause):
        read(name, make())


@pytest.mark.parametrize("name", ["bvh", "amc", "trc", "mot", "c3d", "npz", "glb"])
@pytest.mark.parametrize("limit", ["FRAMES", "VALUES"])
def test_every_reader_counts_its_frames_and_values(tmp_path, monkeypatch, name, limit):
    parser = PARSERS[name]
    path = saved(tmp_path, parser.suffix, parser.seeds(tmp_path)[0])
    monkeypatch.setattr(limits, limit, limits.Limit(3, "things"))
    with pytest.raises(InputError, match=r"too many things: \d+, where the limit is 3"):
        parser.read(path)


@pytest.mark.parametrize(
    ("files", "times", "passed", "cause"),
    [(40, 1, "a", "levels of includes"), (30, 2, "a", "too many includes"), (20, 1, "${a}" * 50, "characters that")],
)
def test_includes_that_nest_or_multiply(read, tmp_path, files, times, passed, cause):
    for n in range(files):
        include = f'[[include]]\npipeline = "{n + 1}.toml"\nargs = {{ a = "{passed}" }}\n' * times * (n + 1 < files)
        (tmp_path / f"{n}.toml").write_text(f'args.a = {{ type = "str", default = "x" }}\n{include}')
    with pytest.raises(PipelineError, match=rf"\.toml:\d+: .*{cause}"):
        read("pipeline", (tmp_path / "0.toml").read_text())


def test_a_cage_has_a_limit(read):
    mesh = read("obj", small.obj())
    with capped(1 << 28), pytest.raises(InputError, match=r"50,?000"):
        build_cage(mesh.vertices, mesh.faces, 10**9)
