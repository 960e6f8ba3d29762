"""The flesh's material, chosen so that it swings at the frequency that a tension asks for."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from kinograph.model import Bools, Floats, SoftBody
from kinograph_flesh._jiggle.binding import Binding
from kinograph_flesh._physics.elements import stable_step, stiffness_matrix

POISSON = 0.4
_TETHER = 0.3
"""The share of the stiffness that ties each node to its skinned place. No mode is slower, so no ear or flap hangs."""
_STIFFEST = (2 * math.pi * 8) ** 2
"""Beyond this square of a frequency only the tethers stiffen."""
_MOST_SAG = 1.5  # In seconds squared, for a unit wave speed, over the square of the trunk's radius.
_HEAVY = 1e6


@dataclass(frozen=True, eq=False)
class Tissue:
    """What the kernel needs of the flesh, whatever its clip.

    Attributes:
        body: The elements that have a free node.
        modulus: Young's, which suits the softest region. Firmer ones have stiffer tethers, which cost no steps.
        nodes: (N, 3): each one's inverse mass, which is 0 if it is fixed, and its tether and damper for unit mass.
        steps: In a frame.
    """

    body: SoftBody
    modulus: float
    nodes: Floats
    steps: int


def tissue_of(cage: SoftBody, binding: Binding, frequencies: Floats, ratio: float, fps: float) -> Tissue:
    """Nodes have `frequencies` in rad/s and a damping `ratio`."""
    fixed = binding.fixed
    kept = ~fixed[cage.elements].all(axis=1)
    body = SoftBody(cage.nodes, cage.elements[kept], cage.fills[kept], cage.masses, np.zeros(0, int), np.zeros((0, 4)))
    squares = frequencies**2
    softest = squares[~fixed].min()
    elastic = min((1 - _TETHER) * softest, _STIFFEST)
    is_held = fixed | (binding.anchors > 0) | (squares > 6 * softest)
    modulus = elastic * _unit_modulus(body, fixed if is_held.all() else is_held, binding.trunk_radius)
    step = stable_step(replace(body, masses=body.masses * np.where(fixed, _HEAVY, 1)), modulus, POISSON)
    # The second bound is for accuracy, where a cage is so coarse that it has no fast vibration.
    step = min(step, 0.1 / math.sqrt(elastic))
    nodes = np.column_stack([~fixed / cage.masses, squares * (1 + binding.anchors) - elastic, 2 * ratio * frequencies])
    return Tissue(body, modulus, nodes, math.ceil(1 / (fps * step)))


def _unit_modulus(body: SoftBody, fixed: Bools, radius: float) -> float:
    """The modulus at which the looser flesh swings at 1 rad/s, and so sags by a metre under a unit acceleration.

    Measuring it takes out the cage's own stiffness, which grows as it gets coarser.
    """
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    density = body.masses[~fixed].sum() / (body.fills * body.volumes @ (~fixed)[body.elements].mean(axis=1))
    free, masses = np.flatnonzero(np.repeat(~fixed, 3)), body.masses[~fixed]
    # Faint tethers hold what could turn freely about a single bone.
    slack = diags_array(np.repeat(masses, 3) / (20 * _MOST_SAG * radius**2))
    matrix = stiffness_matrix(body, density, POISSON)[free][:, free] + slack
    sags = splu(matrix.tocsc()).solve(np.kron(masses[:, None], np.eye(3))).reshape(-1, 3, 3)
    sag = np.quantile(np.linalg.norm(sags, 2, axis=(1, 2)), 0.6, weights=masses, method="inverted_cdf")
    return float(density * min(sag, _MOST_SAG * radius**2))
