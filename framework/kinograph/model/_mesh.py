"""Surfaces, and how they follow a skeleton."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinograph.model._arrays import Floats, Ints, Vector, about, freeze


@dataclass(frozen=True, eq=False)
class Skin:
    """Linear blend skinning: a vertex v goes to the sum of weight x frame[joints[b]] x binds[b] x v, over its bones b.

    Attributes:
        joints: The skeleton's joint for each bone, or -1 for the world.
        binds: From the mesh's coordinates to that joint's frame: a matrix, then a translation.
        bones: Each vertex's bones. A rigid part has one, of weight 1.
    """

    joints: Ints = field(metadata=about("bone"))
    binds: Floats = field(metadata=about("bone", "row", "column"))
    bones: Ints = field(metadata=about("vertex", "influence"))
    weights: Floats = field(metadata=about("vertex", "influence"))

    def __post_init__(self) -> None:
        freeze(self, "joints", (None,), np.int64)
        freeze(self, "binds", (len(self.joints), 3, 4))
        freeze(self, "bones", (None, None), np.int64)
        freeze(self, "weights", self.bones.shape)
        if ((self.bones < 0) | (self.bones >= len(self.joints))).any():
            raise ValueError(f"Skin.bones must be from 0 to {len(self.joints) - 1}")

    @classmethod
    def fixed(cls, count: int) -> Skin:
        """So many vertices that stay where they are in the world."""
        return cls(np.array([-1]), np.eye(3, 4)[None], np.zeros((count, 1), np.int64), np.ones((count, 1)))


@dataclass(frozen=True, eq=False)
class Morphs:
    """Shapes that are added to a mesh before it is skinned, and their weights at some of `Motion.file_times`."""

    names: tuple[str, ...]
    offsets: Floats = field(metadata=about("morph", "vertex", "xyz", unit="m"))
    times: Floats = field(metadata=about("key", unit="s"))
    weights: Floats = field(metadata=about("key", "morph"))

    def __post_init__(self) -> None:
        freeze(self, "offsets", (len(self.names), None, 3))
        freeze(self, "times", (None,))
        freeze(self, "weights", (len(self.times), len(self.names)))

    def weights_at(self, times: Floats) -> Floats:
        """(N, morphs), linear between keys and held beyond them."""
        return np.column_stack([np.interp(times, self.times, column) for column in self.weights.T])


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles of one material, anticlockwise from outside.

    Attributes:
        colour: Linear RGB, from 0 to 1. It multiplies the texture.
        uvs: Each vertex's place in the texture, from its top left corner.
        texture: A PNG or JPEG file, or nothing.
        primitive: The numbers of its mesh and primitive, in the glTF that it was read from.
    """

    vertices: Floats = field(metadata=about("vertex", "xyz", unit="m"))
    faces: Ints = field(metadata=about("face", "corner"))
    name: str = ""
    skin: Skin | None = None
    morphs: Morphs | None = None
    normals: Floats | None = field(default=None, metadata=about("vertex", "xyz"))
    colour: Vector = (0.8, 0.8, 0.8)
    uvs: Floats | None = field(default=None, metadata=about("vertex", "uv"))
    texture: bytes = b""
    primitive: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        freeze(self, "vertices", (None, 3))
        freeze(self, "faces", (None, 3), np.int64)
        count = len(self.vertices)
        for name, width in ("normals", 3), ("uvs", 2):
            if getattr(self, name) is not None:
                freeze(self, name, (count, width))
        if ((self.faces < 0) | (self.faces >= count)).any():
            raise ValueError(f"Mesh.faces must name vertices from 0 to {count - 1}")
        if (self.skin and len(self.skin.bones) != count) or (self.morphs and self.morphs.offsets.shape[1] != count):
            raise ValueError(f"Mesh.skin and Mesh.morphs must have {count} vertices")


@dataclass(frozen=True, eq=False)
class Appearance:
    """All that a file holds besides the motion. It travels apart, so that an edit of the motion does not copy it.

    Attributes:
        joint_names: Those of the skeleton that it belongs to.
        details: Whatever the writer of the same format needs to put an edited motion back into the file.
    """

    joint_names: tuple[str, ...]
    meshes: tuple[Mesh, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class MeshMotion:
    """Vertices at a constant frame rate, for surfaces that no skeleton or morph can pose.

    Attributes:
        meshes: The faces and materials. Their own vertices and normals only say which edges are sharp.
        vertices: Those of all the meshes, one mesh after another, in single precision.
        lead_in: As in `Motion`.
        details: Those of the `Appearance` that the meshes came from, where a writer finds their whole materials.
    """

    meshes: tuple[Mesh, ...]
    vertices: NDArray[np.float32] = field(metadata=about("frame", "vertex", "xyz", unit="m"))
    fps: float
    lead_in: int = 0
    details: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.meshes or not all(len(mesh.faces) for mesh in self.meshes):
            raise ValueError("MeshMotion needs a mesh, and each of its meshes a face")
        freeze(self, "vertices", (None, self.spans[-1].stop, 3), np.float32)
        if not 0 < self.fps < np.inf:
            raise ValueError(f"MeshMotion.fps must be positive, but is {self.fps}")
        if not 0 <= self.lead_in < self.frame_count:
            raise ValueError(f"MeshMotion needs a frame after its lead-in of {self.lead_in}")

    @property
    def frame_count(self) -> int:
        return len(self.vertices)

    @property
    def spans(self) -> list[slice]:
        """Each mesh's vertices."""
        return vertex_spans(self.meshes)

    @property
    def faces(self) -> Ints:
        return joined_faces(self.meshes)


def vertex_spans(meshes: Sequence[Mesh]) -> list[slice]:
    """Where each mesh's vertices are, when all are listed one mesh after another."""
    bounds = itertools.accumulate((len(mesh.vertices) for mesh in meshes), initial=0)
    return [slice(*pair) for pair in itertools.pairwise(bounds)]


def joined_faces(meshes: Sequence[Mesh]) -> Ints:
    """(F, 3) triangles of all the meshes, with the vertices numbered in that way."""
    return np.vstack([mesh.faces + span.start for mesh, span in zip(meshes, vertex_spans(meshes), strict=True)])
