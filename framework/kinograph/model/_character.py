"""A figure that motion can be made for."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from kinograph.errors import InputError, suggest
from kinograph.model._arrays import Floats, Vector, about
from kinograph.model._body import Body
from kinograph.model._skeleton import Skeleton


@dataclass(frozen=True)
class Patch:
    """Where a link can stand or grip: a rectangle across the x and z of its joint's frame, which presses along -y.

    Attributes:
        size: Its width along x and its length along z. With no length it is an edge, about which the link can turn.
            With no width either, it is a point.
    """

    name: str
    joint: int
    centre: Vector
    size: tuple[float, float] = (0.0, 0.0)

    @property
    def corners(self) -> Floats:
        """(4, 3), (2, 3) or (1, 3): its distinct corners, from its centre."""
        width, length = self.size
        return np.unique([(x * width, 0.0, z * length) for x in (-0.5, 0.5) for z in (-0.5, 0.5)], axis=0) + 0.0


@dataclass(frozen=True, eq=False)
class Character:
    """A skeleton and its body, with what an optimiser needs besides. At the zero pose it faces +z, its left at +x.

    Attributes:
        limits: The least and greatest value of each DOF, infinite where there is none.
        poses: Named values for all DOFs.
    """

    name: str
    skeleton: Skeleton
    body: Body
    dof_names: tuple[str, ...]
    limits: Floats = field(metadata=about("dof", "end", unit="m or rad"))
    patches: tuple[Patch, ...] = ()
    poses: dict[str, Floats] = field(default_factory=dict, metadata=about("dof", unit="m or rad"))

    def __post_init__(self) -> None:
        dofs = self.skeleton.dof_count
        object.__setattr__(self, "limits", np.asarray(self.limits, dtype=np.float64))
        if len(self.dof_names) != dofs or len(self.body.masses) != self.skeleton.joint_count:
            raise ValueError("Character.dof_names and Character.body must fit the skeleton")
        if self.limits.shape != (dofs, 2) or not (self.limits[:, 0] <= self.limits[:, 1]).all():
            raise ValueError(f"Character.limits must be {dofs} pairs, the least value first")
        if any(np.shape(pose) != (dofs,) for pose in self.poses.values()):
            raise ValueError(f"Character.poses must each have {dofs} values")

    def dof(self, name: str) -> int:
        """The column of a pose that has this name."""
        if name not in self.dof_names:
            raise InputError(f'"{self.name}" has no degree of freedom "{name}". {suggest(name, self.dof_names)}')
        return self.dof_names.index(name)

    def patch(self, name: str) -> Patch:
        named = {patch.name: patch for patch in self.patches}
        if name not in named:
            raise InputError(f'"{self.name}" has no patch "{name}". {suggest(name, named)}')
        return named[name]

    def pose(self, name: str) -> Floats:
        if name not in self.poses:
            raise InputError(f'"{self.name}" has no pose "{name}". {suggest(name, self.poses)}')
        return self.poses[name]
