"""The nodes that turn a take into surfaces, measures and a record, and that show a creature's cage."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from kinograph import Output, Summary, node
from kinograph.model import Floor, Marks, Measures, MeshMotion, Motion, Phase, Timeline
from kinograph_flesh._character.message import Creature
from kinograph_flesh._playing.script import Take
from kinograph_flesh._results.marking import cage_marks, steering_marks

_FORMAT = 1
_DEEP = 0.02  # Of the thickness.
_CRUSHED = 0.75


class Shown(NamedTuple):
    mesh_motion: MeshMotion
    motion: Motion
    marks: Marks
    timeline: Timeline
    floor: Floor | None


class Anatomy(NamedTuple):
    mesh_motion: MeshMotion
    marks: Marks


class Measured(NamedTuple):
    measures: Measures
    output: Output
    summary: Summary


@node
def show(creature: Creature, take: Take, *, last: Annotated[int, Field(ge=1)] | None = None) -> Shown:
    """A take's surfaces, the creature's first and then each object's; its skeleton's motion; and what steered it.

    Args:
        last: Only so many frames, from the end.
    """
    from kinograph_flesh._results.frames import Footage

    take = replace(take, frames=take.frames[-last:]) if last else take
    footage, fps, floor = Footage(creature, take), take.stepping.fps, take.script.world.floor
    meshes, vertices = zip(*footage.surfaces(), strict=True)
    return Shown(
        MeshMotion(meshes, np.concatenate(vertices, axis=1, dtype=np.float32), fps),
        Motion(creature.character.skeleton, footage.poses, fps),
        steering_marks(footage),
        Timeline(tuple(Phase(act.name, act.duration) for act in take.script.acts)),
        None if floor is None else Floor(floor),
    )


@node
def show_cage(creature: Creature) -> Anatomy:
    """A creature at rest, with its cage, its bones and the nodes that are fixed to them."""
    at_rest = MeshMotion((creature.mesh,), creature.mesh.vertices[None].astype(np.float32), 1.0)
    return Anatomy(at_rest, cage_marks(creature))


@node
def measure(creature: Creature, take: Take) -> Measured:
    """Measure a take's momentum, contact and effort, and write them as STEM.json with its objects' paths."""
    from scipy.spatial.transform import Rotation

    from kinograph_flesh._results.frames import Footage
    from kinograph_flesh._results.measuring import measures_of

    footage, script = Footage(creature, take), take.script
    measures, things = measures_of(footage), {}
    for number, thing in enumerate(script.world.things):
        positions, rotations = footage.thing_frames(number)
        turns = Rotation.from_matrix(rotations).as_quat()
        things[thing.name] = {"positions": positions.round(6).tolist(), "rotations": turns.round(6).tolist()}
    spans = zip(script.acts, script.boundaries.tolist(), strict=False)
    record = {
        "format": _FORMAT,
        "fps": take.stepping.fps,
        "frames": len(take.frames),
        "mass": creature.mass,
        "vertices": len(creature.mesh.vertices),
        "nodes": len(creature.cage.nodes),
        "elements": len(creature.cage.elements),
        "step": take.stepping.step,
        **measures.figures,
        "phases": [{"name": act.name, "mode": act.mode, "time": at, "duration": act.duration} for act, at in spans],
        "units": measures.units,
        "series": {name: np.where(np.isnan(v), None, v.round(7)).tolist() for name, v in measures.series.items()},  # type: ignore[call-overload]
        "objects": things,
    }
    return Measured(measures, Output({"{stem}.json": f"{json.dumps(record)}\n".encode()}), _summary(take, measures))


def _summary(take: Take, measures: Measures) -> Summary:
    figures = measures.figures
    sinking = figures["deepest_sinking"] / figures["thickness"]
    notes = [
        f"{take.times[-1]:.3g} s took {figures['steps']:,.0f} steps of up to {1000 * take.stepping.step:.2g} ms. "
        f"No vertex sinks more than {1000 * figures['deepest_sinking']:.2g} mm, or {sinking:.1%} of the thickness."
    ]
    if sinking > _DEEP:
        notes.append("That is deep: see that nothing starts inside the floor or an object, or is driven into one.")
    if figures["least_volume"] < _CRUSHED:
        notes.append(f"The flesh is crushed to {figures['least_volume']:.0%} of its volume: raise flesh.stiffness.")
    if figures.get("highest_clearance", 0) > measures.series["clearance"][0] + _DEEP * figures["thickness"]:
        notes.append(f"It clears the floor by up to {100 * figures['highest_clearance']:.1f} cm.")
    shown = "highest_clearance", "travel", "deepest_sinking", "torque_integral"
    return Summary({name: round(figures[name], 6) for name in shown if name in figures}, tuple(notes))
