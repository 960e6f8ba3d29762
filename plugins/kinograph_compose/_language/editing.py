"""The operations that place motion units in time. All times are frames."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from kinograph_compose._language.dofs import Dofs
from kinograph_compose._language.intervals import Dof, compose, retime, window


def shifted(dofs: Dofs, frames: int) -> Dofs:
    return dofs.each(lambda dof: retime(dof, frames))


def fitted(dofs: Dofs, start: int, length: int) -> Dofs:
    """All DOFs are moved and scaled alike, so that the whole begins at `start` and has this length."""
    scale = Fraction(length, dofs.end - dofs.start)
    return dofs.each(lambda dof: retime(dof, start - scale * dofs.start, scale))


def in_sequence(first: Dofs, others: Iterable[tuple[int, Dofs]]) -> Dofs:
    """Each of the others starts so many frames after the end of the one before it."""
    whole, end = first, first.end
    for gap, piece in others:
        placed = shifted(piece, end + gap - piece.start)
        whole, end = whole.paired(placed, compose), placed.end
    return whole


def spliced(dofs: Dofs, start: int, end: int, room: int) -> Dofs:
    """The frames from `start` to `end` give way to so many undefined ones, and those after them move accordingly."""

    def splice(dof: Dof) -> Dof:
        later = retime(window(dof, end, dofs.end), start + room - end)
        return compose(window(dof, dofs.start, start), later)

    return dofs.each(splice)
