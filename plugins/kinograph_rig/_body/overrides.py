"""Character files: TOML that overrides what is inferred about a body. `docs/bodies.md` describes them."""

# ruff: noqa: RUF012  (pydantic copies mutable defaults)

from __future__ import annotations

import os
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from kinograph.errors import suggest
from kinograph.model import Body, Capsule, ContactPoint, Skeleton, Vector
from kinograph.toml_file import TomlFile
from kinograph.toml_tables import NotNegative, Positive, Table, checked
from kinograph_rig._body.parts import PARTS
from kinograph_rig._body.solids import solid_inertia


class _Link(Table):
    mass: NotNegative | None = None
    centre: Vector | None = None
    inertia: tuple[NotNegative, NotNegative, NotNegative] | None = None


class _Point(Table):
    joint: str | None = None
    part: str | None = None
    position: Vector | None = None
    radius: NotNegative | None = None
    spread: NotNegative | None = None
    is_foot: bool | None = None
    remove: bool = False


class _Shape(Table):
    joint: str
    start: Vector = (0.0, 0.0, 0.0)
    end: Vector
    radius: Positive


class _Character(Table):
    format: Literal[1] = 1
    kind: Literal["humanoid", "creature"] | None = None
    mass: Annotated[float, Field(strict=True, ge=1e-9)] | None = None
    size: Annotated[float, Field(strict=True, ge=1e-3, le=1e4)] | None = None
    helpers: list[str] = []
    parts: dict[str, str] = {}
    links: dict[str, _Link] = {}
    points: dict[str, _Point] = {}
    shapes: list[_Shape] = []


class CharacterFile:
    """A character file, checked against the skeleton that it is for."""

    def __init__(self, path: str | os.PathLike[str], skeleton: Skeleton) -> None:
        self.file, self._skeleton = TomlFile.read(path), skeleton
        if self.file.kind == "character":
            cause = "this is a whole character, with a skeleton of its own, which only rig.character reads."
            raise self.file.error(f"{cause} Overrides for a clip's body are needed here.", "links")
        self.says = checked(self.file, _Character)

    def parts(self) -> dict[str, int]:
        for part in self.says.parts:
            if part not in PARTS:
                raise self.file.error(f'"{part}" is not a humanoid part. {suggest(part, PARTS)}', "parts", part)
        return {part: self._joint(name, "parts", part) for part, name in self.says.parts.items()}

    def helpers(self) -> set[int]:
        """The joints that the patterns name, and all below them."""
        found = set[int]()
        for number, pattern in enumerate(self.says.helpers):
            for joint in self._skeleton.matching(pattern) or [self._joint(pattern, "helpers", number)]:
                found.update(self._skeleton.subtree(joint))
        return found

    def amend(self, body: Body, total_mass: float | None) -> Body:
        """The body with this file's links, points and shapes. Links whose mass is not given share what is left."""
        helpers = sorted(self.helpers())
        links = {self._joint(name, "links", name): link for name, link in self.says.links.items()}
        fixed = dict.fromkeys(helpers, 0.0) | {j: link.mass for j, link in links.items() if link.mass is not None}
        masses, centres = body.masses.copy(), body.centres.copy()
        masses[list(fixed)] = 0
        if total_mass is not None and masses.any():
            if total_mass <= sum(fixed.values()):
                cause = f"the links weigh {sum(fixed.values()):g} kg, which leaves nothing of {total_mass:g} kg"
                raise self.file.error(cause, "links")
            masses *= (total_mass - sum(fixed.values())) / masses.sum()
        masses[list(fixed)] = list(fixed.values())
        if not masses.any():
            raise self.file.error("nothing is left that has any mass", "helpers" if helpers else "links")
        inertias = body.inertias * (masses / np.where(body.masses > 0, body.masses, 1))[:, None, None]
        for joint, link in links.items():
            if masses[joint] and not body.masses[joint]:
                centres[joint], inertias[joint] = solid_inertia(self._bones(joint, body.scale), masses[joint])
            centres[joint] = centres[joint] if link.centre is None else link.centre
            inertias[joint] = inertias[joint] if link.inertia is None else np.diag(link.inertia)

        drawn = [
            Capsule(self._joint(shape.joint, "shapes", n, "joint"), shape.start, shape.end, shape.radius, shape.radius)
            for n, shape in enumerate(self.says.shapes)
        ]
        redrawn = {*helpers, *(shape.joint for shape in drawn)}
        shapes = (*(shape for shape in body.shapes if shape.joint not in redrawn), *drawn)
        points = self._points({point.name: point for point in body.points if point.joint not in helpers}, body.scale)
        return replace(body, masses=masses, centres=centres, inertias=inertias, shapes=shapes, points=points)

    def _bones(self, joint: int, scale: float) -> list[Capsule]:
        """A stand-in for the shape of a link that weighed nothing."""
        ends = [self._skeleton.offsets[child] for child in self._skeleton.children[joint]] or [np.zeros(3)]
        radii = [max(float(np.linalg.norm(end)) / 5, 0.01 * scale) for end in ends]
        return [Capsule(joint, (0.0, 0.0, 0.0), tuple(end), r, r) for end, r in zip(ends, radii, strict=True)]

    def _points(self, points: dict[str, ContactPoint], scale: float) -> tuple[ContactPoint, ...]:
        for name, point in self.says.points.items():
            if name not in points and (point.remove or point.joint is None):
                cause = f'there is no point "{name}", and a new one needs a joint. {suggest(name, points)}'
                raise self.file.error(cause, "points", name)
            changes = point.model_dump(exclude_none=True, exclude={"remove"})
            if point.joint is not None:
                changes["joint"] = self._joint(point.joint, "points", name, "joint")
            blank = ContactPoint(name, name, 0, (0.0, 0.0, 0.0), 0.015 * scale, 0.04 * scale)
            points[name] = replace(points.get(name, blank), **changes)
            if point.remove:
                del points[name]
        if not points:
            raise self.file.error("no contact point is left to stand on", "points")
        return tuple(points.values())

    def _joint(self, name: str, *keys: str | int) -> int:
        if name not in self._skeleton.names:
            raise self.file.error(f'the skeleton has no joint "{name}". {suggest(name, self._skeleton.names)}', *keys)
        return self._skeleton.index(name)
