"""A rigged glTF, with morph targets added that take its skinned vertices to other places."""

from __future__ import annotations

import copy
import itertools

import numpy as np

from kinograph.formats import Content, Hints
from kinograph.mechanics import forward_kinematics, moved_normals, skinned_vertices
from kinograph.model import Floats, Mesh, MeshMotion, Motion, Origin
from kinograph_formats._gltf.binding import used_bones
from kinograph_formats._gltf.channels import Channel, target_of
from kinograph_formats._gltf.clip import Clip
from kinograph_formats._gltf.container import from_glb
from kinograph_formats._gltf.document import VERTICES, Document, Json
from kinograph_formats._gltf.fresh import fresh_document
from kinograph_formats._gltf.meshes import read_surfaces
from kinograph_formats._gltf.principal import principal_shapes
from kinograph_formats._gltf.thinning import add_offsets, thinned
from kinograph_formats._gltf.write_back import Keys, written_back
from kinograph_formats._gltf.writer import as_glb, named

_FLAT = 1e-5
"""A skin whose determinant is under this share of its size cubed has collapsed, and is not inverted."""
_TILT = 0.03
"""The most radians by which leaving a vertex out of targets may turn its normal."""


def corrected_glb(content: Content, wanted: MeshMotion, tolerance: float) -> bytes | None:
    """None if the skin cannot be taken there. The file's other clips are left out, since a viewer plays the first."""
    document, index, hints = _rigged(content)
    clip = Clip(document, index)
    rebased = clip.rebased(Origin(), hints)
    surfaces, motion = read_surfaces(clip, rebased), rebased.motion
    counts = [[len(mesh.vertices) for mesh in meshes] for meshes in ([mesh for _, mesh in surfaces], wanted.meshes)]
    if counts[0] != counts[1] or motion.frame_count != wanted.frame_count:
        return None
    keys = Keys(document)
    document.json["animations"] = [] if index is None else [document.item("animations", index)]
    for node, group in itertools.groupby(zip(surfaces, wanted.spans, strict=True), lambda pair: pair[0].node):
        meshes, spans = zip(*((surface.mesh, span) for surface, span in group), strict=True)
        goals = [wanted.vertices[:, span].astype(np.float64) for span in spans]
        if (found := _fitted(meshes, goals, motion, tolerance)) is None:
            return None
        targets, weights = found
        if len(targets):
            own = _own_weights(clip, node)
            _add_targets(document, node, meshes, targets, weights)
            _set_weights(document, keys, Channel(node, "weights", clip.times, np.hstack([own, weights])))
    keys.forget_unused()
    return as_glb(document)


def _rigged(content: Content) -> tuple[Document, int | None, Hints]:
    """The character, the number of its clip, and how to read it in the motion's own units."""
    origin, details = content.motion.origin, content.appearance.details if content.appearance else {}
    if "glb" in details and (document := written_back(details["glb"], [content.motion])):
        index, hints = origin.details["clip_index"], Hints(origin.unit, origin.up, lead_in=0)
        index = 0 if index is None or origin.details.get("new_clip") else index
    else:
        document, index, hints = fresh_document([named(content)]), 0, Hints(1.0, "y", lead_in=0)
    return from_glb(document.glb()), index if document.all("animations") else None, hints


def _fitted(
    meshes: tuple[Mesh, ...], goals: list[Floats], motion: Motion, tolerance: float
) -> tuple[Floats, Floats] | None:
    """Targets for the vertices of all the meshes, and their weights. Morphs come before the skin, which is undone."""
    offsets, stretch = [], 0.0
    for mesh, goal in zip(meshes, goals, strict=True):
        assert mesh.skin is not None
        skin, gaps = mesh.skin, goal - skinned_vertices(mesh, motion)
        bones = forward_kinematics(motion.skeleton, motion.poses, skin.joints.tolist()).rotations @ skin.binds[..., :3]
        stretch = max(stretch, float(np.linalg.norm(skin.binds[used_bones(skin), :, :3], 2, axis=(1, 2)).max()))
        offsets.append(np.zeros_like(gaps))
        for matrices, gap, offset in zip(bones, gaps, offsets[-1], strict=True):
            rows = np.flatnonzero(np.abs(gap).max(axis=1) > 0.01 * tolerance)
            blends = np.einsum("vk,vkab->vab", skin.weights[rows], matrices[skin.bones[rows]])
            if (np.abs(np.linalg.det(blends)) <= _FLAT * np.linalg.norm(blends, axis=(1, 2)) ** 3).any():
                return None
            offset[rows] = np.linalg.solve(blends, gap[rows, :, None])[..., 0]
    wanted, allowed = np.hstack(offsets), 0.98 * tolerance / max(stretch, 1e-300)
    targets, weights = principal_shapes(wanted, allowed)
    # Thinning leaves steps between neighbours, which must not show where a viewer shades from the faces.
    edges = [np.median(np.linalg.norm(np.diff(m.vertices[m.faces], 1, 1), axis=2)) for m in meshes if m.normals is None]
    return thinned(targets, weights, wanted, min([allowed, *(_TILT * float(edge) for edge in edges)])), weights


def _own_weights(clip: Clip, node: int) -> Floats:
    """(frames, targets) for the morph targets that the node has already."""
    if channel := clip.by_target.get((node, "weights")):
        return channel.at(clip.times)
    mesh = clip.document.item("meshes", clip.nodes[node]["mesh"])
    usual = clip.nodes[node].get("weights") or mesh.get("weights") or [0.0] * _target_count(mesh)
    return np.tile(np.array(usual, dtype=np.float64), (len(clip.times), 1))


def _target_count(mesh: Json) -> int:
    return max(len(primitive.get("targets") or ()) for primitive in mesh["primitives"])


def _add_targets(document: Document, number: int, meshes: tuple[Mesh, ...], targets: Floats, weights: Floats) -> None:
    node = document.item("nodes", number)
    if sum(other.get("mesh") == node["mesh"] for other in document.all("nodes")) > 1:
        node["mesh"] = document.append("meshes", copy.deepcopy(document.item("meshes", node["mesh"])))
    whole, names = document.item("meshes", node["mesh"]), [f"corrective_{n}" for n in range(len(targets))]
    count, parts = _target_count(whole), np.split(targets, np.cumsum([len(mesh.vertices) for mesh in meshes])[:-1], 1)
    drawn = {mesh.primitive[1]: (mesh, part) for mesh, part in zip(meshes, parts, strict=True) if mesh.primitive}
    for place, primitive in enumerate(whole["primitives"]):
        own = primitive.get("targets") or []
        if place in drawn:
            added = _targets(document, *drawn[place], weights, has_normals=all("NORMAL" in target for target in own))
        else:  # Lines and points stay, but every primitive must have as many targets.
            still = 0 * document.floats(primitive["attributes"]["POSITION"])
            added = [{"POSITION": document.add(still, target=VERTICES, bounds=True)}] * len(targets)
        primitive["targets"] = [*own, *added]
    whole["weights"] = [*(whole.get("weights") or [0.0] * count), *[0.0] * len(targets)]
    if node.get("weights"):
        node["weights"] = [*node["weights"], *[0.0] * len(targets)]
    if isinstance(extras := whole.setdefault("extras", {}), dict):
        given = extras.get("targetNames")
        if not isinstance(given, list) or len(given) != count:
            given = [f"morph_{n}" for n in range(count)]
        extras["targetNames"] = [*given, *names]


def _targets(document: Document, mesh: Mesh, offsets: Floats, weights: Floats, *, has_normals: bool) -> list[Json]:
    """Viewers want the same attributes in all of a primitive's targets."""
    targets = [{"POSITION": add_offsets(document, each, bounds=True)} for each in offsets]
    if has_normals and mesh.normals is not None:
        ends = (moved_normals(mesh, [mesh.vertices - each / 2, mesh.vertices + each / 2]) for each in offsets)
        turns = np.array([ahead - behind for behind, ahead in ends])
        turns = thinned(turns, weights, np.tensordot(weights, turns, axes=1), _TILT)
        for target, each in zip(targets, turns, strict=True):
            target["NORMAL"] = add_offsets(document, each)
    return targets


def _set_weights(document: Document, keys: Keys, channel: Channel) -> None:
    if not document.all("animations"):
        document.append("animations", {"name": "motion", "channels": [], "samplers": []})
    animation = document.item("animations", 0)
    channels, samplers = animation["channels"], animation["samplers"]
    channels[:] = [each for each in channels if target_of(document, each) != (channel.node, "weights")]
    keys.add_channel(animation, channel, is_scalar=True)
    used = sorted({each["sampler"] for each in channels})
    samplers[:] = [samplers[number] for number in used]
    for each in channels:
        each["sampler"] = used.index(each["sampler"])
