"""What an edited motion changes in the clip that it was read from."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from kinograph.formats import Hints
from kinograph.mechanics import forward_kinematics, same_signs
from kinograph.model import Floats, Motion, Origin, Skeleton
from kinograph_formats._conventions import TO_Y_UP
from kinograph_formats._gltf.channels import TRANSFORMS, Channel, unit_quaternions
from kinograph_formats._gltf.clip import Clip, Transform, local_matrices, rotation_matrices
from kinograph_formats._gltf.document import Document
from kinograph_formats._node_tree.joints import parents_first
from kinograph_formats._node_tree.tree import NOISE

_Target = tuple[int | None, str]
_LEAST_TURN = 1e-8


@dataclass(frozen=True, eq=False)
class Edit:
    """`changed` replaces some of the source's channels, by number, and `added` joins them.

    With a `name`, it is a new clip instead, and holds only `added`.
    """

    source: Clip
    changed: dict[int, Channel]
    added: list[Channel]
    name: str | None = None


def find_edit(document: Document, motion: Motion) -> Edit | None:
    """None if the motion is no longer on the document's rig."""
    origin, details = motion.origin, motion.origin.details
    index = details.get("clip_index")
    if "fps" not in details or (index or 0) >= max(len(document.all("animations")), 1):
        return None
    clip = Clip(document, index)
    read = clip.rebased(Origin(), Hints(origin.unit, origin.up, lead_in=0))
    if not _is_same_rig(motion.skeleton, read.motion.skeleton):
        return None

    # An `fps` given to the reader is undone, like a unit.
    name, file_fps = details.get("new_clip") or None, clip.fps if details["fps"] == motion.fps else None
    times = np.arange(motion.frame_count) / (motion.fps if name else file_fps or motion.fps)
    frames = motion.file_times * details["fps"]
    if name or index is None:  # What the poses do not hold stays as it is in the first frame.
        frames = np.zeros(len(times))
    frames = np.where(np.abs(frames - frames.round()) < 1e-6, frames.round(), frames)
    is_in_step = not name and bool(file_fps) and np.array_equal(frames, np.arange(len(clip.times)))
    shown = np.interp(frames, np.arange(len(clip.times)), clip.times)
    times = shown if is_in_step else times
    before = [clip.transform(node, shown) for node in range(len(clip.nodes))]
    tracks = _changed_tracks(clip, read.nodes, motion, before)

    if name or index is None:
        tracks = _whole_pose(clip, read.nodes, motion.skeleton, before) | tracks
        added = [_channel(target, times, values) for target, values in tracks.items()]
        return Edit(clip, {}, added if name or len(times) > 1 or motion.poses.any() else [], name or "motion")
    changed = {}
    for number, channel in enumerate(clip.channels):
        if (target := (channel.node, channel.path)) in tracks:
            changed[number] = _channel(target, times, tracks.pop(target))
        elif not is_in_step or _needs_slerp(channel, shown):
            resampled = _channel(target, times, channel.at(shown))
            changed[number] = replace(resampled, interpolation="STEP") if channel.interpolation == "STEP" else resampled
    return Edit(clip, changed, [_channel(target, times, values) for target, values in tracks.items()])


def _needs_slerp(channel: Channel, times: Floats) -> bool:
    """Whether a frame falls between rotation keys where Blender, which blends them in a straight line, would stray."""
    if channel.path != "rotation" or channel.interpolation != "LINEAR":
        return False
    channel = replace(channel, values=same_signs(channel.values))
    return bool(np.abs(unit_quaternions(replace(channel, path="").at(times)) - channel.at(times)).max() > 5e-6)


def _is_same_rig(one: Skeleton, other: Skeleton) -> bool:
    if one.names != other.names or not np.array_equal(one.parents, other.parents):
        return False
    inner = one.parents >= 0
    return np.allclose(one.offsets[inner], other.offsets[inner], rtol=1e-6, atol=1e-6)


def _changed_tracks(
    clip: Clip, nodes: tuple[int, ...], motion: Motion, before: list[Transform]
) -> dict[_Target, Floats]:
    """The rotations and translations that must differ from `before` to put the nodes on the motion's joints."""
    from scipy.spatial.transform import Rotation

    axes, joints = TO_Y_UP[motion.origin.up], {node: joint for joint, node in enumerate(nodes)}
    positions, turns = forward_kinematics(motion.skeleton, motion.poses)
    positions = positions @ axes / motion.origin.unit
    noise = NOISE * np.ptp(positions, axis=1).max() + 1e-12 * np.abs(positions).max()
    worlds, attitudes = {-1: np.eye(4)[None]}, {-1: np.eye(3)[None]}
    tracks: dict[_Target, Floats] = {}
    for node in parents_first(clip.parents):
        parent, transform = clip.parents[node], dict(before[node])
        above, rotations = worlds[parent], rotation_matrices(transform["rotation"])
        if (joint := joints.get(node)) is not None:
            attitude = axes.T @ turns[:, joint] @ axes @ clip.rest_attitudes[node]
            wanted = attitudes[parent].swapaxes(1, 2) @ attitude * clip.signs(node)
            if joint in motion.skeleton.dof_joints and np.abs(wanted - rotations).max() > _LEAST_TURN:
                rotations = wanted
                tracks[node, "rotation"] = transform["rotation"] = Rotation.from_matrix(wanted).as_quat()
            start = positions[:, joints[parent]] if parent in joints else above[:, :3, 3]
            miss = (positions[:, joint] - start)[..., None] - above[:, :3, :3] @ transform["translation"][..., None]
            if np.abs(miss).max() > noise:
                shift = (np.linalg.pinv(above[:, :3, :3]) @ miss)[..., 0]
                tracks[node, "translation"] = transform["translation"] = transform["translation"] + shift
        worlds[node] = above @ local_matrices(transform)
        attitudes[node] = attitudes[parent] @ rotations * clip.signs(node)
    return tracks


def _whole_pose(
    clip: Clip, nodes: tuple[int, ...], skeleton: Skeleton, before: list[Transform]
) -> dict[_Target, Floats]:
    """What a new clip must set, moving or not: every DOF, and whatever the source clip holds away from rest."""
    tracks: dict[_Target, Floats] = {}
    for node, (slides, turns) in zip(nodes, np.diff(skeleton.dof_ranges).tolist(), strict=True):
        tracks |= {(node, path): before[node][path] for path in ["translation"] * slides + ["rotation"] * turns}
    rig = set(nodes)
    for node in reversed(parents_first(clip.parents)):
        if node in rig:
            rig.add(clip.parents[node])
            moved = [path for path in TRANSFORMS if not np.allclose(before[node][path], clip.rest[node][path], 1e-6, 0)]
            tracks |= {(node, path): before[node][path] for path in moved}
    return tracks


def _channel(target: _Target, times: Floats, values: Floats) -> Channel:
    values = np.broadcast_to(values, (len(times), values.shape[1]))
    return Channel(*target, times, same_signs(values) if target[1] == "rotation" else values)
