"""From a list of phases, as a pipeline gives it, to a timeline."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le, MinLen
from pydantic import ConfigDict

from kinograph import InputError, node
from kinograph.model import Character, FixedContact, Phase, Timeline, Vector
from kinograph_spacetime._settings import from_degrees

Seconds = Annotated[float, Ge(0.02), Le(60)]
_RADII = {"ground": 0.0, "peg": 0.09, "bar": 0.016}


@dataclass(frozen=True)
class PhaseTable:
    """One table of the setting `phases`. `docs/synthesis.md` explains its keys."""

    __pydantic_config__ = ConfigDict(extra="forbid")

    name: str
    duration: Seconds | tuple[Seconds, Seconds]
    ground: dict[str, Vector] = field(default_factory=dict)
    peg: dict[str, Vector] = field(default_factory=dict)
    bar: dict[str, Vector] = field(default_factory=dict)
    keep: tuple[str, ...] = ()
    advance: float = 0.0
    heading: float = 0.0
    pose: str = ""
    turn: dict[str, float] = field(default_factory=dict)


@node
def phases(
    character: Character,
    *,
    phases: Annotated[tuple[PhaseTable, ...], MinLen(1)],
    strides: Annotated[int, Ge(1), Le(1000)] | None = None,
    trim: Annotated[float, Ge(0), Le(0.9)] = 0.0,
) -> Timeline:
    """Lay out the phases of a motion: how long each lasts, and what the character holds in it.

    Args:
        phases: Tables with a `name`, a `duration` in seconds or its [least, greatest], and the places of patches on
            the `ground`, a `peg` or a `bar`. One that holds nothing is a flight.
        strides: Go round the list until so many phases with an `advance` have passed, and end with the next.
        trim: The share to cut from the first and the last phase. With 0.5 a gait begins and ends in mid-stance.
    """
    tables = list(phases) if strides is None else _repeated(phases, strides)
    made: list[Phase] = []
    travelled = 0.0
    for table in tables:
        travelled += table.advance
        try:
            made.append(_phase(character, table, travelled, made[-1].holds if made else ()))
        except InputError as fault:
            raise InputError(f'phase "{table.name}": {fault.cause}') from None
    for end in {0, len(made) - 1}:
        kept, bounds = 1 - trim, made[end].bounds
        bounds = bounds and (bounds[0] * kept, bounds[1] * kept)
        made[end] = replace(made[end], duration=made[end].duration * kept, bounds=bounds)
    return Timeline(tuple(made))


def _repeated(tables: tuple[PhaseTable, ...], strides: int) -> list[PhaseTable]:
    if not any(table.advance for table in tables):
        raise InputError(
            "strides are counted at the phases that have an advance, but every advance is 0. Is the stride 0?"
        )
    source, taken = itertools.cycle(tables), []
    while strides:
        taken.append(next(source))
        strides -= taken[-1].advance != 0
    return [*taken, next(source)]


def _phase(character: Character, table: PhaseTable, travelled: float, before: tuple[FixedContact, ...]) -> Phase:
    holds = [_kept(character, name, before) for name in table.keep]
    for kind, places in {"ground": table.ground, "peg": table.peg, "bar": table.bar}.items():
        for name, place in places.items():
            hold = FixedContact(character.patch(name).name, kind, place, float(np.radians(table.heading)), _RADII[kind])
            x, y, z = (place @ hold.axes).tolist()
            holds.append(replace(hold, position=(x, y, z + travelled)))
    if len({hold.patch for hold in holds}) < len(holds):
        raise InputError("it holds one patch in two places.")
    for hold, earlier in itertools.product(holds, before):
        if hold.patch == earlier.patch and not np.allclose(
            [*hold.position, hold.heading], [*earlier.position, earlier.heading]
        ):
            raise InputError(
                f'"{hold.patch}" is held elsewhere just before. To move, it needs a phase that lets it go.'
            )
    if len({None if hold.kind == "bar" else round(hold.position[1], 4) for hold in holds}) > 1:
        raise InputError("a phase can hang from bars, or stand on supports at one height, but no mixture.")
    shortest, longest = table.duration if isinstance(table.duration, tuple) else (table.duration, table.duration)
    if shortest > longest:
        raise InputError(f"its least duration, {shortest} s, is more than its greatest, {longest} s.")
    if table.pose:
        character.pose(table.pose)
    turn = {name: from_degrees(character, character.dof(name), angle) for name, angle in table.turn.items()}
    bounds = (shortest, longest) if shortest < longest else None
    return Phase(table.name, (shortest + longest) / 2, tuple(holds), bounds, table.pose, turn)


def _kept(character: Character, name: str, before: tuple[FixedContact, ...]) -> FixedContact:
    """The patch stays where the phase before has it: held itself, or on a link that lies flat, as a toe on a sole."""
    patch = character.patch(name)
    for hold in before:
        held = character.patch(hold.patch)
        if held == patch or (held.joint == patch.joint and all(held.size) and hold.kind == "ground"):
            x, y, z = (hold.position + np.subtract(patch.centre, held.centre) @ hold.axes).tolist()
            return replace(hold, patch=name, position=(x, y, z))
    raise InputError(f'it keeps "{name}", which the phase before does not hold.')
