"""What is not flesh, though nobody said so: props and the skull."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase

import numpy as np

from kinograph.meshes import vertex_areas
from kinograph.model import Bools, Floats, Mesh, Skeleton
from kinograph_flesh._jiggle.rest import Rest, skin_shapes

_TOUCHING = 0.005  # Of the size.
_SKINNED = 0.25  # The least share of the surface that has a skin, in a skinned character.
_SKULL = 0.25  # What is left of the head's slack.
_MOST_HEAD = 0.6  # Of the surface. A fish may hang wholly from its head.


def with_skull(tensions: Mapping[str, float], rest: Rest, skeleton: Skeleton) -> dict[str, float]:
    """The tensions with a firmer head, unless one of them names it."""
    if (head := _head(rest, skeleton)) is None or _is_named(skeleton.names[head], tensions):
        return dict(tensions)
    return {**tensions, skeleton.names[head]: 1 - _SKULL * (1 - tensions["default"])}


def _head(rest: Rest, skeleton: Skeleton) -> int | None:
    """The first joint that is called so. Failing that, the one at the top, if it is round and ends a long chain."""
    areas = vertex_areas(rest.vertices, rest.faces) @ rest.weights
    heads = [joint for joint, name in enumerate(skeleton.names) if re.search("head|skull", name, re.IGNORECASE)]
    top = int(rest.weights[[rest.vertices[:, 1].argmax()]].toarray().argmax())
    _, middle, longest = skin_shapes(rest)[1][top]
    if top < skeleton.joint_count and len(skeleton.lineage(top)) > 3 and longest < 2 * middle:
        heads.append(top)
    return next((head for head in heads if 0 < areas[skeleton.subtree(head)].sum() < _MOST_HEAD * areas.sum()), None)


def _is_named(name: str, tensions: Mapping[str, float]) -> bool:
    return any(name == key or fnmatchcase(name, key) for key in tensions)


def is_flesh(meshes: tuple[Mesh, ...], rest: Rest, tensions: Mapping[str, float]) -> Bools:
    """A mesh with no skin of its own is a prop, unless a tension names it or the character is mostly made of such."""
    counts, areas = [len(mesh.vertices) for mesh in meshes], vertex_areas(rest.vertices, rest.faces)
    is_skinned = np.repeat([bool(mesh.skin and len(mesh.skin.joints) > 1) for mesh in meshes], counts)
    is_named = np.repeat([_is_named(mesh.name, tensions) for mesh in meshes], counts)
    is_moving = np.asarray(rest.weights[:, :-1].sum(axis=1) > 0)
    if areas @ is_skinned > _SKINNED * (areas @ is_moving):
        return np.asarray(is_skinned | is_named)
    return np.asarray(is_moving | is_named | ~is_moving.any())


def touching(points: Floats, others: Floats) -> Bools:
    from scipy.spatial import KDTree

    reach = _TOUCHING * float(np.ptp(points, axis=0).max())
    return np.isfinite(KDTree(others).query(points, distance_upper_bound=reach)[0])
