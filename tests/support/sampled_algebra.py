"""Motion expressions by brute force: a table of what each DOF shows in each frame. It has no notion of an interval.

A table maps (DOF, frame) to a tuple of (clip, its frames since its start, its frames for each of ours).
"""

from fractions import Fraction


class NoMotionError(Exception):
    """The language refuses to place or cut out what is undefined everywhere."""


def whole(name, dofs, start, end):
    shown = {frame: ((name, Fraction(frame - start), Fraction(1)),) for frame in range(start, end)}
    return {(dof, frame): shown[frame] for dof in range(dofs) for frame in shown}


def extent(table):
    if not table:
        raise NoMotionError
    return min(frame for _, frame in table), max(frame for _, frame in table) + 1


def compose(one, other):
    return {cell: one.get(cell, ()) + other.get(cell, ()) for cell in one | other}


def undefine(one, other):
    return {cell: shown for cell, shown in one.items() if cell not in other}


def intersect(one, other):
    return {cell: shown + other[cell] for cell, shown in one.items() if cell in other}


def select(table, dofs):
    return {(dof, frame): shown for (dof, frame), shown in table.items() if dof in dofs}


def shift(table, frames):
    return {(dof, frame + frames): shown for (dof, frame), shown in table.items()}


def affine(table, start, length):
    """Each new frame looks back at the old time that it stands for."""
    first, stop = extent(table)
    pace, result = Fraction(stop - first, length), {}
    for dof in {dof for dof, _ in table}:
        for step in range(length):
            frame, part = divmod(first + step * pace, 1)
            if shown := table.get((dof, frame)):
                result[dof, start + step] = tuple((name, at + rate * part, rate * pace) for name, at, rate in shown)
    return result


def clip_in_place(table, start, end):
    kept = {(dof, frame): shown for (dof, frame), shown in table.items() if start <= frame < end}
    extent(kept)
    return kept


def clip(table, start, end):
    return shift(clip_in_place(table, start, end), -start)


def concatenate(one, other, gap):
    return compose(one, shift(other, extent(one)[1] + gap - extent(other)[0]))


def insert(table, time, piece, gap):
    first, stop = extent(piece)
    room = stop - first + 2 * gap
    opened = {(dof, frame + room * (frame >= time)): shown for (dof, frame), shown in table.items()}
    return compose(opened, shift(piece, time + gap - first))


def delete(table, start, end, gap):
    kept = {cell: shown for cell, shown in table.items() if not start <= cell[1] < end}
    return {(dof, frame + (start + gap - end) * (frame >= end)): shown for (dof, frame), shown in kept.items()}


def resolve(table, index):
    return {cell: (shown[index],) for cell, shown in table.items()}


def faulty_frames(table, dofs):
    """The frames in which some DOF is undefined, and those in which one is multiply defined."""
    counts = {frame: [len(table.get((dof, frame), ())) for dof in range(dofs)] for frame in range(*extent(table))}
    gaps = {frame for frame, row in counts.items() if min(row) == 0}
    return gaps, {frame for frame, row in counts.items() if max(row) > 1}
