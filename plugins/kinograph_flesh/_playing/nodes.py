"""The nodes that read a script, play it, and go on from the middle of a take."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from kinograph import InputError, InputFile, node
from kinograph.toml_file import TomlFile
from kinograph_flesh._character.message import Creature
from kinograph_flesh._playing.reading import read_script
from kinograph_flesh._playing.script import Script, Stepping, Style, Take


@node
def script(creature: Creature, *, script: InputFile | dict[str, Any], style: Style | None = None) -> Script:
    """Say what a creature is to do: its world, how it starts, and phases of springs, keyframes or Cartesian control.

    Args:
        script: A TOML file, or its tables inline.
        style: In place of that of every Cartesian phase.
    """
    if isinstance(script, InputFile):
        return read_script(creature, TomlFile.read(script.path), style)
    try:
        return read_script(creature, TomlFile(Path(), "", script), style)
    except InputError as fault:
        raise InputError(fault.cause) from None


@node
def simulate(
    creature: Creature,
    script: Script,
    *,
    fps: Annotated[float, Field(ge=1, le=10_000)] = 60.0,
    step: Annotated[float, Field(ge=1e-7)] | None = None,
    selective: bool = True,
) -> Take:
    """Play a script. Steps shrink by themselves for hard impacts and fast turns.

    Args:
        fps: Frames to keep for each second.
        step: The longest step, in seconds. The shorter steps shrink with it. When absent it is chosen from the flesh's
            fastest vibration and the body's size.
        selective: Diagonalise only the elements that need it. The result is the same, but comes sooner.
    """
    from kinograph_flesh._playing.pacing import longest_step
    from kinograph_flesh._playing.running import play

    usual, stable = longest_step(creature)
    if step and step > stable:
        raise InputError(f"a step of {step:g} s would diverge: this flesh is stable up to {stable:g} s.")
    return play(creature, script, Stepping(float(fps), step or usual, min((step or usual) / usual, 1.0), selective))


@node
def resume(
    creature: Creature, take: Take, script: Script, *, time: Annotated[float, Field(ge=0)] | None = None
) -> Take:
    """Rewind a take, and play another script's phases from there, in the take's own world.

    The result is exactly that of one script with the old phases, cut short, and then the new.

    Args:
        time: Seconds from the take's start. Its end when absent.
    """
    from kinograph_flesh._playing.running import play

    starts = take.script.boundaries
    time = float(starts[-1]) if time is None else time
    if time > starts[-1] + 1e-6:
        raise InputError(f"the take cannot be rewound to {time:g} s, since it ends at {starts[-1]:g} s.")
    lengths = np.minimum(starts[1:], time) - starts[:-1]
    kept = [replace(act, duration=float(t)) for act, t in zip(take.script.acts, lengths, strict=True) if t > 1e-6]
    return play(creature, replace(take.script, acts=(*kept, *script.acts)), take.stepping, take)


@node
def retake(creature: Creature, take: Take, script: Script) -> Take:
    """Play an edited script, simulating only from where it departs from a take's. The result is that of `simulate`."""
    from kinograph_flesh._playing.running import play

    return play(creature, script, take.stepping, take)
