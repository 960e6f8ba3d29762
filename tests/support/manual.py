"""The examples in the manual, and stand-ins for the files that they name."""

import re
import shutil
from pathlib import Path
from typing import NamedTuple

import kinograph

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "characters"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_OWN = {
    "jump.bvh takes/1/jump_1.bvh takes/jump.bvh library/jump.bvh": "keyframed_jump.bvh",
    "walk.bvh a.bvh take.bvh climb.bvh run.bvh library/walk.bvh": "walk.bvh",
    "kick.bvh b.bvh c.bvh": "kick.bvh",
    "wave.bvh": "wave.bvh",
    "dance.bvh": "ymca.bvh",
    "punch.bvh": "punch.bvh",
    "head.glb": "face.glb",
    "ogre.glb": "pudge.glb",
    "eel.obj": "fish.obj",
    "characters/human.toml": "human.toml",
    "characters/human44.toml": "human44.toml",
}
_REAL = {
    "fox.glb": "gltf/fox.glb",
    "hero.glb me.glb idle.glb": "gltf/cesium_man.glb",
    "run.fbx b.fbx hello.fbx takes/07_12.fbx": "fbx/pab_run_motionbuilder.fbx",
    "walk.amc kick.amc": "amc/cmu_16_15_walk.amc",
    "walk.asf": "amc/cmu_16.asf",
    "walk.trc trials/walk.trc": "trc/rajagopal_walk.trc",
    "walk.c3d": "c3d/opensim_walking2.c3d",
}


class Block(NamedTuple):
    language: str
    title: str
    """The name under which a reader is to save it, if any."""
    text: str


def blocks_of(page):
    pattern = r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$'
    return [Block(*found) for found in re.findall(pattern, page.read_text("utf-8"), re.MULTILINE | re.DOTALL)]


def example(page, title):
    return next(block.text for block in blocks_of(ROOT / "docs" / f"{page}.md") if block.title == title)


def needs_real_files(text):
    return any(name in text for names in _REAL for name in names.split())


def furnish(folder, data=None):
    """Put a file there for each name that the manual makes up."""
    for table, source in (_OWN, SAMPLES), *([(_REAL, data)] if data else []):
        for names, original in table.items():
            for name in names.split():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(source / original, folder / name)


def messages(page):
    """What the examples on a page take as given."""
    clip = SAMPLES / ("pudge.glb" if page.stem == "jiggle" else "punch.bvh")
    result = kinograph.run("load", clips=clip, jobs=0)
    given = {topic: result[topic] for topic in ("motion", "body", "contacts")}
    given |= dict.fromkeys(("poses", "velocities", "accelerations"), result["motion"].poses)
    return given | ({"appearance": result["appearance"]} if page.stem == "jiggle" else {})
