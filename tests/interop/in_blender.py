"""Runs inside Blender: imports each file with the stock importer, and notes where its bones and objects are.

blender --background --python in_blender.py -- REQUESTS.json ANSWERS.json
"""

import builtins
import json
import sys
import traceback
from pathlib import Path

import bpy
import numpy as np

# Debian's Blender 3.4 runs on a newer NumPy and Python than its importers were written for.
np.bool = np.bool_


def import_bvh(request):
    from io_anim_bvh import import_bvh

    import_bvh.open = lambda path, mode: builtins.open(path, mode.replace("U", ""), errors="replace")  # noqa: PTH123, SIM115
    bpy.ops.import_anim.bvh(filepath=request["path"], frame_start=1)
    return [frame + 1 for frame in request["frames"]]


def import_glb(request):
    from io_scene_gltf2.blender.imp.gltf2_blender_animation import BlenderAnimation

    # The importer makes the first animation the active one. A user would pick another in the NLA editor.
    restore = BlenderAnimation.restore_animation
    BlenderAnimation.restore_animation = lambda gltf, _: restore(gltf, gltf.data.animations[request["clip"]].track_name)
    try:
        bpy.context.scene.render.fps = rate = max(round(request["fps"]), 1)
        bpy.ops.import_scene.gltf(filepath=request["path"])
    finally:
        BlenderAnimation.restore_animation = restore
    return [(request["start"] + frame / request["fps"]) * rate for frame in request["frames"]]


def measure(request):
    """Lists of a name and its positions in the file's axes. A bone's tail is called as its End Site would be."""
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.armatures, *bpy.data.meshes, *bpy.data.actions])
    frames = (import_bvh if request["path"].endswith(".bvh") else import_glb)(request)
    tracks = {}
    for frame in frames:
        bpy.context.scene.frame_set(int(frame), subframe=frame % 1)
        for thing in bpy.context.scene.objects:
            points = {thing.name: thing.matrix_world.translation}
            for bone in thing.pose.bones if thing.pose else ():
                points.setdefault(f"{bone.name} tip", thing.matrix_world @ bone.tail)
                points[bone.name] = thing.matrix_world @ bone.head
            for name, (x, y, z) in points.items():
                tracks.setdefault((thing.name, name), []).append((x, z, -y))
    return [(name, track) for (_, name), track in tracks.items()]


def main(requests, answers):
    found = []
    for request in json.loads(Path(requests).read_text()):
        try:
            found.append(measure(request))
        except Exception:
            found.append(traceback.format_exc().strip().splitlines()[-1])
    Path(answers).write_text(json.dumps(found))


main(*sys.argv[sys.argv.index("--") + 1 :])
