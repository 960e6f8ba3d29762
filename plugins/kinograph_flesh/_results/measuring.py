"""The series and figures of a take. `docs/flesh.md` defines them."""

from __future__ import annotations

import numpy as np

from kinograph.model import GRAVITY, Floats, Measures
from kinograph_flesh._physics import stepping
from kinograph_flesh._results.frames import Footage

_UNITS = {
    "time": "s",
    "com": "m",
    "linear_momentum": "kg m/s",
    "angular_momentum": "kg m^2/s",
    "force": "body weights",
    "clearance": "m",
    "volume": "of that at rest",
    "joint_torque": "N m",
    "step": "s",
    "diagonalised": "of elements",
    "highest_clearance": "m",
    "travel": "m",
    "deepest_sinking": "m",
    "thickness": "m",
    "least_volume": "of that at rest",
    "torque_integral": "N^2 m^2 s",
    "root_torque": "N or N m",
    "steps": "",
    "diagonalised_share": "of elements",
}


def measures_of(footage: Footage) -> Measures:
    creature, take, masses = footage.creature, footage.take, footage.stage.cage.masses
    places, velocities = footage.states.places[..., :3], footage.states.velocities[..., :3]
    com, gauges, turning = masses @ places / creature.mass, take.gauges, ~creature.character.skeleton.dof_slides
    turning[: creature.passive] = False
    efforts, floor = gauges[:, stepping.EFFORT :], take.script.world.floor

    def per_frame(sums: Floats) -> Floats:
        """Sums since the frame before. The first frame repeats the second."""
        steps = np.diff(np.cumsum(sums, axis=0)[take.frames], axis=0)
        return np.concatenate([steps[:1], steps]) if len(steps) else np.full_like(sums[:1], np.nan)

    counts, fps = per_frame(gauges[:, stepping.STEPS]), take.stepping.fps
    series = {
        "time": footage.times,
        "com": com,
        "linear_momentum": masses @ velocities,
        "angular_momentum": masses @ np.cross(places - com[:, None], velocities),
        "force": per_frame(gauges[:, stepping.IMPULSE : stepping.STEPS]) * fps / (creature.mass * GRAVITY),
        "clearance": footage.vertices[..., 1].min(axis=1) - (np.nan if floor is None else floor),
        "volume": _volumes(footage),
        "joint_torque": np.sqrt(np.maximum(per_frame(efforts[:, turning].sum(axis=1)), 0) * fps),
        "step": 1 / (fps * counts),
        "diagonalised": per_frame(gauges[:, stepping.DIAGONALISED]) / counts / len(creature.cage.elements),
    }
    steps = gauges[:, stepping.STEPS].sum()
    figures = {} if floor is None else {"highest_clearance": max(series["clearance"].max(), 0.0)}
    figures |= {
        "travel": np.linalg.norm((com[-1] - com[0])[::2]),
        "deepest_sinking": gauges[:, stepping.DEEPEST].max(),
        "thickness": creature.thickness,
        "least_volume": series["volume"].min(),
        "torque_integral": efforts[:, turning].sum(),
        "root_torque": np.sqrt(efforts[:, : creature.passive].sum() / take.times[-1]),
        "steps": steps,
        "diagonalised_share": gauges[:, stepping.DIAGONALISED].sum() / steps / len(creature.cage.elements),
    }
    return Measures(series, dict(_UNITS), {name: float(value) for name, value in figures.items()})


def _volumes(footage: Footage) -> Floats:
    """Of the material in the elements, so that an open surface has one too."""
    cage, volumes = footage.stage.cage, []
    for places in footage.states.places[..., :3]:
        a, b, c = places[cage.elements.T[1:]] - places[cage.elements[:, 0]]
        volumes.append(cage.fills @ np.einsum("ei,ei->e", np.cross(a, b), c) / 6)
    return np.array(volumes) / (cage.fills @ cage.volumes)
