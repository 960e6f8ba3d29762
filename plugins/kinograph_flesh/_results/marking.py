"""What is drawn over a creature: its bones and what steers them (Figure 7), or its cage (Figure 6)."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from kinograph.model import Mark, Marks
from kinograph_flesh._character.message import Creature
from kinograph_flesh._playing.curves import aim_pieces, values_at

if TYPE_CHECKING:
    from kinograph_flesh._results.frames import Footage

_INK, _DRAGGED, _TARGET, _HELD, _TURNED = "#1d2430", "#1558d6", "#e8a317", "#d92036", "#7a3ad1"


def steering_marks(footage: Footage) -> Marks:
    ends = np.stack([footage.along(0.0), footage.along(1.0)], axis=2).reshape(len(footage.times), -1, 3)
    return Marks((Mark("Bones", _INK, "lines", 0, ends), *_aim_marks(footage)))


def _aim_marks(footage: Footage) -> Iterator[Mark]:
    take, boundaries = footage.take, footage.take.script.boundaries
    for act, start, end in zip(take.script.acts, boundaries, boundaries[1:], strict=False):
        first, last = np.searchsorted(footage.times, [start - 1e-6, end + 1e-6 * (1 if end == boundaries[-1] else -1)])
        if first == last:
            continue
        pose = footage.stage.view(take.states[take.row_at(start)]).pose[0]
        goals = values_at(aim_pieces(footage.creature, act.aims, pose)[0], footage.times[first:last] - start)
        for number, aim in enumerate(act.aims):
            point = footage.along(aim.along)[first:last, [aim.bone]]
            if aim.is_turn:
                yield Mark("Orientation held or steered", _TURNED, "rings", int(first), point)
            elif aim.is_relative and not aim.path.any():
                yield Mark("Position held", _HELD, "rings", int(first), point)
            else:
                goal = np.where([a in aim.axes for a in "xyz"], goals[:, None, 3 * number : 3 * number + 3], point)
                yield Mark("", _TARGET, "lines", int(first), np.concatenate([point, goal], axis=1))
                yield Mark("Target", _TARGET, "rings", int(first), goal)
                yield Mark("Dragged point", _DRAGGED, "dots", int(first), point)


def cage_marks(creature: Creature) -> Marks:
    cage, starts = creature.cage, creature.starts
    faces = np.sort(cage.elements[:, list(itertools.combinations(range(4), 3))]).reshape(-1, 3)
    faces, counts = np.unique(faces, axis=0, return_counts=True)
    edges = np.unique(faces[counts == 1][:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2), axis=0)
    return Marks(
        (
            Mark("Cage", "#667085", "wires", 0, cage.nodes[edges.ravel()][None]),
            Mark("Bones", _DRAGGED, "lines", 0, np.hstack([starts, starts + creature.spans]).reshape(1, -1, 3)),
            Mark("Joints", _DRAGGED, "rings", 0, starts[None]),
            Mark("Nodes fixed to bones", _INK, "dots", 0, cage.nodes[creature.fixed][None]),
        )
    )
