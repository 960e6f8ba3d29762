"""Makes `fixtures/` with release 0.1.0, from the samples that it ships.

    mkdir release && git archive 18442f7 | tar -x -C release
    PYTHONPATH=release/framework:release/plugins python tests/release/make_fixtures.py

The fixtures stand for files that users have. Never make them with later code, and never edit them to pass a test.
"""

import contextlib
import json
import os
import re
import shutil
import tarfile
import tempfile
from pathlib import Path

import kinograph
from kinograph.cli._scaffolds import new_pipeline
from kinograph.graph.catalog import Registry, as_word, builtin_pipelines, describe, from_word
from kinograph_rig import read_character
from kinograph_studio._opening import open_document
from kinograph_studio._saving import Folder

RELEASE = Path(kinograph.__file__).resolve().parents[2]
FIXTURES = Path(__file__).resolve().parent / "fixtures"
INNER = re.compile(r"(first|retimed|once|second|twice)/")
"""The namespaces of repair's inner workings, which are not promised."""
WORDS = ["1", "0.5", "true", "Hips", "[1]", "[1, 2]", "[1, 2, 3]", "[[1, 2]]", '["Hips"]', "{}", "[]"]
"""Values to try for a setting that has no default."""

# No built-in pipeline publishes an Underlay, or a scene without drawing it.
OWN_NODE = """
import numpy as np
from kinograph import node
from kinograph.model import Motion
from kinograph.optimize import Underlay

@node
def underlay(motion: Motion) -> Underlay:
    states = np.stack([motion.poses[:4]] * 3, axis=1)
    return Underlay(np.arange(3), np.zeros(motion.skeleton.joint_count, bool), states, motion.fps)
"""
OWN_PIPELINE = """
plugins = ["own.py"]
include = [{ pipeline = "audit", inherit_args = true }]
nodes = { underlay = { type = "own.underlay" }, scene = { type = "render.scene" } }
"""
OVERRIDES = """format = 1
mass = 90

[links.LeftHand]
mass = 6

[points.cane]
joint = "RightHand"
position = [0, -0.85, 0]
part = "cane"
"""
SAVES = [
    ["repair", "hop.bvh", "most_force=3", "belt=[0, 0]", "keep.always=true"],
    ["loosen", "hop.bvh", "tension=0.3", 'targets.targets=[{point = "RightHand", time = 1.0}]'],
    ["ballistics", "hop.bvh", "duration=0.4"],
    ["luxo", "stride=0.25", "most_force=5", "posture.weight=2"],
]


def run(pipeline, **arguments):
    result = kinograph.run(pipeline, **{"cache": "cache", "jobs": 0, "pictures": False, **arguments})
    assert result.ok, result
    return result


def write_json(name, data):
    """A line for each item of each table."""
    tables = (
        f"{json.dumps(key)}: {{\n" + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in table.items()) + "\n}"
        for key, table in data.items()
    )
    (FIXTURES / name).write_text("{\n" + ",\n".join(tables) + "\n}\n", "utf-8")


def outputs_and_cache():
    run("repair", out="repaired", cache="other")
    run("audit", out="audited", cache="other")
    run("edit", clips="hop.bvh", start=18, end=26, in_frames=True, to="npz", out="converted", cache="other")
    run("repair", clips="hop.bvh")
    run("loosen", clips="hop.bvh", pins="RightHand@1.0")
    kinograph.graph.Run("luxo", cache=Path("cache"), only=lambda step: step.type == "spacetime.phases").execute(jobs=0)
    Path("own.py").write_text(OWN_NODE)
    Path("own.toml").write_text(OWN_PIPELINE)
    run("own.toml", clips="hop.bvh")
    shutil.copy("converted/hop.npz", FIXTURES)
    shutil.copy("audited/keyframed_jump.json", FIXTURES / "audit.json")
    shutil.copy("repaired/keyframed_jump.json", FIXTURES / "repair.json")
    record = Path("audited/run.json").read_text("utf-8").replace(f"{RELEASE}{os.sep}", "")
    (FIXTURES / "run.json").write_text(record, "utf-8")

    def anonymous(member):  # The memo is left out, as it is all about this machine's paths.
        member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
        return None if member.name.endswith("memo") else member

    with tarfile.open(FIXTURES / "cache.tar.xz", "w:xz", format=tarfile.GNU_FORMAT) as archive:
        archive.add("cache", filter=anonymous)


def characters():
    shutil.copy(RELEASE / "characters/gymnast.toml", FIXTURES)
    (FIXTURES / "overrides.toml").write_text(OVERRIDES)
    gymnast = read_character(FIXTURES / "gymnast.toml")
    body = run("load", clips="hop.bvh", character=FIXTURES / "overrides.toml", cache="other")["body"]
    whole = {"dof_names": gymnast.dof_names, "limits": gymnast.limits.tolist(), "hang": gymnast.pose("hang").tolist()}
    whole |= {"masses": gymnast.body.masses.tolist(), "inertias": gymnast.body.inertias.tolist()}
    overridden = {"masses": body.masses.tolist(), "points": [point.name for point in body.points]}
    write_json("characters.json", {"gymnast": whole, "overrides": overridden})


def saves_and_copies():
    for words in SAVES:
        saved = Folder(Path("saves"), None).save(open_document(words, Path("other")))
    shutil.copytree(saved.parent, FIXTURES / "saves")
    for name in builtin_pipelines():
        new_pipeline([name, f"copies/my_{name}.toml"])
    shutil.copytree("copies", FIXTURES / "copies", ignore=shutil.ignore_patterns("*.json"))


def valid_word(setting):
    """A value that the setting takes, as it would be typed."""
    has_default = not setting.required and setting.default is not None
    for word in [as_word(setting.default)] * has_default + WORDS:
        with contextlib.suppress(ValueError):
            if not setting.takes_as_file(word):
                setting.validate(from_word(word)[0])
                return word
    return None


def names_of(pipeline):
    """By the arguments that switch them on, each node's type and each topic's message. None is listed twice."""
    flags = [name for name, argument in describe(pipeline).pipeline.arguments.items() if argument.type == "bool"]
    seen = set()
    for words in [[], *([f"{flag}={value}"] for flag in flags for value in ("true", "false"))]:
        found = describe(pipeline, words)
        names = {f"node {node.name}": node.spec.name for node in found.nodes}
        names |= {f"topic {topic.name}": topic.message for topic in found.topics}
        if pipeline == "repair":
            short = {
                f"node {name}": names[key] for name in ("repair", "spin") if (key := f"node first/{name}") in names
            }
            names = {name: kind for name, kind in names.items() if not INNER.match(name.split()[1])} | short
        if new := {name: kind for name, kind in names.items() if name not in seen}:
            seen |= new.keys()
            yield " ".join([pipeline, *words]), new


def names():
    write_json("names.json", {command: new for name in builtin_pipelines() for command, new in names_of(name)})
    words = {
        name: {key: word for key, setting in spec.settings.items() if (word := valid_word(setting))}
        for name, spec in Registry().nodes.items()
    }
    write_json("settings.json", {"words": words})
    shutil.copy(RELEASE / "tests/public_surface.txt", FIXTURES)


if __name__ == "__main__":
    assert not (RELEASE / "tests/release").exists(), "put the release on PYTHONPATH"
    shutil.rmtree(FIXTURES, ignore_errors=True)
    FIXTURES.mkdir()
    shutil.copy(RELEASE / "characters/hop.bvh", FIXTURES)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copy(FIXTURES / "hop.bvh", ".")
        outputs_and_cache()
        characters()
        saves_and_copies()
        names()
