"""Asking the Khronos validator and Blender about written files, in one process each."""

import json
import os
import re
import struct
import subprocess
from pathlib import Path

import numpy as np

from kinograph.mechanics import joint_positions
from kinograph_formats._conventions import TO_Y_UP

HERE, SAMPLES = Path(__file__).parent, 12


def validator_errors(paths, node_modules):
    """A list of errors for each GLB."""
    request, env = json.dumps(list(map(str, paths))), os.environ | {"NODE_PATH": str(node_modules.resolve())}
    answer = subprocess.run(
        ["node", HERE / "validate.js"], input=request, env=env, stdout=subprocess.PIPE, text=True, check=True
    )
    return json.loads(answer.stdout)


def blender_errors(written, folder):
    """For each path and its motion, the greatest distance in metres from a joint to Blender's, or what went wrong."""
    requests = [_request(path, motion) for path, motion in written]
    asked, answers = folder / "blender_requests.json", folder / "blender_answers.json"
    asked.write_text(json.dumps(requests))
    command = ["blender", "--background", "--factory-startup", "--python-exit-code", "1", "--python"]
    with (folder / "blender.log").open("w") as log:
        subprocess.run([*command, HERE / "in_blender.py", "--", asked, answers], stdout=log, stderr=log, check=True)
    return [
        answer if isinstance(answer, str) else _distance(path, motion, request["frames"], answer)
        for (path, motion), request, answer in zip(written, requests, json.loads(answers.read_text()), strict=True)
    ]


def _is_written_back(path, motion):
    return path.suffix == ".glb" and motion.origin.format in ("glb", "gltf")


def _request(path, motion):
    frames = np.unique(np.linspace(0, motion.frame_count - 1, SAMPLES).astype(int)).tolist()
    request = {"path": str(path.resolve()), "frames": frames, "fps": motion.fps, "clip": 0, "start": 0.0}
    if _is_written_back(path, motion) and (clip := motion.origin.details["clip_index"]) is not None:
        data = path.read_bytes()
        gltf = json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])
        starts = [gltf["accessors"][sampler["input"]]["min"][0] for sampler in gltf["animations"][clip]["samplers"]]
        request |= {"clip": clip, "start": min(starts)}
    return request


def _distance(path, motion, frames, tracks):
    origin, skeleton, poses = motion.origin, motion.skeleton, motion.poses[frames]
    is_bvh, to_ours = path.suffix == ".bvh", np.eye(3)
    if is_bvh or _is_written_back(path, motion):
        to_ours = TO_Y_UP[origin.up] * (origin.unit if origin.format else 0.01)
    if is_bvh and origin.format == "bvh":
        # These channels add to OFFSET, as in the source. Blender has them replace it, in both files.
        adding = skeleton.dof_slides & np.isin(skeleton.dof_joints, origin.details["adding_joints"])
        poses = poses - adding * (skeleton.offsets[skeleton.dof_joints] * skeleton.dof_axes).sum(axis=1)
    theirs, worst = {}, 0.0
    for name, track in tracks:
        theirs.setdefault(_plain(name), []).append(np.array(track) @ to_ours.T)
    for joint, ours in enumerate(joint_positions(skeleton, poses).swapaxes(0, 1)):
        name, is_tip = skeleton.names[joint], skeleton.names[joint].endswith(" tip")
        if is_bvh and is_tip and len(skeleton.children[parent := skeleton.parents[joint]]) == 1:
            if np.linalg.norm(skeleton.offsets[joint]) <= 0.001 * np.abs(to_ours).max():
                continue  # Blender gives a bone of no length one of its own.
            name = f"{skeleton.names[parent]} tip"
        if _plain(name) not in theirs:
            return f'Blender has no "{name}"'
        worst = max(worst, min(np.linalg.norm(track - ours, axis=1).max() for track in theirs[_plain(name)]))
    return float(worst)


def _plain(name):
    """A name without what Blender changes in it."""
    return re.sub(r"\.\d{3}$", "", name).replace(" ", "_").casefold()
