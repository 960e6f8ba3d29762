"""The nodes that put flesh on a skinned character, and that say what it did."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from pydantic import Field

from kinograph import InputError, Summary, node
from kinograph.model import Appearance, Floats, Ints, Motion, joined_faces
from kinograph.regions import surfaces_of
from kinograph.systems import States, System, Tension
from kinograph_flesh._jiggle.building import TENSION, jiggle_system
from kinograph_flesh._jiggle.system import JiggleSystem

_FRAMES_AT_ONCE = 32


@node
def jiggle(
    motion: Motion,
    appearance: Appearance | None = None,
    *,
    tension: Tension | dict[str, Tension] = TENSION,
    damping: Annotated[float, Field(ge=0.05, le=10)] = 0.25,
    nodes: Annotated[int, Field(ge=30, le=10_000)] = 600,
    loop: bool | None = None,
) -> System:
    """Put flesh on a skinned character: elastic elements that its bones carry, and that lag, wobble and settle.

    Args:
        tension: From 0, wobbly, to 1, the source itself. Or a table by region, such as {default = 1, Belly = 0.4}.
            A region is a mesh, the skin of a joint and those below it, or what a morph target moves.
        damping: Under 1 the flesh swings past its place, and over 1 it creeps up to it.
        nodes: About how many the cage has. More give finer wobbles, and take longer.
        loop: Whether the clip repeats, so that it opens with the wobble that it ends on. Inferred when absent.
    """
    meshes, details = surfaces_of(motion, appearance)
    tensions = {"default": TENSION} | (tension if isinstance(tension, dict) else {"default": tension})
    return jiggle_system(motion, meshes, details, tensions, damping, nodes, loop)


@node
def describe_jiggle(system: System, states: States) -> Summary:
    """Say how far the flesh gets from the skinned mesh, and the most that this changes its volume."""
    if not isinstance(system, JiggleSystem):
        raise InputError(f"this describes what flesh.jiggle makes, and was given a {type(system).__name__}")
    faces, farthest, ratios = joined_faces(system.meshes), 0.0, [1.0]
    for values in np.array_split(states.values, -(-len(states.frames) // _FRAMES_AT_ONCE)):
        soft, skinned = system.points(values), system.points(values * np.eye(1, values.shape[1]))
        farthest = max(farthest, float(np.linalg.norm(soft - skinned, axis=2).max()))
        for after, before in zip(soft, skinned, strict=True):
            centre = before.mean(axis=0)
            if volume := _volume(before - centre, faces):
                ratios.append(_volume(after - centre, faces) / volume)
    ratio, count = max(ratios, key=lambda each: abs(each - 1)), len(system.cage.nodes)
    free = int(np.count_nonzero(system.shaking.tissue.nodes[:, 0])) if system.shaking else 0
    note = (
        f"The flesh moves up to {farthest * 100:.1f} cm from the skin, and keeps its volume within"
        f" {abs(ratio - 1):.1%}. Of the cage's {count} nodes, {free} are free."
    )
    if system.shaking is None:
        note = "Nothing jiggles: all the flesh is rigid or on bones. Lower the tension, or give the cage more nodes."
    elif not system.shaking.kicks.any():
        note = "Nothing jiggles, since no bone with flesh on it changes its speed."
    elif system.period:
        note += " The clip is played as a loop."
    figures = {"displacement": round(farthest, 6), "volume_ratio": round(ratio, 5)}
    return Summary({**figures, "nodes": count, "loop": bool(system.period)}, (note,))


def _volume(points: Floats, faces: Ints) -> float:
    a, b, c = points[faces.T]
    return float(np.vdot(a, np.cross(b, c)) / 6)
