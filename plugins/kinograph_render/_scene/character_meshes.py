"""Choosing the meshes of a file that a figure wears in a Scene."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kinograph.mechanics import joint_positions, skinned_vertices
from kinograph.model import Appearance, Body, Mesh, Motion, Scene

_TEXTURE_PIXELS = 1024
_LEAST_COVER = 0.5
"""Meshes that span less of the skeleton than this are only props, such as a sword, and cannot stand for the figure."""


def meshes_of(motion: Motion, body: Body, appearance: Appearance | None) -> tuple[Mesh, ...]:
    """The meshes that go with the body, without scenery, and with textures no larger than a picture needs."""
    if appearance is None or appearance.joint_names != motion.skeleton.names:
        return ()
    skeleton, links = motion.skeleton, np.flatnonzero(body.masses).tolist()
    moving = skeleton.dof_joints[np.ptp(motion.poses, axis=0) > 1e-9].tolist()
    tops = {*moving, *links, skeleton.common_ancestor(links)} - {-1}
    carried = list({joint for top in tops for joint in skeleton.subtree(top)})
    worn = [
        mesh
        for mesh in appearance.meshes
        if len(mesh.faces) and (skin := mesh.skin) and np.isin(skin.joints[skin.bones[skin.weights > 0]], carried).any()
    ]
    if not worn:
        return ()
    surface = np.vstack([skinned_vertices(mesh, motion, [motion.lead_in])[0] for mesh in worn])
    bones = joint_positions(skeleton, motion.poses[[motion.lead_in]], links)[0]
    if np.ptp(surface, axis=0).max() <= _LEAST_COVER * np.ptp(bones, axis=0).max():
        return ()
    return with_small_textures(worn)


def with_small_textures(worn: Sequence[Mesh]) -> tuple[Mesh, ...]:
    textures = {texture: _reduced(texture) for texture in {mesh.texture for mesh in worn if mesh.uvs is not None}}
    return tuple(replace(mesh, texture=b"" if mesh.uvs is None else textures[mesh.texture]) for mesh in worn)


def with_meshes(scene: Scene, meshes: tuple[Mesh, ...], motion: Motion, original: Motion | None) -> Scene:
    """The scene with these meshes on its figure, and unpainted on its ghost, which so keeps its one colour."""
    if not meshes:
        return scene
    subject, *ghosts = scene.figures
    if original and original.skeleton.names == motion.skeleton.names:
        bare = tuple(replace(mesh, colour=Mesh.colour, uvs=None, texture=b"") for mesh in meshes)
        ghosts = [replace(ghost, meshes=bare, times=original.file_times) for ghost in ghosts]
    return replace(scene, figures=(replace(subject, meshes=meshes, times=motion.file_times), *ghosts))


def _reduced(texture: bytes) -> bytes:
    """Nothing for an image that cannot be read, so that its mesh is drawn in its plain colour."""
    if not texture:
        return b""
    from PIL import Image

    try:
        with Image.open(io.BytesIO(texture), formats=["PNG", "JPEG"]) as file:
            image = file.convert("RGB")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return b""
    if max(image.size) <= _TEXTURE_PIXELS:
        return texture
    image.thumbnail((_TEXTURE_PIXELS, _TEXTURE_PIXELS))
    image.save(stream := io.BytesIO(), "JPEG", quality=92)
    return stream.getvalue()
