"""What a repair minimises: Fang and Pollard's Eq. 21. A centimetre throughout costs 1 a second."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import CorrectionRig, Derivatives, contact_positions, forward_kinematics, point_positions
from kinograph.model import Floats
from kinograph.optimize import Coordinates, Objective, Points, Problem, Quantity
from kinograph_spacetime._repair.clip import Series, Setting, between_frames
from kinograph_spacetime._repair.params import SOLVE


def closeness(
    setting: Setting, rig: CorrectionRig, plain: Problem, series: Series, samples: Floats
) -> tuple[Objective, ...]:
    """On where the links are, on the correction and its rates, and on how far soles tip sideways."""
    states, unit = plain.states(plain.guess, samples), 0.01 * setting.body.scale
    poses = series.poses[:: max(len(series) // 24, 1)]

    def unchanged(name: str, quantity: Quantity, matrix: Floats, shift: Floats | float = 0.0) -> Objective:
        targets = (quantity.values(plain.model, states) + shift) @ matrix.T
        return Objective(name, 0, quantity, matrix, targets, at=samples / samples[-1])

    seconds = SOLVE.smoothing * setting.body.time_scale
    levers = np.hypot(_levers(rig, plain.model, poses), SOLVE.least_lever * setting.body.scale)
    levers[:3] = 1.0  # Slides are in metres already.
    weights = np.outer([SOLVE.turn_share, seconds, seconds**2], levers / unit)
    weights[0, :3] = 0.0
    links = np.flatnonzero(rig.body.masses).tolist()
    centres = Points(tuple(links), tuple(map(tuple, rig.body.centres[links].tolist())))
    drift = np.tile(between_frames(series.drift, samples * setting.fps), len(links))
    objectives = [
        unchanged("smoothness", Coordinates(), np.diag(weights.ravel())),
        unchanged("closeness", centres, np.eye(3 * len(links)) / (unit * len(links) ** 0.5), drift),
    ]
    if (edges := _sole_edges(setting, rig, poses)).joints:
        objectives.append(unchanged("roll", edges, np.kron(np.eye(len(edges.joints) // 2), [0.5, -0.5]) / SOLVE.roll))
    return tuple(objectives)


def _levers(rig: CorrectionRig, model: Derivatives, poses: Floats) -> Floats:
    """For each free DOF, the RMS distance that a unit of it moves the links' centres and the contact points."""
    links = np.flatnonzero(rig.body.masses).tolist()
    joints = links + [point.joint for point in rig.body.points]
    local = [*rig.body.centres[links], *(point.position for point in rig.body.points)]
    points, axes = point_positions(rig.skeleton, poses, joints, local), model.axes(poses)
    return np.sqrt(np.mean(sum(model.point_rates(axes, joints, points, unit) ** 2 for unit in np.eye(3)), axis=(0, 1)))


def _sole_edges(setting: Setting, rig: CorrectionRig, poses: Floats) -> Points:
    """The heights of points a metre to each side of each sole. Its own points are in line, and would let it roll."""
    joints, sides = [], []
    points, named = contact_positions(rig.skeleton, rig.body, poses), rig.body.points
    for part in dict.fromkeys(named[end].part for end in setting.ends):
        if len(own := [end for end in setting.ends if named[end].part == part]) > 1:
            rotations = forward_kinematics(rig.skeleton, poses, [named[own[0]].joint]).rotations[:, 0]
            side = np.einsum("nji,nj->i", rotations, np.cross([0, 1, 0], points[:, own[1]] - points[:, own[0]]))
            joints += [named[own[0]].joint] * 2
            sides += [tuple(sign * side / max(np.linalg.norm(side), 1e-12)) for sign in (1, -1)]
    return Points(tuple(joints), tuple(sides), ((0.0, 1.0, 0.0),))
