"""An FBX file as ufbx's `evaluate_scene` poses it. The reader never calls that: it composes local transforms itself.

Run as a script, this file is the child process that keeps the bindings' faults out of the tests.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np


class FbxClip(NamedTuple):
    """In metres, right-handed with Y up. `worlds` is (N, nodes, 3, 4), and `points` has (N, V, 3) by mesh node."""

    names: list
    worlds: np.ndarray
    points: dict


def evaluate_fbx(path, times, take=None):
    """Every node and mesh at these seconds, in the take of this name, or else at rest."""
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result.npz")
        request = json.dumps([str(path), np.asarray(times).tolist(), take, str(result)])
        subprocess.run([sys.executable, "-P", __file__], input=request, text=True, check=True)
        with np.load(result) as arrays:
            points = {name: arrays[f"arr_{number}"] for number, name in enumerate(arrays["meshes"].tolist())}
            return FbxClip(arrays["names"].tolist(), arrays["worlds"], points)


def evaluate_like(path, motion):
    """The same at the frames of a motion that was read from this file."""
    details = motion.origin.details
    return evaluate_fbx(path, details["start"] + motion.times, details["take"] or None)


def fbx_joint_errors(path, motion):
    """The greatest distance in metres, and the greatest angle in radians, between our joints and ufbx's nodes."""
    from scipy.spatial.transform import Rotation

    from kinograph.mechanics import forward_kinematics

    clip, skeleton = evaluate_like(path, motion), motion.skeleton
    joints = [joint for joint, name in enumerate(skeleton.names) if name in clip.names]
    assert all(not skeleton.children[joint] for joint in set(range(skeleton.joint_count)) - set(joints))
    worlds = clip.worlds[:, [clip.names.index(skeleton.names[joint]) for joint in joints]]
    positions, rotations = forward_kinematics(skeleton, motion.poses, joints)
    # A rigid joint drops its node's scale and may rest on other axes, so what is compared is the turn since frame 0.
    left, _, right = np.linalg.svd(worlds[..., :3])
    ours, theirs = (turns @ turns[0].swapaxes(1, 2) for turns in (rotations, left @ right))
    angles = Rotation.from_matrix((ours @ theirs.swapaxes(2, 3)).reshape(-1, 3, 3)).magnitude()
    return float(np.linalg.norm(positions - worlds[..., 3], axis=2).max()), float(angles.max())


def _evaluate(path, times, take, result):
    import ufbx

    def kept(scene):
        # Each fetch of an element takes a reference that it never gave, so keep more than will be taken.
        held.append((scene, list(scene.elements) * 16))
        return scene

    held = []
    scene = kept(ufbx.load_file(path, evaluate_skinning=True))
    anim = next(stack.anim for stack in scene.anim_stacks if stack.name == take) if take else None
    right, up, front = (np.eye(3)[axis // 2] * (-1) ** axis for axis in map(int, scene.settings.axes))
    mirror = np.eye(3) - 2 * np.outer(right, right) * (np.cross(right, up) @ front < 0)
    to_y_up = np.eye(3) if up[1] > 0 else np.diag([1, -1, -1])
    if not up[1]:  # The shortest turn that takes up to Y.
        skew = np.outer([0, 1, 0], up) - np.outer(up, [0, 1, 0])
        to_y_up = np.eye(3) + skew + skew @ skew
    convert, worlds, points = to_y_up @ mirror * scene.settings.unit_meters, [], {}
    for time in times:
        nodes = list((kept(ufbx.evaluate_scene(scene, anim, time, evaluate_skinning=True)) if anim else scene).nodes)
        worlds.append([convert @ np.array(node.node_to_world).T for node in nodes])
        for node in nodes:
            if (mesh := node.mesh) is not None:
                held.append(mesh)
                place = np.array(node.geometry_to_world) if mesh.skinned_is_local else np.eye(4, 3)
                posed = np.array(list(mesh.skinned_position.values)).reshape(-1, 3) @ place[:3] + place[3]
                points.setdefault(node.name, []).append(posed @ convert.T)
    np.savez(result, *points.values(), meshes=list(points), names=[node.name for node in nodes], worlds=worlds)
    os._exit(0)


if __name__ == "__main__":
    import gc

    gc.disable()
    _evaluate(*json.load(sys.stdin))
