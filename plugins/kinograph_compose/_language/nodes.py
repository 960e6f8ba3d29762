"""The nodes that evaluate an expression over a run's clips."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import PurePosixPath
from typing import NamedTuple

from kinograph import Clip, InputError, InputFile, Output, Summary, node
from kinograph.model import Appearance, Articulation, Body, Composition, Motion
from kinograph.text import read_text
from kinograph_compose._language import lanes, sampling
from kinograph_compose._language.stage import Stage
from kinograph_compose._language.unit import unit_of


class First(NamedTuple):
    motion: Motion
    body: Body
    appearance: Appearance | None
    clip: Clip


class Evaluated(NamedTuple):
    motion: Motion
    composition: Composition
    output: Output
    summary: Summary


@node
def first_clip(
    motion: Mapping[str, Motion],
    body: Mapping[str, Body],
    appearance: Mapping[str, Appearance],
    *,
    title: str = "expression",
) -> First:
    """Publish the first of a run's clips once for all, so that the others can be put on its rig.

    Args:
        title: What the report of the result is called.
    """
    if (name := next(iter(body), None)) is None:
        raise InputError("no clip could be read")
    return First(motion[name], body[name], appearance.get(name), Clip(title, title))


@node
def evaluate(
    clips: Mapping[str, Motion],
    body: Body,
    articulation: Articulation,
    *,
    expression: str = "SP(concatenate(clips, gap=0.6))",
    script: InputFile | None = None,
) -> Evaluated:
    """Evaluate a motion expression over clips that are on one rig. Write what the result is made of as STEM.json.

    Each clip goes by its file's name. The first gives the frame rate, and how the result is written.

    Args:
        expression: Statements, parted by ; or by lines. The result is the last motion that one of them gives.
        script: A file of statements, which is run in place of the expression.
    """
    from kinograph_compose._language.evaluating import Scope
    from kinograph_compose._language.syntax import Script

    program = Script(read_text(script.path), str(script.path)) if script else Script(expression)
    scope, stage, names = Scope(), None, []
    for name, motion in clips.items():
        stage = stage or Stage(motion, body, articulation)
        names.append(label := scope.free_name(PurePosixPath(name).name))
        scope.add_clip(label, unit_of(stage, stage.admit(motion, label)))
    if stage is None:
        raise InputError("an expression needs at least one clip")
    for _ in scope.run(program):
        pass
    dofs, motion = scope.result()._dofs, scope.result().motion()
    composition = lanes.composition_of(stage, dofs, sampling.first_written(stage, dofs), program.text.strip())
    transitions = composition.stretches("transition")
    notes = [f"{motion.frame_count:,} frames at {motion.fps:.5g} fps, from {', '.join(names)}."]
    notes += [*lanes.listing(composition, "transition"), *sampling.jumps(stage, dofs, motion)]
    record = {
        "fps": motion.fps,
        "frames": motion.frame_count,
        "clips": names,
        "transitions": [{"start": start, "end": end, "lanes": where} for (start, end), where in transitions.items()],
        "lanes": [asdict(lane) for lane in composition.lanes],
    }
    return Evaluated(motion, composition, Output.of_record(record), Summary({}, tuple(notes)))
