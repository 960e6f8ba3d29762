"""Cyclification of a motion unit, which may define only some DOFs."""

from __future__ import annotations

import numpy as np

from kinograph import InputError
from kinograph_compose._cycles.node import cyclify
from kinograph_compose._language.dofs import MOST_VALUES, Dofs
from kinograph_compose._language.lanes import require_single
from kinograph_compose._language.sampling import on_rig, sample
from kinograph_compose._language.stage import Stage


def looped(
    stage: Stage,
    dofs: Dofs,
    start: float | None,
    end: float | None,
    *,
    repeat: int,
    in_place: bool,
    tolerance: float | None,
) -> Dofs:
    """The closing frame is never repeated, so the result lasts a whole number of cycles."""
    unused = dofs.groups.get((), np.zeros(dofs.count, dtype=bool))
    stand_in = stage.whole(np.zeros((dofs.end - dofs.start, dofs.count)), "", dofs.start).only(unused)
    require_single(stage, dofs.paired(stand_in, lambda ours, other: ours or other), "this motion cannot be looped")
    if not 1 <= repeat <= MOST_VALUES:
        raise InputError(f"repeat must be from 1 to {MOST_VALUES:,}, but is {repeat:g}")
    if tolerance is not None and not tolerance > 0:
        raise InputError(f"tolerance must be over 0 m, but is {tolerance:g}")
    marks = [None if mark is None else (stage.frames(mark) - dofs.start) / stage.fps for mark in (start, end)]
    if any(mark is not None and not 0 <= mark * stage.fps <= dofs.end - dofs.start + 0.5 for mark in marks):
        raise InputError(f"the marks must lie in the motion, which runs from {stage.seconds(dofs.start, dofs.end)}")
    source = sample(stage, dofs)
    body = None if unused.any() else stage.body  # A part of a body has no feet to plant.
    loop = cyclify(
        on_rig(stage, source),
        body,
        start=marks[0],
        end=marks[1],
        repeat=repeat,
        in_place=in_place,
        closing_frame=False,
        tolerance=tolerance,
    )
    labels = dict.fromkeys(each.tracks[0].label for dof in dofs.groups for each in dof)
    label = f"cyclify({next(iter(labels))}{', ...' * (len(labels) > 1)})"
    times = loop.file_times if np.isfinite(source.times).all() else None
    return stage.whole(loop.poses, label, times=times).only(~unused)
