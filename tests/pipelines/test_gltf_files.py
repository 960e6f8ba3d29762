from dataclasses import replace

import numpy as np

import kinograph
from kinograph import Clip, InputFile
from kinograph.formats import Hints
from kinograph.mechanics import joint_positions
from kinograph.model import Origin
from kinograph.testing import sample
from kinograph_formats import plugin
from kinograph_formats._gltf.reader import read_gltf
from support.gltf_reference import Reference


def test_repair_gives_the_whole_file_back_with_every_clip_replaced(data, tmp_path):
    source, out = data / "gltf" / "fox.glb", tmp_path / "out"
    kinograph.run("repair", clips=f"{source}#Walk,Run", pictures=False, out=out, cache=tmp_path / "cache", jobs=0)
    before, whole, walk, run = (
        Reference(path.read_bytes()) for path in (source, *(out / f"fox{end}.glb" for end in ("", "_Walk", "_Run")))
    )
    assert repr((whole.gltf.meshes, whole.gltf.materials)) == repr((before.gltf.meshes, before.gltf.materials))
    for clip, alone in enumerate([before, walk, run]):
        assert whole.span(clip) == before.span(clip)
        assert np.array_equal(whole.worlds(clip, 0.3), alone.worlds(clip, 0.3))
        assert np.array_equal(whole.worlds(clip, 0.3), before.worlds(clip, 0.3)) == (clip == 0)
    assert np.array_equal(walk.worlds(2, 0.3), before.worlds(2, 0.3))


def test_the_takes_of_another_format_become_the_clips_of_one_glb(tmp_path):
    motion, clips, motions = sample()["motion"], {}, {}
    for take, size in ("small", 1.0), ("large", 1.1):
        skeleton = replace(motion.skeleton, offsets=motion.skeleton.offsets * size)
        clips[f"a/hero_{take}"] = Clip(f"a/hero_{take}", "hero.fbx", take, "hero")
        motions[f"a/hero_{take}"] = replace(motion, skeleton=skeleton, origin=Origin("fbx", details={"take": take}))
    assert plugin.write_whole_files(clips, motions, {}, {}, to="bvh") is None
    (tmp_path / "hero.glb").write_bytes(plugin.write_whole_files(clips, motions, {}, {}).files["a/hero.glb"])
    for name, clip in clips.items():
        pair = read_gltf(InputFile(tmp_path / "hero.glb", clip.part), Hints()).motion, motions[name]
        assert np.allclose(*(joint_positions(each.skeleton, each.poses) for each in pair), atol=1e-5)


def test_a_sweep_puts_each_whole_file_beside_its_clips(data, tmp_path):
    clips, out = f"{data / 'gltf' / 'fox.glb'}#Walk,Run", tmp_path / "out"
    kinograph.run("convert", clips=clips, sweep={"to": ["glb"]}, out=out, cache=tmp_path / "cache", jobs=0)
    assert [path.parent for path in out.rglob("fox.glb")] == [path.parent for path in out.rglob("fox_Run.glb")]
