"""A skeleton-driven deformable character (section 4.1)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.model import GRAVITY, Bools, Character, Floats, Ints, Mesh, SoftBody

Angles = Mapping[str, float | Sequence[float]]
"""Degrees by bone: a number for a hinge, or one for each axis. An active root's slides come first, in metres."""


@dataclass(frozen=True)
class Material:
    """Young's modulus in pascals, Poisson's ratio, and the rate in 1/s at which the dampers slow a node."""

    stiffness: float
    poisson: float
    damping: float


@dataclass(frozen=True, eq=False)
class Creature:
    """Flesh on bones. At the zero pose every bone has the world's axes, and the surface is as in `mesh`.

    Attributes:
        character: The skeleton, with a joint for each bone. Its body is the fixed nodes alone.
        spans: From each bone's start to its end.
        passive: How many DOFs, from the first, belong to a passive root. The rest are actuators.
        strengths: The most torque or force of each DOF under Cartesian control.
        bones: The nearest bone of each node.
    """

    character: Character
    mesh: Mesh
    cage: SoftBody
    material: Material
    spans: Floats = field(metadata={"dims": ("joint", "xyz"), "unit": "m"})
    passive: int
    strengths: Floats = field(metadata={"dims": ("dof",), "unit": "N m or N"})
    bones: Ints = field(metadata={"dims": ("node",)})
    fixed: Bools = field(metadata={"dims": ("node",)})

    @property
    def mass(self) -> float:
        return float(self.cage.masses.sum())

    @property
    def length(self) -> float:
        return float(np.ptp(self.mesh.vertices, axis=0).max())

    @property
    def thickness(self) -> float:
        return float(np.ptp(self.mesh.vertices, axis=0).min())

    @property
    def period(self) -> float:
        """sqrt(length / g): the unit of time in which creatures of all sizes move alike."""
        return math.sqrt(self.length / GRAVITY)

    @cached_property
    def starts(self) -> Floats:
        """(bones, 3), at the zero pose."""
        skeleton = self.character.skeleton
        return np.array([skeleton.offsets[skeleton.lineage(bone)].sum(axis=0) for bone in range(skeleton.joint_count)])

    @property
    def actuators(self) -> Ints:
        return np.arange(self.passive, self.character.skeleton.dof_count)

    def bone(self, name: str) -> int:
        names = self.character.skeleton.names
        if name not in names:
            raise InputError(f'"{self.character.name}" has no bone "{name}". {suggest(name, names)}')
        return names.index(name)

    def actuators_of(self, name: str) -> Ints:
        """Their places among all the actuators."""
        found = np.flatnonzero(self.character.skeleton.dof_joints[self.passive :] == self.bone(name))
        if not len(found):
            raise InputError(f'"{name}" has no actuator: it is a passive or a fixed root.')
        return found

    def posed(self, pose: str | Angles | Sequence[float]) -> Floats:
        """A value for each actuator, from a pose's name, a table by bone, or a list of all. NaN is not given."""
        count, slides = len(self.actuators), self.character.skeleton.dof_slides[self.passive :]
        if isinstance(pose, str):
            return self.character.pose(pose)[self.passive :]
        if not isinstance(pose, Mapping):
            if len(pose) != count:
                raise InputError(f"a pose needs {count} values, one for each actuator, but has {len(pose)}.")
            return np.where(slides, pose, np.radians(pose))
        values = np.full(count, np.nan)
        for name, given in pose.items():
            if np.size(given) != len(places := self.actuators_of(name)):
                names = ", ".join(self.character.dof_names[self.passive + place] for place in places)
                raise InputError(f'"{name}" needs a value for each of {names}, but has {np.size(given)}.')
            values[places] = given
        return np.where(slides, values, np.radians(values))
