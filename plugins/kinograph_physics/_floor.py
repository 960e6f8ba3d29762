"""Finding the floor: how it moves, how high it is, and how it tilts."""

from __future__ import annotations

import numpy as np

from kinograph.model import Bools, Floats, runs_of
from kinograph_physics._tracks import Tracks

_STEEPEST = 0.025  # Capture floors tilt by up to 1.5 %. More than this is a ramp or a fault.


def floor_velocity(tracks: Tracks) -> Floats:
    """The belt's velocity, where the lowest foot keeps sliding one way under a body that stays put. Otherwise zero."""
    feet = np.flatnonzero(tracks.is_foot)
    if tracks.count < 4 or not len(feet):
        return np.zeros(3)
    frames, lowest = np.arange(tracks.count), feet[tracks.soles[:, feet, 1].argmin(axis=1)]
    heights = tracks.soles[frames, lowest, 1]
    velocities = tracks.sole_velocities[frames, lowest][heights <= np.percentile(heights, 50)] * [1, 0, 1]
    belt: Floats = np.median(velocities, axis=0)
    speed = np.linalg.norm(belt)
    steady = np.percentile(np.linalg.norm(velocities - belt, axis=1), 60) < 0.6 * speed
    travel = np.linalg.norm((tracks.com[-1] - tracks.com[0])[::2]) * tracks.fps / (tracks.count - 1)
    return belt if speed > 0.2 * tracks.pace and steady and travel < 0.3 * speed else np.zeros(3)


def fit_floor(tracks: Tracks, still: Bools, load: Floats) -> Floats:
    """(height at the origin, rise along x, rise along z) of the plane that the lowest footholds agree on."""
    places, weights = [], []
    for points in tracks.parts.values():
        if tracks.is_foot[points].any() or not still[:, tracks.is_foot].any():
            for start, end in runs_of(still[:, points].any(axis=1)):
                soles = tracks.soles[start:end, points]
                places.append(np.median(soles[np.arange(end - start), soles[:, :, 1].argmin(axis=1)], axis=0))
                weights.append(min((end - start) / tracks.fps, 2.0) ** 0.5)
    # A skating foot is never still, but it is on the floor when it pushes hard.
    for start, end in runs_of(load > 1.2):
        if not still[start:end].any():
            soles = tracks.soles[start:end].reshape(-1, 3)
            places.append(soles[soles[:, 1].argmin()])
            weights.append(((end - start) / tracks.fps) ** 0.5)
    if not places:
        return np.array([np.percentile(tracks.soles[:, :, 1].min(axis=1), 10), 0, 0])

    spots, weight = np.array(places), np.array(weights) / np.mean(weights)
    middle, heights = spots[:, ::2].mean(axis=0), spots[:, 1]
    design = np.column_stack([np.ones(len(spots)), spots[:, ::2] - middle])
    # Start from the lowest level that holds a fair share of the footholds, so that steps and boxes stay above it.
    order = np.argsort(heights)
    plane = np.array([heights[order][np.searchsorted(np.cumsum(weight[order]), 0.25 * weight.sum())], 0, 0])
    # The ridge keeps one foot that is captured lower than the other from passing for a tilt.
    ridge = np.diag([1e-9, 1.5, 1.5]) * tracks.scale**2
    for reach in 0.14, 0.12, 0.1, 0.08, 0.08:
        trust = weight * np.maximum(1 - ((heights - design @ plane) / (reach * tracks.scale)) ** 2, 0) ** 2
        if trust.any():
            plane = np.linalg.solve(design.T * trust @ design + ridge, design.T * trust @ heights)
            plane[1:] /= max(np.hypot(*plane[1:]) / _STEEPEST, 1)
    return np.array([plane[0] - plane[1:] @ middle, *plane[1:]])
