"""From a character file's links to a skeleton, with the names and limits of its DOFs."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from kinograph.errors import suggest
from kinograph.mechanics import unit_vectors
from kinograph.model import Floats, Skeleton
from kinograph.toml_file import TomlFile
from kinograph_rig._character.schema import Dof, Link


class Tree(NamedTuple):
    skeleton: Skeleton
    dof_names: tuple[str, ...]
    limits: Floats


def build_tree(file: TomlFile, links: dict[str, Link]) -> Tree:
    """Joints come depth first, as BVH and MJCF list them. A link with no child gets a tip."""
    names, parents, offsets = list[str](), list[int](), list[Floats]()
    dofs: dict[str, tuple[int, Floats, bool, Floats]] = {}
    pending = [(_root(file, links), -1)]
    while pending:
        name, parent = pending.pop()
        link, joint = links[name], len(names)
        check_name(file, name, "links", name)
        names.append(name)
        parents.append(parent)
        offsets.append(np.array(link.offset))
        for kind, listed in ("slides", link.slides), ("turns", link.turns):
            for number, dof in enumerate(listed):
                keys = "links", name, kind, number
                if dof.name in dofs:
                    raise file.error(f'"{dof.name}" already names a DOF of "{names[dofs[dof.name][0]]}".', *keys)
                _check_dof(file, dof, listed[:number], *keys)
                axis = unit_vectors(np.array(dof.axis))
                limits = np.array(dof.limits) if kind == "slides" else np.radians(dof.limits)
                dofs[dof.name] = joint, axis, kind == "slides", limits
        children = [child for child in links if links[child].parent == name]
        pending += [(child, joint) for child in reversed(children)]
        if not children:
            names.append(f"{name} tip")
            parents.append(joint)
            offsets.append(_tip(link))
    if not dofs:
        raise file.error("nothing can move: give some link slides or turns.", "links")
    joints, axes, slides, limits = (np.array(column) for column in zip(*dofs.values(), strict=True))
    return Tree(Skeleton(tuple(names), np.array(parents), np.array(offsets), joints, axes, slides), tuple(dofs), limits)


def check_name(file: TomlFile, name: str, *keys: str | int) -> None:
    """Names go into BVH and MJCF files, where many readers end one at a space."""
    if not re.fullmatch(r"[\w.:-]+", name):
        raise file.error(f'"{name}" cannot be a name: use letters, digits and any of _ . : -', *keys)


def _root(file: TomlFile, links: dict[str, Link]) -> str:
    for name, link in links.items():
        if link.parent is not None and link.parent not in links:
            cause = f'the parent of "{name}" is "{link.parent}", which is no link.'
            raise file.error(f"{cause} {suggest(link.parent, links.keys() - {name})}", "links", name, "parent")
    for name in links:
        path = [name]
        while (parent := links[path[-1]].parent) is not None:
            if parent in path:
                loop = " -> ".join([*path[path.index(parent) :], parent])
                raise file.error(f"these links are their own ancestors: {loop}.", "links", parent, "parent")
            path.append(parent)
    root, *others = (name for name, link in links.items() if link.parent is None)
    if others:
        raise file.error(f'"{others[0]}" needs a parent, since "{root}" is already the root.', "links", others[0])
    return root


def _check_dof(file: TomlFile, dof: Dof, earlier: list[Dof], *keys: str | int) -> None:
    check_name(file, dof.name, *keys)
    if not dof.limits[0] < dof.limits[1]:
        cause = f'the limits of "{dof.name}" must rise, but are {dof.limits[0]:g} and {dof.limits[1]:g}.'
        raise file.error(cause, *keys, "limits")
    if np.linalg.norm(dof.axis) < 1e-6:
        raise file.error(f'the axis of "{dof.name}" has no direction.', *keys, "axis")
    for other in earlier:
        if abs(unit_vectors(np.array(other.axis)) @ unit_vectors(np.array(dof.axis))) > 1 - 1e-9:
            raise file.error(f'"{dof.name}" repeats the axis of "{other.name}" on the same link.', *keys, "axis")


def _tip(link: Link) -> Floats:
    """The farthest end of the link's shapes, or the middle of several that are as far, such as two hands."""
    ends = np.array([end for shape in link.shapes for end in (shape.start, shape.end)] or [link.centre or (0, 0, 0)])
    reach = np.linalg.norm(ends, axis=1)
    return ends[reach >= 0.97 * reach.max()].mean(axis=0)
