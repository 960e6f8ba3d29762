"""Turning an animated tree of scene nodes, as glTF and FBX hold it, into a motion.

A skeleton has no rest rotations and no scale. So a joint's frame sits on its node, is aligned with the world at rest,
and turns as the node turns from rest. Whatever a scale does to the nodes below goes into their offsets and slides.
"""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kinograph import InputError, limits
from kinograph.formats import Hints, axis_name, metres_per
from kinograph.mechanics import continuous_angles, forward_kinematics, nearest_angles
from kinograph.model import Bools, Floats, Ints, Motion, Origin, Skeleton
from kinograph_formats._conventions import TO_Y_UP
from kinograph_formats._inference import LEAD_IN_EVIDENCE, Figure, check_lead_in, count_false_frames, sample_frames
from kinograph_formats._node_tree.joints import Kind, choose_joints, parents_first, with_feet_on_legs
from kinograph_formats._node_tree.turns import world_turns

_AXES = np.eye(3)[[0, 2, 1]]  # Only the middle angle can lock, so it is neither flexion's nor the heading's.
NOISE = 1e-5  # Of the rig's size: exporters round places and scales to about six digits.


@dataclass(frozen=True, eq=False)
class NodeTree:
    """N nodes, in any order, in the file's units and axes. Matrices act on column vectors.

    Attributes:
        parents: -1 for a root.
        kinds: "bone" for a skin's joint or a limb node, "empty" for a bare transform, "mesh" for a rigid part, and
            "other" for a camera, a light or a skinned mesh.
        rest: (N, 4, 4) world matrices. `world_matrices` makes them from local ones.
        frames: Each node's (F, 4, 4) world matrices, or (1, 4, 4) if it is still.
        animated: Nodes that the file's other clips move, so that all its clips get the same joints.
        turns: Each node's world rotations from rest, shaped like `frames`. By default they are found from the matrices.
    """

    names: Sequence[str]
    parents: Sequence[int]
    kinds: Sequence[Kind]
    rest: Floats
    frames: Sequence[Floats] | Floats
    animated: Collection[int] = ()
    turns: Sequence[Floats] | None = None


@dataclass(frozen=True, eq=False)
class Rebased:
    """A tree's motion, and the node of each of its joints."""

    motion: Motion
    nodes: tuple[int, ...]
    tree: NodeTree

    def bind(self, node: int) -> tuple[int, Floats]:
        """The joint that carries any node, or -1, and the (4, 4) matrix from the node's coordinates to its frame.

        For `Skin.binds`, multiply by the inverse bind matrix if there is one, and keep three rows. The result takes
        vertices in the file's units: scale its first three columns by 1 / unit to have them in metres.
        """
        carrier = node
        while carrier >= 0 and carrier not in self.nodes:
            carrier = self.tree.parents[carrier]
        origin, world = self.motion.origin, self.tree.frames[node]
        # A part that grows from nothing, or blinks, is bound at its usual size.
        sizes = np.abs(np.linalg.det(world[:, :3, :3]))
        shown = np.flatnonzero(sizes >= 1e-9 * sizes.max())
        frame = int(shown[np.argsort(sizes[shown], kind="stable")[len(shown) // 2]])
        matrix = np.vstack([TO_Y_UP[origin.up] @ world[frame, :3] * origin.unit, [0, 0, 0, 1]])
        if carrier < 0:
            return -1, matrix
        joint = self.nodes.index(carrier)
        positions, rotations = forward_kinematics(self.motion.skeleton, self.motion.poses[[frame]], [joint])
        matrix[:3, 3] -= positions[0, 0]
        matrix[:3] = rotations[0, 0].T @ matrix[:3]
        return joint, matrix


def world_matrices(parents: Sequence[int], local: Sequence[Floats] | Floats) -> list[Floats]:
    """Each node's world matrix, or matrices over time, from those in its parent."""
    world = list(local)
    for node in parents_first(parents):
        if parents[node] >= 0:
            world[node] = world[parents[node]] @ world[node]
    return world


def rebase(tree: NodeTree, fps: float, stated: Origin, hints: Hints, file: str | os.PathLike[str]) -> Rebased:
    """The tree's motion. `stated` has the format, the unit and up axis that the file claims, remarks and details."""
    worlds = list(tree.frames)
    if not worlds:
        raise InputError("the file has no nodes, so nothing in it can move", file)
    for name, rest, world in zip(tree.names, tree.rest, worlds, strict=True):
        if not (np.abs(rest).max() < 1e30 and np.abs(world).max() < 1e30):
            raise InputError(f'the transform of "{name}" is not finite', file)
    chosen = choose_joints(tree.parents, tree.kinds, worlds, tree.animated)
    nodes, parents, turning = with_feet_on_legs(tree.names, *chosen, tree.rest[:, :3, 3])
    count = max(map(len, worlds))
    limits.JOINTS.check(len(nodes), file)
    limits.POSES.check(count * len(nodes), file)
    check_lead_in(hints.lead_in, count, file)

    def over_time(arrays: list[Floats]) -> Floats:
        return np.stack([np.broadcast_to(array, (count, *array.shape[1:])) for array in arrays])

    if tree.turns is None:
        turns = world_turns(parents, tree.rest[nodes, :3, :3], over_time([worlds[n][:, :3, :3] for n in nodes]))
    else:
        turns = over_time([tree.turns[node] for node in nodes])
    names, positions = tuple(tree.names[node] for node in nodes), over_time([worlds[n][:, :3, 3] for n in nodes])
    joints = _Joints(names, parents, turning, tree.rest[nodes, :3, 3], positions, turns)

    samples = sample_frames(count)
    skeleton, poses = joints.articulated(np.eye(3), 1.0, [], samples)
    figure, inferred = Figure(skeleton, poses), dict(stated.inferred)
    up, unit = hints.up or stated.up, hints.unit or stated.unit
    if hints.up is None and not figure.could_have_up(up):
        up, evidence = figure.up_axis()
        inferred["up"] = f"{evidence}, although the file says {stated.up.upper()}"
    if hints.unit is None and not figure.could_have_unit(unit):
        unit, evidence = figure.unit()
        inferred["unit"] = f"{evidence}; by the file's own unit it would measure {figure.size * stated.unit:.3g} m"
    up, unit, fps = axis_name(up), metres_per(unit), hints.fps or fps

    skeleton, poses = joints.articulated(TO_Y_UP[up], unit, _carriers(skeleton, figure), slice(None))
    lead_in = hints.lead_in or 0
    if hints.lead_in is None and figure.pairs:
        lead_in = count_false_frames(skeleton, poses, fps, Figure(skeleton, poses[samples]))
        inferred["lead_in"] = LEAD_IN_EVIDENCE
    poses[lead_in:] = continuous_angles(skeleton, poses[lead_in:])
    origin = replace(stated, unit=unit, up=up, inferred=inferred)
    return Rebased(Motion(skeleton, poses, fps, lead_in, origin), tuple(nodes), tree)


@dataclass(frozen=True, eq=False)
class _Joints:
    """World positions at rest (J, 3) and over time (J, F, 3), and world turns from rest (J, F, 3, 3)."""

    names: tuple[str, ...]
    parents: Ints
    turning: Bools
    rest: Floats
    positions: Floats
    turns: Floats

    @cached_property
    def places(self) -> Floats:
        """(J, F, 3): where each joint is in its parent's frame."""
        places, inner = self.positions.copy(), self.parents >= 0
        above = self.parents[inner]
        places[inner] = np.einsum("jfba,jfb->jfa", self.turns[above], places[inner] - places[above])
        return places

    def articulated(
        self, axes: Floats, unit: float, carriers: list[int], frames: Ints | slice
    ) -> tuple[Skeleton, Floats]:
        """The skeleton and the poses of some frames, in turned and scaled coordinates."""
        size = max(np.ptp(self.positions[:, 0], axis=0).max(), np.ptp(self.positions[:, -1], axis=0).max())
        noise = NOISE * size + 1e-12 * np.abs(self.positions).max()
        sliding = np.ptp(self.places, axis=1).max(axis=1) > noise
        sliding[carriers] = True
        offsets = self.rest - np.where(self.parents[:, None] >= 0, self.rest[self.parents], 0)
        # A clip may hold a bone at another length than its rest's. That is an offset, not a slide.
        usual = (self.places.min(axis=1) + self.places.max(axis=1)) / 2
        offsets = np.where(sliding[:, None], offsets, usual)

        owners, slides, columns = list[int](), list[bool](), [self.positions[0, frames, :0]]
        for joint, parent in enumerate(self.parents.tolist()):
            if sliding[joint]:
                owners.append(joint)
                slides.append(True)
                columns.append((self.places[joint, frames] - offsets[joint]) @ axes.T * unit)
            if self.turning[joint]:
                own = self.turns[joint, frames]
                local = own if parent < 0 else self.turns[parent, frames].swapaxes(1, 2) @ own
                owners.append(joint)
                slides.append(False)
                # Rounding lets a joint that is held be exactly still, whatever its parent does.
                columns.append(nearest_angles(_AXES, axes @ local @ axes.T, np.zeros((len(own), 3))).round(12))
        dof_axes = np.vstack([np.eye(3) if slide else _AXES for slide in slides])
        tree = self.names, self.parents, offsets @ axes.T * unit
        return Skeleton(*tree, np.repeat(owners, 3), dof_axes, np.repeat(slides, 3)), np.hstack(columns)


def _carriers(skeleton: Skeleton, figure: Figure) -> list[int]:
    """The joints that slide in any clip: under each root, the one that carries the limbs, or else the root."""
    found = []
    for root in np.flatnonzero(skeleton.parents < 0).tolist():
        bases = [pair.base for pair in figure.pairs if skeleton.lineage(pair.base)[0] == root]
        # Further pairs may be IK targets, which hang from higher up than the legs and arms do.
        trunk, top = (_pelvis(skeleton, figure, some) for some in (bases[:2], bases)) if bases else (root, root)
        found += [trunk, top]
        if len(bases) > 1:  # What hangs above the body, such as a foot that is an IK target, must be able to follow.
            above = skeleton.lineage(trunk)
            apart = [child for joint in above[:-1] for child in skeleton.children[joint] if child not in above]
            found += apart + _grouped_targets(skeleton, figure, apart, trunk)
    return [joint for joint in found if joint in skeleton.dof_joints]


def _grouped_targets(skeleton: Skeleton, figure: Figure, groups: list[int], trunk: int) -> list[int]:
    """Those a step or two below `groups` that rest on a joint of the body, as ik_foot_l does below ik_foot_root."""
    children = [child for group in groups for child in skeleton.children[group]]
    below = children + [joint for child in children for joint in skeleton.children[child]]
    rest = figure.rest[0]
    gaps = np.linalg.norm(rest[below, None] - rest[skeleton.subtree(trunk)], axis=2).min(axis=1)
    return [joint for joint, gap in zip(below, gaps, strict=True) if gap < 0.03 * figure.size]


def _pelvis(skeleton: Skeleton, figure: Figure, bases: list[int]) -> int:
    """Some rigs hang the legs from the spine. The body then begins at a joint close above that one."""
    joint = fork = skeleton.common_ancestor(bases)
    positions, sliding = np.vstack([figure.positions, figure.rest]), skeleton.dof_joints[skeleton.dof_slides]
    reach = np.linalg.norm(positions - positions[:, [fork]], axis=2).max(axis=0)
    while joint not in sliding and (parent := int(skeleton.parents[joint])) >= 0 and reach[parent] < 0.12 * figure.size:
        joint = parent
    return joint
