"""What a repair minimises: Fang and Pollard's Eq. 21. A centimetre throughout costs 1 a second."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import contact_positions, forward_kinematics
from kinograph.model import Floats
from kinograph.optimize import Coordinates, Objective, Points, Problem, Quantity
from kinograph_spacetime._repair.clip import Series, Setting
from kinograph_spacetime._repair.linkage import Linkage
from kinograph_spacetime._repair.signals import between_frames

_TURN_SHARE, _LEAST_LEVER = 0.4, 0.12
"""A turn costs this share of the distance that it alone would move the body, at a lever of at least these metres."""
_SMOOTHING = 0.068
"""Seconds: a correction's velocity over this time costs as much as its size, and so does its acceleration."""
_ROLL = 0.04
"""Radians of a sole's roll that cost as much as a centimetre."""


def closeness(
    setting: Setting, linkage: Linkage, plain: Problem, series: Series, samples: Floats
) -> tuple[Objective, ...]:
    """On where the links are, on the correction and its rates, and on how far soles tip sideways."""
    states, unit = plain.states(plain.guess, samples), 0.01 * setting.body.scale
    poses = series.poses[:: max(len(series) // 24, 1)]

    def unchanged(name: str, quantity: Quantity, matrix: Floats, shift: Floats | float = 0.0) -> Objective:
        targets = (quantity.values(plain.model, states) + shift) @ matrix.T
        return Objective(name, 0, quantity, matrix, targets, at=samples / samples[-1])

    seconds, levers = (
        setting.frames(_SMOOTHING) / setting.fps,
        np.hypot(linkage.levers(poses), _LEAST_LEVER * setting.body.scale),
    )
    levers[:3] = 1.0  # Slides are in metres already.
    weights = np.outer([_TURN_SHARE, seconds, seconds**2], levers / unit)
    weights[0, :3] = 0.0
    links = np.flatnonzero(linkage.body.masses).tolist()
    centres = Points(tuple(links), tuple(map(tuple, linkage.body.centres[links].tolist())))
    drift = np.tile(between_frames(series.drift, samples * setting.fps), len(links))
    objectives = [
        unchanged("smoothness", Coordinates(), np.diag(weights.ravel())),
        unchanged("closeness", centres, np.eye(3 * len(links)) / (unit * len(links) ** 0.5), drift),
    ]
    if (edges := _sole_edges(setting, linkage, poses)).joints:
        objectives.append(unchanged("roll", edges, np.kron(np.eye(len(edges.joints) // 2), [0.5, -0.5]) / _ROLL))
    return tuple(objectives)


def _sole_edges(setting: Setting, linkage: Linkage, poses: Floats) -> Points:
    """The heights of points a metre to each side of each sole. Its own points are in line, and would let it roll."""
    joints, sides = [], []
    points, named = contact_positions(linkage.skeleton, linkage.body, poses), linkage.body.points
    for part in dict.fromkeys(named[end].part for end in setting.ends):
        if len(own := [end for end in setting.ends if named[end].part == part]) > 1:
            rotations = forward_kinematics(linkage.skeleton, poses, [named[own[0]].joint]).rotations[:, 0]
            side = np.einsum("nji,nj->i", rotations, np.cross([0, 1, 0], points[:, own[1]] - points[:, own[0]]))
            joints += [named[own[0]].joint] * 2
            sides += [tuple(sign * side / max(np.linalg.norm(side), 1e-12)) for sign in (1, -1)]
    return Points(tuple(joints), tuple(sides), ((0.0, 1.0, 0.0),))
