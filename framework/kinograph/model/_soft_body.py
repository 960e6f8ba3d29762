"""A coarse mesh of tetrahedra with a fine surface embedded in it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from kinograph.model._arrays import Floats, Ints, about, freeze


@dataclass(frozen=True, eq=False)
class SoftBody:
    """A cage at rest. Its material is only what lies inside the surface.

    Attributes:
        elements: Four nodes each. The first three run anticlockwise as seen from the fourth.
        fills: The share of each element's volume that is material.
        holders: The element that each vertex of the surface lies in.
        weights: The vertex's barycentric coordinates there.
    """

    nodes: Floats = field(metadata=about("node", "xyz", unit="m"))
    elements: Ints = field(metadata=about("element", "corner"))
    fills: Floats = field(metadata=about("element"))
    masses: Floats = field(metadata=about("node", unit="kg"))
    holders: Ints = field(metadata=about("vertex"))
    weights: Floats = field(metadata=about("vertex", "corner"))

    def __post_init__(self) -> None:
        freeze(self, "nodes", (None, 3))
        freeze(self, "elements", (None, 4), np.int64)
        freeze(self, "fills", (len(self.elements),))
        freeze(self, "masses", (len(self.nodes),))
        freeze(self, "holders", (None,), np.int64)
        freeze(self, "weights", (len(self.holders), 4))
        for name, count in ("elements", len(self.nodes)), ("holders", len(self.elements)):
            if ((getattr(self, name) < 0) | (getattr(self, name) >= count)).any():
                raise ValueError(f"SoftBody.{name} must be from 0 to {count - 1}")
        if not len(self.elements) or (self.volumes <= 0).any():
            raise ValueError("SoftBody.elements must be one or more, each of positive volume")
        if (self.masses <= 0).any() or (self.fills <= 0).any():
            raise ValueError("SoftBody.masses and fills must be positive")

    @property
    def volumes(self) -> Floats:
        """Of the whole elements, filled or not."""
        corners = self.nodes[self.elements]
        return np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6

    def embedded(self, values: Floats) -> Floats:
        """(..., V, 3) positions or displacements of the surface, from (..., N, 3) of the nodes."""
        corners = self.elements[self.holders]
        return np.asarray(sum(values[..., corners[:, k], :] * self.weights[:, k, None] for k in range(4)))
