"""Named things in the 3D view. Each frame says all that it shows, and only what changed is sent."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import viser

from kinograph.model import Floats, Ints

Colour = tuple[int, int, int]


def rgb(colour: str) -> Colour:
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue


class Canvas:
    """A layer of the view, under `root`.

    Attributes:
        names: What the last whole frame showed.
        on_mesh: Is told of each new mesh, so that a tool can make it draggable.
    """

    def __init__(self, scene: viser.SceneApi, root: str) -> None:
        self._scene, self._root = scene, root
        self._things: dict[str, tuple[Any, object]] = {}
        self._drawn: set[str] = set()
        self.names: frozenset[str] = frozenset()
        self.on_mesh: Callable[[str, Any], None] | None = None

    @contextmanager
    def frame(self) -> Iterator[None]:
        """What is not drawn inside this is hidden."""
        self._drawn = set()
        yield
        self.names = frozenset(self._drawn)
        for name, (handle, _) in self._things.items():
            if handle.visible != (name in self._drawn):
                handle.visible = name in self._drawn

    def clear(self) -> None:
        for handle, _ in self._things.values():
            handle.remove()
        self._things, self._drawn, self.names = {}, set(), frozenset()

    def mesh(self, name: str, vertices: Floats, faces: Ints, colour: Colour, opacity: float = 1.0) -> None:
        points, is_solid = vertices.astype(np.float32), opacity == 1

        def make(path: str) -> Any:
            look = {"opacity": None if is_solid else opacity, "cast_shadow": opacity > 0.5, "receive_shadow": False}
            handle = self._scene.add_mesh_simple(path, points, faces, color=colour, side="double", **look)  # type: ignore[arg-type]
            if self.on_mesh:
                self.on_mesh(name, handle)
            return handle

        self._put(name, (faces.shape, hash(faces.tobytes()), colour, opacity), make, vertices=points)

    def lines(self, name: str, segments: Floats, colour: Colour, pixels: float) -> None:
        """(N, 2, 3) `segments`."""
        if len(finite := segments[np.isfinite(segments).all(axis=(1, 2))]):
            look = {"thickness": pixels, "thickness_units": "screen"}
            self._put_points(name, self._scene.add_line_segments, finite, colour, look)

    def dots(self, name: str, places: Floats, colour: Colour, size: float) -> None:
        look = {"point_size": size, "point_shape": "circle", "precision": "float32", "point_shading": "flat"}
        self._put_points(name, self._scene.add_point_cloud, places, colour, look)

    def arrow(self, name: str, start: Floats, vector: Floats, colour: Colour, width: float) -> None:
        if np.linalg.norm(vector) > 6 * width and np.isfinite(start).all():
            look = {"shaft_radius": width, "head_radius": 2.6 * width, "head_length": 5 * width}
            self._put_points(name, self._scene.add_arrows, np.array([[start, start + vector]]), colour, look)

    def _put_points(
        self, name: str, add: Callable[..., Any], places: Floats, colour: Colour, look: dict[str, Any]
    ) -> None:
        points = places.astype(np.float32)
        self._put(name, (colour, look), lambda path: add(path, points, colour, **look), points=points)

    def _put(self, name: str, look: object, make: Callable[[str], Any], **arrays: Any) -> None:
        self._drawn.add(name)
        handle, before = self._things.get(name, (None, None))
        if handle is not None and before == look:
            for key, array in arrays.items():
                if not np.array_equal(getattr(handle, key), array):
                    setattr(handle, key, array)
            return
        if handle is not None:
            handle.remove()
        self._things[name] = make(f"{self._root}/{name}"), look


def polyline(points: Floats) -> Floats:
    return np.stack([points[:-1], points[1:]], axis=1)
