"""From a skinned character and its clip to a jiggle system."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kinograph.model import Floats, Ints, Mesh, Motion, SoftBody
from kinograph.regions import RIGID, vertex_softness
from kinograph.systems import SLACKEST
from kinograph_flesh._jiggle.binding import Binding, at_nodes, bind
from kinograph_flesh._jiggle.driving import carry, clearances, loop_period
from kinograph_flesh._jiggle.firmness import is_flesh, touching, with_skull
from kinograph_flesh._jiggle.rest import Rest, rest_of
from kinograph_flesh._jiggle.system import JiggleSystem, Shaking
from kinograph_flesh._jiggle.tissue import tissue_of

TENSION = 0.6
_SWING = 0.2
"""At that tension, the most that a steady acceleration moves flesh, as a share of its depth."""
_MOST_SWING = 0.4  # The same at any tension.
_STOP = 2.0  # Resonance may take it so many times further.
_PACES = 0.75, 1.3  # What a gentle clip and a violent one multiply the frequencies by.
_SOLE, _RISE = 0.01, 0.25
"""Flesh is still within this share of the size from the floor, and above that may move this share of its height."""


def jiggle_system(
    motion: Motion,
    meshes: tuple[Mesh, ...],
    details: dict[str, Any],
    tensions: Mapping[str, float],
    damping: float,
    nodes: int,
    loop: bool | None,
) -> JiggleSystem:
    from kinograph_flesh._cage.building import build_cage

    whole = rest_of(meshes, motion)
    is_moved = is_flesh(meshes, whole, tensions)
    moved, faces = np.flatnonzero(is_moved), whole.faces[is_moved[whole.faces[:, 0]]]
    rest = Rest(whole.vertices[moved], np.searchsorted(moved, faces), whole.weights[moved], whole.frames)
    by_vertex = vertex_softness(meshes, motion.skeleton, with_skull(tensions, rest, motion.skeleton))[moved]
    cage, period = build_cage(rest.vertices, rest.faces, nodes), loop_period(motion, rest, loop)
    softness = np.maximum(at_nodes(cage, by_vertex[:, None])[:, 0], RIGID)
    binding = bind(cage, rest, motion.skeleton, softness)
    is_rigid = (by_vertex < RIGID) | touching(rest.vertices, whole.vertices[~is_moved])
    binding.fixed[cage.elements[cage.holders[is_rigid]]] = True
    binding.fixed[softness <= RIGID] = True
    shaking = None
    if not binding.fixed.all():
        heights = clearances(cage, meshes, moved, motion) - _SOLE * np.ptp(rest.vertices, axis=0).max()
        shaking = _shaking(cage, binding, rest, motion, period, softness, damping, heights)
    owners, offsets = binding.weights.argmax(axis=1), np.zeros((0, len(cage.nodes), 3))
    return JiggleSystem(motion, meshes, details, cage, moved, owners, shaking, period, offsets=offsets)


def _shaking(
    cage: SoftBody,
    binding: Binding,
    rest: Rest,
    motion: Motion,
    period: int,
    softness: Floats,
    damping: float,
    heights: Floats,
) -> Shaking:
    weights, depths, radius, fixed, _ = binding
    accelerations, turns = carry(cage.nodes, weights, rest, motion, period)
    sizes = np.linalg.norm(accelerations, axis=2)
    # Rounding in a steady motion is no reason to simulate it.
    accelerations[(sizes < 1e-6 * radius) | fixed] = 0.0
    frequencies = (
        _pace(sizes[motion.lead_in :, ~fixed], (cage.masses * softness)[~fixed], radius) * SLACKEST / np.sqrt(softness)
    )
    swings = np.maximum(depths, 1e-9 * radius) * np.minimum(_SWING * np.sqrt(softness) / (1 - TENSION), _MOST_SWING)
    # Accelerations level off smoothly, so that a snap or a teleport is only a firm shove.
    gains = 1 / np.hypot(1, sizes / (swings * frequencies**2))
    limits = np.clip(_RISE * heights, 0, _STOP * swings)
    tissue = tissue_of(cage, binding, frequencies, damping, motion.fps)
    largest = float((gains * sizes / frequencies**2)[:, ~fixed].max())
    mode = float(frequencies[~fixed].min()), damping, _STOP * largest
    kicks = -accelerations * gains[..., None] / motion.fps
    return Shaking(tissue, kicks, limits, turns, *_chief_joints(weights, tissue.body.elements), mode)


def _pace(sizes: Floats, masses: Floats, radius: float) -> float:
    """The factor on the frequencies at which the clip's harder frames would swing the trunk's flesh half way out."""
    hard = np.quantile(sizes @ masses / masses.sum(), 0.8)
    return float(np.clip(math.sqrt(hard / (_SWING * radius / 2)) * (1 - TENSION) / SLACKEST, *_PACES))


def _chief_joints(weights: Floats, elements: Ints) -> tuple[Ints, Floats]:
    totals = sum((weights[corners] for corners in elements.T[1:]), weights[elements[:, 0]])
    joints = np.argsort(-totals, axis=1, kind="stable")[:, :2]
    shares = np.take_along_axis(totals, joints, axis=1)
    return joints, shares / shares.sum(axis=1, keepdims=True)
