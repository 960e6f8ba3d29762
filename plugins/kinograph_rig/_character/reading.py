"""Reading a whole character from a TOML file. `docs/characters.md` describes the format."""

from __future__ import annotations

import math
import os

import numpy as np

from kinograph import InputError
from kinograph.errors import suggest
from kinograph.mechanics import point_positions
from kinograph.model import Body, Capsule, Character, ContactPoint, Floats, Patch, Skeleton, as_vector
from kinograph.toml_file import TomlFile
from kinograph.toml_tables import checked
from kinograph_rig._body.parts import PARTS, REQUIRED
from kinograph_rig._body.solids import solid_inertia
from kinograph_rig._character.schema import CharacterSchema, Link
from kinograph_rig._character.tree import Tree, build_tree, check_name


def read_character(path: str | os.PathLike[str], *, mass: float | None = None) -> Character:
    """The character in a file. `mass`, in kilograms, scales all its masses and inertias."""
    if mass is not None and not 0 < mass < math.inf:
        raise InputError(f"mass must be a positive number of kilograms, but is {mass:g}")
    file = TomlFile.read(path)
    if file.kind != "character":
        raise file.error(
            "a whole character is needed here, but no link in this file has a parent, slides or turns. "
            "A file that only overrides a clip's body goes to rig.body.",
            "links",
        )
    says = checked(file, CharacterSchema)
    tree = build_tree(file, says.links)
    patches = []
    for name, patch in says.patches.items():
        check_name(file, name, "patches", name)
        joint = _joint(file, says, tree.skeleton, patch.joint, "patches", name, "joint")
        patches.append(Patch(name, joint, patch.centre, patch.size))
    poses = {name: _pose(file, tree, name, values) for name, values in says.poses.items()}
    usual_pose = next(iter(poses.values()), np.zeros(tree.skeleton.dof_count))
    body = _body(file, says, tree.skeleton, patches, usual_pose, mass)
    name = says.name or file.path.stem
    return Character(name, tree.skeleton, body, tree.dof_names, tree.limits, tuple(patches), poses)


def _joint(file: TomlFile, says: CharacterSchema, skeleton: Skeleton, name: str, *keys: str) -> int:
    if name not in skeleton.names:
        raise file.error(f'there is no link "{name}". {suggest(name, says.links)}', *keys)
    return skeleton.index(name)


def _pose(file: TomlFile, tree: Tree, name: str, values: dict[str, float]) -> Floats:
    for dof in values:
        if dof not in tree.dof_names:
            raise file.error(f'there is no DOF "{dof}". {suggest(dof, tree.dof_names)}', "poses", name, dof)
    given, slides = np.array([values.get(dof, 0.0) for dof in tree.dof_names]), tree.skeleton.dof_slides
    pose = np.where(slides, given, np.radians(given))
    for column in np.flatnonzero((pose < tree.limits[:, 0]) | (pose > tree.limits[:, 1])):
        dof, (low, high) = tree.dof_names[column], tree.limits[column] * (1 if slides[column] else 180 / np.pi)
        cause = f'pose "{name}" has "{dof}" at {given[column]:g}, outside its limits of {low:g} to {high:g}.'
        raise file.error(cause, "poses", name, dof)
    return pose


def _body(
    file: TomlFile, says: CharacterSchema, skeleton: Skeleton, patches: list[Patch], pose: Floats, mass: float | None
) -> Body:
    count = skeleton.joint_count
    masses, centres, inertias, shapes = np.zeros(count), np.zeros((count, 3)), np.zeros((count, 3, 3)), list[Capsule]()
    links = {joint: says.links[name] for joint, name in enumerate(skeleton.names) if name in says.links}
    for joint, link in links.items():
        own = [Capsule(joint, shape.start, shape.end, *shape.radius) for shape in link.shapes]
        masses[joint] = link.mass
        centres[joint], inertias[joint] = _distribution(file, skeleton.names[joint], link, own)
        shapes += own
    for joint in dict.fromkeys(skeleton.dof_joints.tolist()):
        if not masses[skeleton.subtree(joint)].any():
            cause = f'"{skeleton.names[joint]}" moves, but neither it nor any link below it has mass.'
            raise file.error(cause, "links", skeleton.names[joint], "mass")

    parts = {"pelvis": 0} | {part: skeleton.index(part) for part in PARTS if part in says.links}
    for part, name in says.parts.items():
        if part not in PARTS:
            raise file.error(f'"{part}" is not a humanoid part. {suggest(part, PARTS)}', "parts", part)
        parts[part] = _joint(file, says, skeleton, name, "parts", part)
    kind = "humanoid" if parts.keys() >= set(REQUIRED) else "creature"
    size = says.size or _extent(skeleton, shapes, pose)
    factor = mass / masses.sum() if mass else 1.0
    points = _points(says, patches, size)
    return Body(masses * factor, centres, inertias * factor, kind, size, parts, tuple(shapes), points)


def _distribution(file: TomlFile, name: str, link: Link, shapes: list[Capsule]) -> tuple[Floats, Floats]:
    """A link's centre and inertia: as given, or else those of its shapes."""
    if link.mass and not shapes and (link.centre is None or link.inertia is None):
        raise file.error(f'"{name}" has mass, so it needs shapes, or else a centre and an inertia.', "links", name)
    centre, inertia = solid_inertia(shapes, link.mass) if shapes else (np.zeros(3), np.zeros((3, 3)))
    if link.inertia is not None:
        least, middle, most = sorted(link.inertia)
        keys, cause = ("links", name, "inertia"), f'no solid has the inertia of "{name}":'
        if most and not link.mass:
            raise file.error(f"{cause} it has no mass.", *keys)
        if link.mass and not least:
            raise file.error(f"{cause} each moment must be above zero.", *keys)
        if most > (least + middle) * (1 + 1e-12):
            raise file.error(f"{cause} {most:g} is more than the sum of the other two moments.", *keys)
        inertia = np.diag(link.inertia)
    return centre if link.centre is None else np.array(link.centre), inertia


def _extent(skeleton: Skeleton, shapes: list[Capsule], pose: Floats) -> float:
    """The longest side of the box around the figure: a person's stature."""
    balls = [(joint, (0.0, 0.0, 0.0), 0.001) for joint in range(skeleton.joint_count)]
    balls += [ball for s in shapes for ball in ((s.joint, s.start, s.start_radius), (s.joint, s.end, s.end_radius))]
    joints, local, radii = zip(*balls, strict=True)
    centres, reach = point_positions(skeleton, pose[None], joints, local)[0], np.array(radii)[:, None]
    return round(float(((centres + reach).max(axis=0) - (centres - reach).min(axis=0)).max()), 6)


def _points(says: CharacterSchema, patches: list[Patch], size: float) -> tuple[ContactPoint, ...]:
    """One at each corner. A corner that two patches share, as a sole and its front edge do, is the first one's."""
    points: dict[tuple[float, ...], ContactPoint] = {}
    for patch in patches:
        corners, is_foot = patch.centre + patch.corners, says.patches[patch.name].is_foot
        for number, corner in enumerate(corners, start=1):
            name = f"{patch.name}_{number}" if len(corners) > 1 else patch.name
            point = ContactPoint(name, patch.name, patch.joint, as_vector(corner), 0.0, 0.01 * size, is_foot)
            points.setdefault((patch.joint, *corner.round(6)), point)
    return tuple(points.values())
