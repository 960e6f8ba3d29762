"""What to draw, whoever draws it. Colours are "#rrggbb", and a label is the item's words in a legend."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from kinograph.model._arrays import Bools, Floats, Ints, Vector, about, freeze
from kinograph.model._body import Capsule, ContactPoint
from kinograph.model._contacts import Surface, highest_under
from kinograph.model._mesh import Mesh
from kinograph.model._skeleton import Skeleton
from kinograph.model._timeline import Timeline


@dataclass(frozen=True)
class Tint:
    """Another colour for what is on some of a figure's joints."""

    label: str
    colour: str
    joints: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Figure:
    """Capsules or meshes, carried by a skeleton.

    Attributes:
        rows: The pose to show in each frame of the scene. It keeps a ghost in step with a retimed clip.
        opacity: Under 1 for a ghost, which casts no shadow.
        meshes: Drawn in place of the capsules. They take the figure's colour if they are all of one plain grey.
        times: For each pose, the time at which to read the meshes' morphs.
        vertices: For each pose, those of all the meshes, as in `MeshMotion`. Skins and morphs are then not used.
    """

    label: str
    colour: str
    skeleton: Skeleton
    shapes: tuple[Capsule, ...]
    poses: Floats = field(metadata=about("pose", "dof", unit="m or rad"))
    rows: Ints = field(metadata=about("frame"))
    opacity: float = 1.0
    tints: tuple[Tint, ...] = ()
    meshes: tuple[Mesh, ...] = ()
    times: Floats | None = field(default=None, metadata=about("pose", unit="s"))
    vertices: NDArray[np.float32] | None = field(default=None, metadata=about("pose", "vertex", "xyz", unit="m"))

    def __post_init__(self) -> None:
        freeze(self, "poses", (None, self.skeleton.dof_count))
        freeze(self, "rows", (None,), np.int64)
        if ((self.rows < 0) | (self.rows >= len(self.poses))).any():
            raise ValueError(f"Figure.rows must be from 0 to {len(self.poses) - 1}")
        if self.times is not None:
            freeze(self, "times", (len(self.poses),))
        if self.vertices is not None:
            freeze(self, "vertices", (len(self.poses), sum(len(mesh.vertices) for mesh in self.meshes), 3), np.float32)


@dataclass(frozen=True, eq=False)
class Trail:
    """A line with a point for each frame from `start`. One that is `on_floor` stays where it was left on the floor."""

    label: str
    colour: str
    start: int
    points: Floats = field(metadata=about("frame", "xyz", unit="m"))
    dashed: bool = False
    on_floor: bool = False

    def __post_init__(self) -> None:
        freeze(self, "points", (None, 3))


@dataclass(frozen=True, eq=False)
class Arrow:
    """An arrow from the scene's focus, at its drawn length. One that `turns` is an axis, by the right-hand rule."""

    label: str
    colour: str
    vectors: Floats = field(metadata=about("frame", "xyz", unit="m"))
    turns: bool = False

    def __post_init__(self) -> None:
        freeze(self, "vectors", (None, 3))


@dataclass(frozen=True, eq=False)
class SupportOverlay:
    """How the first figure stands. Its support polygon is the hull of the points that touch.

    Attributes:
        pressure: The x and z of the centre of pressure, or NaN where there is none.
        force: The ground's, in body weights.
    """

    points: tuple[ContactPoint, ...]
    touching: Bools = field(metadata=about("frame", "point"))
    pressure: Floats = field(metadata=about("frame", "xz", unit="m"))
    force: Floats | None = field(default=None, metadata=about("frame", "xyz", unit="body weights"))

    def __post_init__(self) -> None:
        freeze(self, "touching", (None, len(self.points)), np.bool_)
        if self.pressure.shape != (len(self.touching), 2):
            raise ValueError(f"SupportOverlay.pressure must have the shape ({len(self.touching)}, 2)")


@dataclass(frozen=True)
class Prop:
    """A fixed cylinder with flat ends, such as a bar or a peg. One with no label is left out of the legend."""

    label: str
    colour: str
    start: Vector
    end: Vector
    radius: float


@dataclass(frozen=True)
class Props:
    items: tuple[Prop, ...] = ()


@dataclass(frozen=True, eq=False)
class Mark:
    """K points in each frame from `start`, drawn over the figures. Lines, and the fainter wires, join pairs."""

    label: str
    colour: str
    kind: Literal["dots", "rings", "lines", "wires"]
    start: int
    points: Floats = field(metadata=about("frame", "point", "xyz", unit="m"))

    def __post_init__(self) -> None:
        freeze(self, "points", (None, None, 3))
        if self.kind in ("lines", "wires") and self.points.shape[1] % 2:
            raise ValueError(f"Mark.points must be pairs, to be drawn as {self.kind}")


@dataclass(frozen=True)
class Marks:
    items: tuple[Mark, ...] = ()


@dataclass(frozen=True)
class Floor:
    """A plane, at `height` over the origin, chequered in squares of `tile` metres that move at `velocity`."""

    height: float = 0.0
    slope: tuple[float, float] = (0.0, 0.0)
    velocity: Vector = (0.0, 0.0, 0.0)
    tile: float = 0.5
    supports: tuple[Surface, ...] = ()

    def under(self, positions: Floats) -> Floats:
        """The points of the floor straight below (..., 3) positions."""
        x, z = positions[..., 0], positions[..., 2]
        return np.stack([x, self.height + self.slope[0] * x + self.slope[1] * z, z], axis=-1)

    def surface_under(self, positions: Floats) -> Floats:
        """The same, but on top of a support where there is one."""
        points = self.under(positions)
        points[..., 1] = highest_under(self.supports, positions, points[..., 1])[0]
        return points


@dataclass(frozen=True)
class Moment:
    """Frames `start` to `end` (exclusive) are worth a look, frame `key` most of all.

    Attributes:
        view: The unit vector from the action towards a camera that shows it well.
        fault: The start and end of the fault that the caption describes, if it describes one.
    """

    start: int
    end: int
    key: int
    view: Vector
    caption: str = ""
    fault: tuple[int, int] | None = None


@dataclass(frozen=True, eq=False)
class Scene:
    """Figures on a floor over time, and what is drawn over them. Frame numbers are those of the first figure's clip.

    Attributes:
        start: The first frame that may be shown. Those before it are a false lead-in.
        size: The subject's size, as in `Body`.
        focus: The point that a camera follows: the centre of mass.
        moments: At least one, the most telling first.
        timeline: The phases from frame 0, if the motion was made from some.
    """

    fps: float
    start: int
    size: float
    focus: Floats = field(metadata=about("frame", "xyz", unit="m"))
    figures: tuple[Figure, ...]
    moments: tuple[Moment, ...]
    floor: Floor = field(default_factory=Floor)
    trails: tuple[Trail, ...] = ()
    arrows: tuple[Arrow, ...] = ()
    footing: SupportOverlay | None = None
    props: tuple[Prop, ...] = ()
    timeline: Timeline | None = None
    marks: tuple[Mark, ...] = ()

    def __post_init__(self) -> None:
        freeze(self, "focus", (None, 3))
        if not self.figures or not self.moments:
            raise ValueError("A Scene needs a figure and a moment")
        series = [*(figure.rows for figure in self.figures), *(arrow.vectors for arrow in self.arrows)]
        if any(len(values) != self.end for values in series + ([self.footing.touching] if self.footing else [])):
            raise ValueError(f"Scene.figures, arrows and footing must have {self.end} frames, as Scene.focus has")
        if not all(self.start <= moment.start <= moment.key < moment.end <= self.end for moment in self.moments):
            raise ValueError(f"Scene.moments must lie within frames {self.start} to {self.end}, around their keys")

    @property
    def end(self) -> int:
        """One more than the last frame."""
        return len(self.focus)
