"""Joint positions straight from BVH, AMC, glTF and FBX files, by code that shares nothing with Kinograph's.

Each function gives the joints' names and their (frames, joints, 3) positions, in the file's own unit and axes.
"""

import re

import numpy as np
from scipy.spatial.transform import Rotation

from support.fbx_reference import evaluate_fbx
from support.gltf_reference import Reference


def bvh_positions(path):
    """Position channels replace a joint's offset. Where they should add to it, only a constant is lost."""
    header, table = path.read_text(encoding="utf-8").split("MOTION")
    columns = iter(np.array([line.split() for line in table.strip().splitlines()[2:] if line.strip()], float).T)
    count = len(table.strip().splitlines()) - 2
    names, positions, stack = [], [], [(np.zeros((count, 3)), Rotation.identity(count))]
    joint = r"(?:ROOT|JOINT)\s+([^\n{]+?)\s*\{\s*OFFSET((?:\s+\S+){3})\s+CHANNELS\s+\d+((?:\s+[XYZ]\w+)*)"
    for name, offset, channels, tip in re.findall(joint + r"|End Site\s*\{\s*OFFSET((?:\s+\S+){3})|\}", header):
        if not (name or tip):
            stack.pop()
            continue
        local, (origin, turn) = np.tile(np.array((offset or tip).split(), float), (count, 1)), stack[-1]
        own = turn
        for channel in channels.split():
            if channel.endswith("position"):
                local[:, "XYZ".index(channel[0])] = next(columns)
            else:
                own = own * Rotation.from_euler(channel[0], next(columns)[:, None], degrees=True)
        names.append(name or f"{names[-1]} tip")
        positions.append(origin + turn.apply(local))
        stack.append((positions[-1], own))
    return names, np.stack(positions, axis=1)


def amc_positions(path, skeleton):
    """The root and the far end of each bone, for CMU's dialect: degrees, and XYZ order throughout."""
    values = {}
    for words in map(str.split, path.read_text(encoding="utf-8").splitlines()):
        if len(words) > 1 and words[0][0].isalpha():
            values.setdefault(words[0], []).append(list(map(float, words[1:])))
    text, root = skeleton.read_text(encoding="utf-8"), np.array(values["root"])
    bone_text, tree_text = text.split(":bonedata")[1].split(":hierarchy")
    bones = {}
    for block in bone_text.split("begin")[1:]:
        fields = {words[0]: words[1:] for words in map(str.split, block.splitlines()) if words}
        bones[fields["name"][0]] = fields
    ends, turns = {"root": root[:, :3]}, {"root": Rotation.from_euler("xyz", root[:, 3:], degrees=True)}
    for parent, *children in filter(None, map(str.split, tree_text.splitlines())):
        for name in children:
            bone, angles = bones[name], np.zeros((len(root), 3))
            if "dof" in bone:
                angles[:, ["xyz".index(dof[1]) for dof in bone["dof"]]] = values[name]
            axes = Rotation.from_euler("xyz", np.array(bone["axis"][:3], float), degrees=True)
            turns[name] = turns[parent] * axes * Rotation.from_euler("xyz", angles, degrees=True) * axes.inv()
            ends[name] = ends[parent] + turns[name].apply(np.array(bone["direction"], float) * float(bone["length"][0]))
    return list(ends), np.stack(list(ends.values()), axis=1)


def gltf_positions(path, clip, fps, names):
    """The named nodes of the clip with this name, or of the first."""
    reference = Reference(path.read_bytes(), path.parent)
    index = [animation.name for animation in reference.gltf.animations].index(clip) if clip else 0
    start, end = reference.span(index)
    present = {node.name or f"node_{number}" for number, node in enumerate(reference.gltf.nodes)}
    names = [name for name in names if name in present]
    return names, reference.positions(index, start + np.arange(round((end - start) * fps) + 1) / fps, names)


def fbx_positions(path, take, times):
    """In metres, with Y up."""
    clip = evaluate_fbx(path, times, take)
    return clip.names, clip.worlds[..., 3]
