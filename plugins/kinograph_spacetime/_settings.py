"""The kinds of setting that the nodes share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le, MinLen

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.model import Character, FixedContact, Floats, Timeline

Positive = Annotated[float, Gt(0)]
NotNegative = Annotated[float, Ge(0)]
Share = Annotated[float, Ge(0), Le(1)]
Names = Annotated[tuple[str, ...], MinLen(1)]


def chosen_phases(timeline: Timeline, names: Sequence[str] | None) -> list[int]:
    """The phases that have one of these names, or all."""
    known = {phase.name for phase in timeline.phases}
    for name in names or ():
        if name not in known:
            raise InputError(f'there is no phase "{name}". {suggest(name, known)}')
    return [k for k, phase in enumerate(timeline.phases) if names is None or phase.name in names]


def holds_near(timeline: Timeline, index: int, reach: int) -> tuple[FixedContact, ...]:
    """Those of a phase, and of `reach` phases on each side of it."""
    return tuple(hold for phase in timeline.phases[max(index - reach, 0) : index + reach + 1] for hold in phase.holds)


def instants(timeline: Timeline, name: str | None, at: float | None) -> list[tuple[int, float | None]]:
    """Phases, each with a fraction of it or None for all of it. With no name, `at` is one of the whole motion."""
    if name is not None or at is None:
        return [(phase, at) for phase in chosen_phases(timeline, None if name is None else [name])]
    place = float(timeline.places(np.array(at * timeline.boundaries[-1])))
    phase = min(int(place), len(timeline.phases) - 1)
    return [(phase, place - phase)]


def joint_dofs(character: Character, names: Sequence[str] | None = None) -> list[int]:
    """The DOFs of these names, or all but the root's."""
    if names is None:
        return np.flatnonzero(character.skeleton.dof_joints > 0).tolist()
    return [character.dof(name) for name in names]


def from_degrees(character: Character, dof: int, value: float) -> float:
    """Files give turns in degrees, and slides in metres."""
    return value if character.skeleton.dof_slides[dof] else float(np.radians(value))


def pick_state(character: Character, dofs: Sequence[int], order: int = 0) -> Floats:
    """The matrix that takes these DOFs' poses (0), velocities (1) or accelerations (2) from `Coordinates`."""
    count = character.skeleton.dof_count
    return np.eye(3 * count)[order * count + np.array(dofs, dtype=np.int64)]
