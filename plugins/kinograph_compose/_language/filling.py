"""The paper's SP: a transition for every gap that has motion on both sides."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from kinograph import InputError, progress
from kinograph.mechanics import continuous_angles, dof_groups, smoothstep
from kinograph.model import Bools, Floats
from kinograph.optimize import Gap, find_solver
from kinograph_compose._language import intervals
from kinograph_compose._language.dofs import Dofs
from kinograph_compose._language.intervals import Interval, Source, Track
from kinograph_compose._language.lanes import require_single
from kinograph_compose._language.sampling import baked, on_rig, sample
from kinograph_compose._language.selecting import describe
from kinograph_compose._language.stage import Stage

_LONGEST, _SEEN = 5.0, 1.0  # Seconds.
_MOST_GAPS = 200


def fill_gaps(stage: Stage, dofs: Dofs) -> Dofs:
    """DOFs that are undefined in the same frames are solved together. A gap in the root moves all that follows it."""
    require_single(stage, dofs, "SP cannot take this motion", allows_gaps=True)
    gaps: dict[tuple[int, int], Bools] = {}
    for dof, members in dofs.groups.items():
        for start, end in _inner_holes(dof):
            span = start - dofs.start, end - dofs.start
            gaps[span] = gaps.get(span, False) | members
    if not gaps:
        return dofs
    if len(gaps) > _MOST_GAPS:
        raise InputError(f"this motion has {len(gaps):,} gaps, but SP fills at most {_MOST_GAPS} at once")
    filler = _Filler(stage, dofs)
    for (start, end), members in gaps.items():
        filler.check(start, end, members)
        filler.sketch(start, end, members)
    # A limb's transition allows for the motion of what carries it, so that is settled first.
    order = sorted(gaps, key=lambda span: (not filler.moves_body(gaps[span]), int(gaps[span].argmax()), span))
    for number, (start, end) in enumerate(order):
        progress(f"transition {number + 1} of {len(order)}")
        filler.solve(start, end, gaps[start, end])

    source = Source(filler.poses, filler.times)
    tracks = (Track(source, "SP", Fraction(-dofs.start), is_transition=True),)
    bridges = dofs.each(lambda dof: tuple(Interval(start, end, tracks) for start, end in _inner_holes(dof)))
    return baked(dofs, source).paired(bridges, intervals.compose)


def _inner_holes(dof: intervals.Dof) -> list[tuple[int, int]]:
    return intervals.holes(dof, dof[0].start, dof[-1].end) if dof else []


class _Filler:
    """Frames are counted from the motion's start."""

    def __init__(self, stage: Stage, dofs: Dofs) -> None:
        self._stage, self._origin, self._skeleton = stage, dofs.start, stage.motion.skeleton
        self._known, self._root = dofs.defined(), dof_groups(self._skeleton, stage.body)["root"]
        source = sample(stage, dofs)
        self.poses: Floats = source.poses
        self.times: Floats = source.times

    def moves_body(self, members: Bools) -> bool:
        return bool((members & self._root & self._skeleton.dof_slides).any())

    def check(self, start: int, end: int, members: Bools) -> None:
        if end - start > self._stage.frames(_LONGEST):
            raise self._refusal(start, end, members, f"a transition lasts at most {_LONGEST:g} s")
        if min(self._known_around(start, end, members)) < 2:
            raise self._refusal(start, end, members, "a transition needs two defined frames on each side")
        if self.moves_body(members) and (self._root & ~members).any():
            cause = "what follows is moved to meet it, so all of root must be undefined in the same frames"
            raise self._refusal(start, end, members, cause)

    def sketch(self, start: int, end: int, members: Bools) -> None:
        """Something plausible, for the transitions of other DOFs to see until this one is solved."""
        first, last = continuous_angles(self._skeleton, self.poses[[start - 1, end]])[:, members]
        shares = smoothstep(np.linspace(0, 1, end - start + 2)[1:-1, None])
        self.poses[start:end, members] = first + shares * (last - first)

    def solve(self, start: int, end: int, members: Bools) -> None:
        stage, (before, after) = self._stage, self._known_around(start, end, members)
        # DOFs that are undefined for longer go along for now, so the solver does not take their sketch as given.
        undefined = self._known[start:end].sum(axis=0) == 0 if self.moves_body(members) else members
        motion = on_rig(stage, Source(self.poses, self.times))
        gap = Gap(motion, stage.body, stage.articulation, start, end, undefined, before, after)
        try:
            self.poses = find_solver("transition", gap).solve(gap).poses
        except InputError as fault:
            raise self._refusal(start, end, members, fault.cause) from None
        self._known[start:end, members] = True

    def _known_around(self, start: int, end: int, members: Bools) -> tuple[int, int]:
        reach = max(self._stage.frames(_SEEN * self._stage.body.time_scale), 2)
        sides = self._known[max(start - reach, 0) : start][::-1], self._known[end : end + reach]
        before, after = (int(side[:, members].all(axis=1).cumprod().sum()) for side in sides)
        return before, after

    def _refusal(self, start: int, end: int, members: Bools, cause: str) -> InputError:
        when = self._stage.seconds(self._origin + start, self._origin + end)
        where = describe(self._skeleton, self._stage.body, members)
        return InputError(f"SP cannot fill the gap from {when} in {where}: {cause}")
