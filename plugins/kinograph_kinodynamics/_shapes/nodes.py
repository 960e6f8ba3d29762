"""The nodes that make a shape system, and that turn its states into moving vertices."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from kinograph import InputError, node
from kinograph.model import Appearance, MeshMotion, Motion
from kinograph.regions import RIGID, surfaces_of, vertex_softness
from kinograph.systems import SLACKEST, States, SurfaceSystem, System, Tension
from kinograph_kinodynamics._shapes.particles import particles_of
from kinograph_kinodynamics._shapes.system import ShapeSystem, springs_of

_TENSION = 0.6
_MOST_COHESION = (2 * math.pi * 20) ** 2  # A faster vibration could not be seen, and would take ever more steps.


@node
def shape(
    motion: Motion,
    appearance: Appearance | None = None,
    *,
    tension: Tension | dict[str, Tension] = _TENSION,
    damping: Annotated[float, Field(ge=0.05, le=10)] = 0.3,
    cohesion: Annotated[float, Field(ge=0, le=20)] = 1.0,
    reach: Annotated[float, Field(ge=0.01, le=10)] = 0.2,
) -> System:
    """Make a file's meshes soft: every vertex follows its morph targets and skin through a spring.

    Args:
        tension: From 0, wobbly, to 1, the source itself. Or a table by region, such as {default = 1, smile = 0.2}.
            A region is a mesh, the skin of a joint and those below it, or what a morph target moves.
        damping: Under 1 a vertex swings past its place, and over 1 it creeps up to it.
        cohesion: How hard each patch of the surface keeps its shape, as a multiple of the softest spring's stiffness.
        reach: The radius of such a patch, as a share of the whole shape's size.
    """
    meshes, details = surfaces_of(motion, appearance)
    tensions = {"default": _TENSION} | (tension if isinstance(tension, dict) else {"default": tension})
    by_vertex, particles = vertex_softness(meshes, motion.skeleton, tensions), particles_of(meshes, motion, reach)
    soft = np.bincount(particles.owners, by_vertex) / np.bincount(particles.owners)
    frequencies = np.where(soft > RIGID, SLACKEST / np.sqrt(np.maximum(soft, RIGID)), 0.0)
    pull = min(cohesion * SLACKEST**2 / max(soft.max(), RIGID), _MOST_COHESION)
    weights = [mesh.morphs.weights_at(motion.file_times) for mesh in meshes if mesh.morphs and mesh.morphs.names]
    return ShapeSystem(
        motion,
        meshes,
        details,
        np.ascontiguousarray(np.hstack([np.zeros((motion.frame_count, 0)), *weights])),
        particles,
        springs_of(frequencies, damping, pull, motion.fps),
        offsets=np.zeros((0, len(soft), 3)),
    )


@node
def to_mesh_motion(system: System, states: States | None = None) -> MeshMotion:
    """The moving vertices of a shape or of flesh. Without states, those that it follows, with any edits."""
    if not isinstance(system, SurfaceSystem):
        raise InputError(f"only a shape's states make moving vertices, and this is a {type(system).__name__}")
    every = np.arange(system.frame_count)
    vertices = system.vertices(system.kinematic(every) if states is None else system.whole_clip(states))
    return MeshMotion(system.meshes, vertices, system.fps, system.lead_in, system.details)
