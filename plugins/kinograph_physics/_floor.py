"""Finding the floor: how high it is, and how it tilts. And what stands on it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.model import Bools, Floats, Surface, runs_of
from kinograph_physics._tracks import Tracks

_STEEPEST = 0.025  # Capture floors tilt by up to 1.5 %. More than this is a ramp or a fault.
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
            surfaces.append(Surface(**values, depth=0.1 * scale))
        except ValueError as fault:
            raise InputError(f"support {number}: {fault}") from None
    return tuple(surfaces)


def fit_floor(tracks: Tracks, still: Bools, load: Floats, supports: Sequence[Surface]) -> Floats:
    """(height at the origin, rise along x, rise along z) of the plane that the lowest footholds agree on."""
    raised, levels = _over_supports(tracks, supports), tracks.soles[:, :, 1]
    still = still & (levels < levels.min(axis=1, keepdims=True) + 0.1 * tracks.scale)
    bare = ~raised[np.arange(tracks.count), levels.argmin(axis=1)]
    places, weights = [], []
    for points in tracks.parts.values():
        if tracks.is_foot[points].any() or not still[:, tracks.is_foot].any():
            for start, end in runs_of((still & ~raised)[:, points].any(axis=1) & bare):
                soles = tracks.soles[start:end, points]
                places.append(np.median(soles[np.arange(end - start), soles[:, :, 1].argmin(axis=1)], axis=0))
                weights.append(min((end - start) / tracks.fps, 2.0) ** 0.5)
    # A skating foot is never still, but it is on the floor when it pushes hard.
    for start, end in runs_of(load > 1.2):
        if not still[start:end].any() and bare[start:end].all():
            soles = tracks.soles[start:end].reshape(-1, 3)
            places.append(soles[soles[:, 1].argmin()])
            weights.append(((end - start) / tracks.fps) ** 0.5)
    if not places:
        standing = bare if bare.all() else bare & (load > 0.6) & ~raised.any(axis=1)
        if standing.any():
            return np.array([np.percentile(levels[standing].min(axis=1), 10), 0, 0])
        # The clip never shows the floor, so it only has to be out of the way.
        return np.array([min(0, *(surface.corners[:, 1].min() for surface in supports)), 0, 0])

    spots, weight = np.array(places), np.array(weights) / np.mean(weights)
    middle, heights = spots[:, ::2].mean(axis=0), spots[:, 1]
    design = np.column_stack([np.ones(len(spots)), spots[:, ::2] - middle])
    # Start from the lowest level that holds a fair share of the footholds, so that steps and boxes stay above it.
    order = np.argsort(heights)
    plane = np.array([heights[order][np.searchsorted(np.cumsum(weight[order]), 0.25 * weight.sum())], 0, 0])
    # The ridge keeps one foot that is captured lower than the other from passing for a tilt.
    ridge = np.diag([1e-9, 1.5, 1.5]) * tracks.scale**2
    for reach in 0.14, 0.12, 0.1, 0.08, 0.06, 0.05, 0.04, 0.04, 0.04:
        trust = weight * np.maximum(1 - ((heights - design @ plane) / (reach * tracks.scale)) ** 2, 0) ** 2
        if trust.any():
            plane = np.linalg.solve(design.T * trust @ design + ridge, design.T * trust @ heights)
            plane[1:] /= max(np.hypot(*plane[1:]) / _STEEPEST, 1)
    return np.array([plane[0] - plane[1:] @ middle, *plane[1:]])


def _over_supports(tracks: Tracks, supports: Sequence[Surface]) -> Bools:
    """(N, K): the points of each part that is over a support. A heel that overhangs a step is not on the floor."""
    raised = np.zeros(tracks.soles.shape[:2], dtype=bool)
    for surface in supports:
        over = surface.is_under(tracks.soles)
        for points in tracks.parts.values():
            raised[:, points] |= over[:, points].any(axis=1, keepdims=True)
    return raised
