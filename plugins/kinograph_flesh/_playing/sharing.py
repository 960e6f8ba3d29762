"""How long two scripts are bound to play alike, so that a take of one can stand in for the start of the other."""

from __future__ import annotations

from dataclasses import fields, is_dataclass, replace

import numpy as np

from kinograph_flesh._playing.script import Act, Aim, Script


def shared_seconds(old: Script, new: Script) -> float | None:
    """None if they do not even start alike. An act may have grown, and its straight paths with it."""
    if not _same((old.world, old.opening), (new.world, new.opening)):
        return None
    seconds = 0.0
    for before, after in zip(old.acts, new.acts, strict=False):
        alike = min(before.duration, after.duration, _shared_by_acts(before, after))
        seconds += alike
        if alike < max(before.duration, after.duration):
            break
    return seconds


def _shared_by_acts(old: Act, new: Act) -> float:
    if len(old.aims) != len(new.aims) or not _same(
        replace(old, name=new.name, duration=new.duration, aims=new.aims), new
    ):
        return 0.0
    return min(map(_shared_by_aims, old.aims, new.aims), default=np.inf)


def _shared_by_aims(old: Aim, new: Aim) -> float:
    if _same(old, new):
        return np.inf
    if old.is_smooth or not _same(replace(old, path=new.path), new):
        return 0.0
    count = min(len(old.path), len(new.path))
    rows = int(np.cumprod((old.path[:count] == new.path[:count]).all(axis=1)).sum())
    return float(old.path[rows - 1, 0]) if rows else 0.0


def _same(a: object, b: object) -> bool:
    if a is b:
        return True
    if is_dataclass(a) and type(a) is type(b):
        return all(_same(getattr(a, each.name), getattr(b, each.name)) for each in fields(a))
    if isinstance(a, tuple) and isinstance(b, tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return isinstance(a, np.ndarray) and isinstance(b, np.ndarray) and np.array_equal(a, b, equal_nan=True)
    return a == b
