"""Finding the floor: how high it is, and how it tilts. And what stands on it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kinograph.contact._params import CONTACT, FLOOR
from kinograph.contact._tracks import ContactTracks
from kinograph.errors import InputError, suggest
from kinograph.model import Bools, Floats, Surface, runs_of

_KEYS = {"x": "[low, high]", "z": "[low, high]", "height": "a number", "slope": "[rise along x, rise along z]"}


def read_supports(tables: Sequence[Mapping[str, Any]], scale: float = 1.0) -> tuple[Surface, ...]:
    """The surfaces that a `supports` setting describes, for a body of this scale."""
    surfaces = []
    for number, table in enumerate(tables, 1):
        values: dict[str, Any] = {}
        for key, value in table.items():
            if key not in _KEYS:
                raise InputError(f'support {number} has the unknown key "{key}". {suggest(key, _KEYS)}')
            array = np.array(value, dtype=object)
            numeric = all(np.asarray(item).dtype.kind in "iuf" and not np.ndim(item) for item in array.flat)
            if not numeric or array.shape != (() if key == "height" else (2,)):
                raise InputError(f"support {number} has {key} = {value!r}, but it must be {_KEYS[key]}")
            values[key] = float(value) if key == "height" else tuple(map(float, value))
        if missing := [key for key in ("x", "z", "height") if key not in values]:
            raise InputError(f"support {number} needs x, z and height, but has no {' or '.join(missing)}")
        try:
            surfaces.append(Surface(**values, depth=FLOOR.support_depth * scale))
        except ValueError as fault:
            raise InputError(f"support {number}: {fault}") from None
    return tuple(surfaces)


def fit_floor(tracks: ContactTracks, still: Bools, load: Floats, supports: Sequence[Surface]) -> Floats:
    """(height at the origin, rise along x, rise along z) of the plane that the lowest footholds agree on."""
    raised, levels = _over_supports(tracks, supports), tracks.soles[:, :, 1]
    still = still & (levels < levels.min(axis=1, keepdims=True) + CONTACT.among_lowest * tracks.scale)
    bare = ~raised[np.arange(tracks.count), levels.argmin(axis=1)]
    places, weights = [], []
    for points in tracks.parts.values():
        if tracks.is_foot[points].any() or not still[:, tracks.is_foot].any():
            for start, end in runs_of((still & ~raised)[:, points].any(axis=1) & bare):
                soles = tracks.soles[start:end, points]
                places.append(np.median(soles[np.arange(end - start), soles[:, :, 1].argmin(axis=1)], axis=0))
                weights.append(min((end - start) / tracks.fps, FLOOR.longest_vote) ** 0.5)
    for start, end in runs_of(load > FLOOR.hard_push):
        if not still[start:end].any() and bare[start:end].all():
            soles = tracks.soles[start:end].reshape(-1, 3)
            places.append(soles[soles[:, 1].argmin()])
            weights.append(((end - start) / tracks.fps) ** 0.5)
    if not places:
        standing = bare if bare.all() else bare & (load > CONTACT.least_load) & ~raised.any(axis=1)
        if standing.any():
            return np.array([levels[standing].min(), 0, 0])
        # The clip never shows the floor, so it only has to be out of the way.
        return np.array([min(0, *(surface.corners[:, 1].min() for surface in supports)), 0, 0])

    spots, weight = np.array(places), np.array(weights) / np.mean(weights)
    middle, heights = spots[:, ::2].mean(axis=0), spots[:, 1]
    design = np.column_stack([np.ones(len(spots)), spots[:, ::2] - middle])
    order = np.argsort(heights)
    first = np.searchsorted(np.cumsum(weight[order]), FLOOR.lowest_share * weight.sum())
    plane, ridge = (
        np.array([heights[order][first], 0, 0]),
        np.diag([1e-9, 1, 1]) * (FLOOR.level_prior * tracks.scale) ** 2,
    )
    for reach in FLOOR.reaches:
        trust = weight * np.maximum(1 - ((heights - design @ plane) / (reach * tracks.scale)) ** 2, 0) ** 2
        if trust.any():
            plane = np.linalg.solve(design.T * trust @ design + ridge, design.T * trust @ heights)
            plane[1:] /= max(np.hypot(*plane[1:]) / FLOOR.steepest, 1)
    return np.array([plane[0] - plane[1:] @ middle, *plane[1:]])


def _over_supports(tracks: ContactTracks, supports: Sequence[Surface]) -> Bools:
    """(N, K): the points of each part that is over a support. A heel that overhangs a step is not on the floor."""
    raised = np.zeros(tracks.soles.shape[:2], dtype=bool)
    for surface in supports:
        over = surface.is_under(tracks.soles)
        for points in tracks.parts.values():
            raised[:, points] |= over[:, points].any(axis=1, keepdims=True)
    return raised
