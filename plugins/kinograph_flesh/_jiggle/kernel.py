"""Symplectic Euler on the displacements u of a cage's nodes from their skinned places.

    u'' = f(u) / m - k u - c u' - a

The damper acts against the bones (Eq. 20). The skinned nodes' acceleration a comes as a kick at each frame.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import load, store
from kinograph.mechanics.simd.scalars import gain, get, put
from kinograph.mechanics.simd.vectors import dot, scale
from kinograph.model import Floats, Ints
from kinograph_flesh._physics.elasticity import add_elastic_forces
from kinograph_flesh._physics.elements import Elements


class Drive(NamedTuple):
    """By frame: (N, 3) changes of velocity, (N,) largest displacements, and the elements' quaternions in lanes."""

    kicks: Floats
    limits: Floats
    turns: Floats


class State(NamedTuple):
    """Three (N, 4) arrays, and the elements' quaternions now."""

    displacements: Floats
    velocities: Floats
    forces: Floats
    turns: Floats


@helper
def _blend_turns(before: Floats, after: Floats, share: float, turns: Floats) -> None:
    for batch in range(len(turns)):
        for column in range(4):
            store(turns, batch, column, load(before, batch, column) * (1 - share) + load(after, batch, column) * share)


@helper
def _hold_within(u: Floats, v: Floats, node: int, limit: float) -> None:
    """A node that is too far out is put back, and loses its outward speed."""
    place = get(u, node, 0)
    square = dot(place, place)
    if square > limit * limit:
        gain(v, node, 0, place, -max(dot(place, get(v, node, 0)), 0.0) / square)
        put(u, node, 0, scale(place, limit / math.sqrt(square)))


@kernel("jiggle")
def advance(
    elements: Elements, nodes: Floats, steps: int, step: float, drive: Drive, rows: Ints, state: State, out: Floats
) -> None:
    """Go on through the frames at these `rows` of the drive. The displacements at the last ones fill `out`.

    `nodes` are as in `Tissue`. Tethers and dampers are implicit, so they may be as stiff as they like.
    """
    u, v, forces, turns = state
    for frame in range(1, len(rows)):
        before, after = rows[frame - 1], rows[frame]
        for node in range(len(nodes)):
            gain(v, node, 0, get(drive.kicks[before], node, 0), 1.0)
        for number in range(steps):
            _blend_turns(drive.turns[before], drive.turns[after], number / steps, turns)
            add_elastic_forces(elements, u, turns, True, forces)
            share = (number + 1) / steps
            for node in range(len(nodes)):
                lightness, tether, damper = nodes[node, 0], nodes[node, 1], nodes[node, 2]
                if lightness:
                    keep = 1 / (1 + step * (damper + step * tether))
                    for axis in range(3):
                        pull = lightness * forces[node, axis] - tether * u[node, axis]
                        v[node, axis] = (v[node, axis] + step * pull) * keep
                        u[node, axis] += step * v[node, axis]
                        forces[node, axis] = 0.0
                    _hold_within(
                        u, v, node, (1 - share) * drive.limits[before, node] + share * drive.limits[after, node]
                    )
        row = frame + len(out) - len(rows)
        if row >= 0:
            for node in range(len(nodes)):
                put(out[row], node, 0, get(u, node, 0))
