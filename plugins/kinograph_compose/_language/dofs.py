"""The paper's motion unit: an array of DOFs, to which operations on intervals are pushed down."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from kinograph import InputError, limits
from kinograph.model import Bools
from kinograph_compose._language.intervals import Dof

MOST_VALUES, MOST_DEFINITIONS = limits.EXPRESSION_VALUES.most, 5000


class Dofs:
    """Most DOFs have the same intervals as others, so they are kept, and worked on, in groups.

    Attributes:
        groups: The (D,) members of each distinct DOF. Every DOF is in one group, even if it is wholly undefined.
    """

    def __init__(self, groups: Iterable[tuple[Dof, Bools]]) -> None:
        self.groups: dict[Dof, Bools] = {}
        for dof, members in groups:
            if members.any():
                self.groups[dof] = self.groups.get(dof, False) | members
        self.count = len(next(iter(self.groups.values())))
        if sum(len(interval.tracks) for dof in self.groups for interval in dof) > MOST_DEFINITIONS:
            raise InputError(f"this motion would have over {MOST_DEFINITIONS:,} pieces, which is too many")
        if (frames := self.end - self.start) * self.count > MOST_VALUES:
            most = MOST_VALUES // self.count
            raise InputError(f"this motion would span {frames:,} frames, but on this rig the most is {most:,}")

    @cached_property
    def start(self) -> int:
        """The first frame in which anything is defined, or 0."""
        return min((dof[0].start for dof in self.groups if dof), default=0)

    @cached_property
    def end(self) -> int:
        return max((dof[-1].end for dof in self.groups if dof), default=0)

    @property
    def is_empty(self) -> bool:
        return not any(self.groups)

    def each(self, operation: Callable[[Dof], Dof]) -> Dofs:
        return Dofs((operation(dof), members) for dof, members in self.groups.items())

    def paired(self, other: Dofs, operation: Callable[[Dof, Dof], Dof]) -> Dofs:
        return Dofs(
            (operation(ours, theirs), members)
            for ours, our_members in self.groups.items()
            for theirs, their_members in other.groups.items()
            if (members := our_members & their_members).any()
        )

    def only(self, chosen: Bools) -> Dofs:
        return Dofs([*((dof, members & chosen) for dof, members in self.groups.items()), ((), ~chosen)])

    def defined(self) -> Bools:
        """(N, D), from `start` to `end`."""
        found = np.zeros((self.end - self.start, self.count), dtype=bool)
        for dof, members in self.groups.items():
            for start, end, _ in dof:
                found[start - self.start : end - self.start, members] = True
        return found
