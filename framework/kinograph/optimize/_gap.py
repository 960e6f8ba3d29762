"""A stretch of a motion that is to be filled. `find_solver("transition", gap).solve(gap)` returns the whole motion."""

from __future__ import annotations

from dataclasses import dataclass

from kinograph.model import Articulation, Body, Bools, Motion


@dataclass(frozen=True, eq=False)
class Gap:
    """The (D,) `dofs` are undefined in frames `start` to `end` (exclusive). Whatever the poses hold there is ignored.

    They must be defined in at least two frames on each side. Other DOFs are kept, and their motion is allowed for. If
    the body's own slides are among the `dofs`, all frames from `end` on are moved along the floor to meet the gap.

    Attributes:
        before, after: How many frames on each side are truly defined, and may be looked at.
    """

    motion: Motion
    body: Body
    articulation: Articulation
    start: int
    end: int
    dofs: Bools
    before: int = 2
    after: int = 2
