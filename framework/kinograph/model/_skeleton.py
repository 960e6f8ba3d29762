"""A tree of joints and their degrees of freedom."""

from __future__ import annotations

from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np

from kinograph.errors import InputError, suggest
from kinograph.model._arrays import Bools, Floats, Ints, about, freeze


@dataclass(frozen=True, eq=False)
class Skeleton:
    """J joints, parents first, with D degrees of freedom (DOFs) listed joint by joint.

    A joint's frame is its parent's, moved by the offset and then by each DOF in turn: a slide along its axis or a
    turn about it. A joint's slides come before its turns. A leaf with no DOF marks the tip of a bone, as a BVH
    End Site does.
    """

    names: tuple[str, ...]
    parents: Ints = field(metadata=about("joint"))
    offsets: Floats = field(metadata=about("joint", "xyz", unit="m"))
    dof_joints: Ints = field(metadata=about("dof"))
    dof_axes: Floats = field(metadata=about("dof", "xyz"))
    dof_slides: Bools = field(metadata=about("dof"))

    def __post_init__(self) -> None:
        joints, dofs = len(self.names), len(self.dof_joints)
        object.__setattr__(self, "names", tuple(self.names))
        freeze(self, "parents", (joints,), np.int64)
        freeze(self, "offsets", (joints, 3))
        freeze(self, "dof_joints", (dofs,), np.int64)
        freeze(self, "dof_axes", (dofs, 3))
        freeze(self, "dof_slides", (dofs,), np.bool_)
        if not joints or (self.parents >= np.arange(joints)).any() or self.parents.min() < -1:
            raise ValueError("Skeleton.parents must list each joint after its parent, with -1 for a root")
        steps = np.diff(self.dof_joints)
        if dofs and ((steps < 0).any() or self.dof_joints[0] < 0 or self.dof_joints[-1] >= joints):
            raise ValueError("Skeleton.dof_joints must be joint numbers in rising order")
        if ((steps == 0) & self.dof_slides[1:] & ~self.dof_slides[:-1]).any():
            raise ValueError("Skeleton.dof_slides must put a joint's slides before its turns")
        if (np.abs((self.dof_axes**2).sum(axis=1) - 1) > 1e-9).any():
            raise ValueError("Skeleton.dof_axes must be unit vectors")

    @property
    def joint_count(self) -> int:
        return len(self.names)

    @property
    def dof_count(self) -> int:
        return len(self.dof_joints)

    @cached_property
    def children(self) -> tuple[tuple[int, ...], ...]:
        found: list[list[int]] = [[] for _ in self.names]
        for joint, parent in enumerate(self.parents.tolist()):
            if parent >= 0:
                found[parent].append(joint)
        return tuple(map(tuple, found))

    @cached_property
    def dof_ranges(self) -> Ints:
        """(J, 3): each joint's first slide, first turn, and the end of its DOFs."""
        bounds = np.searchsorted(self.dof_joints, np.arange(self.joint_count + 1))
        slides = np.bincount(self.dof_joints[self.dof_slides], minlength=self.joint_count)
        return np.stack([bounds[:-1], bounds[:-1] + slides, bounds[1:]], axis=1).astype(np.int64)

    def slides(self, joint: int) -> slice:
        """The columns of a pose that move this joint."""
        return slice(*self.dof_ranges[joint, :2].tolist())

    def turns(self, joint: int) -> slice:
        """The columns of a pose that turn this joint."""
        return slice(*self.dof_ranges[joint, 1:].tolist())

    def index(self, name: str) -> int:
        """The number of the first joint with this name."""
        if name not in self.names:
            raise InputError(f'the skeleton has no joint "{name}". {suggest(name, self.names)}')
        return self.names.index(name)

    def matching(self, pattern: str) -> list[int]:
        """The joints of this name. If there is none, those that it fits as a pattern, such as ``Left*``."""
        same = [joint for joint, name in enumerate(self.names) if name == pattern]
        return same or [joint for joint, name in enumerate(self.names) if fnmatchcase(name, pattern)]

    def shares_channels(self, other: Skeleton) -> bool:
        """Whether a pose means the same turns and slides on both. Their bones may differ."""
        fields = "names", "parents", "dof_joints", "dof_slides"
        is_alike = all(np.array_equal(getattr(self, name), getattr(other, name)) for name in fields)
        return is_alike and np.allclose(self.dof_axes, other.dof_axes, atol=1e-6)

    def lineage(self, joint: int) -> list[int]:
        """The joints from the root down to this one."""
        path = []
        while joint >= 0:
            path.append(joint)
            joint = int(self.parents[joint])
        return path[::-1]

    def subtree(self, joint: int) -> list[int]:
        """This joint and all below it, parents first."""
        found = [joint]
        for member in found:
            found.extend(self.children[member])
        return found

    def common_ancestor(self, joints: list[int]) -> int:
        """The deepest joint whose subtree holds all of these, or -1 if they hang from several roots."""
        shared = set.intersection(*(set(self.lineage(joint)) for joint in joints))
        return max(shared, default=-1)
