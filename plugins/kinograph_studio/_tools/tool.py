"""What every tool has: a part of the panel, a layer of the view, and handles to drag."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kinograph.graph import Step
from kinograph.model import Floats
from kinograph_studio._canvas import Canvas, rgb
from kinograph_studio._document import Document
from kinograph_studio._page import Page, Section
from kinograph_studio._result import Outline, Result
from kinograph_studio._saving import Folder
from kinograph_studio._viewer import WORLD, Viewer

Moved = Callable[[Floats, bool], None]
"""Takes a handle's place, and whether it was let go."""
HANDLE, CHOSEN = rgb("#e8a317"), rgb("#7a3ad1")


class Handle(NamedTuple):
    place: Floats
    moved: Moved
    axes: tuple[bool, bool, bool] = True, True, True


class Bench(NamedTuple):
    """What the studio lends a tool.

    Attributes:
        edit: Takes changed values and the seconds to wait before a run, or None to leave that to a later edit.
        go: Makes a whole document the present one, and runs it.
    """

    page: Page
    viewer: Viewer
    section: Section
    folder: Folder
    edit: Callable[[Mapping[str, Any], float | None], None]
    go: Callable[[Document], None]
    document: Callable[[], Document]


class Tool(ABC):
    needs: ClassVar[tuple[str, ...]]
    """The node types that a pipeline must have for this tool to apply."""

    def __init__(self, bench: Bench, result: Result) -> None:
        self.bench, self.page, self.viewer, self.result = bench, bench.page, bench.viewer, result
        self.canvas = Canvas(bench.page.server.scene, f"{WORLD}/tool")
        self.handles: dict[str, Any] = {}
        self._moved: dict[str, Moved] = {}
        self._held: str | None = None

    @classmethod
    def suits(cls, outline: Outline) -> bool:
        return all(outline.step(kind) for kind in cls.needs)

    @abstractmethod
    def show(self, result: Result) -> None:
        """Bring the controls and handles up to date with a new result."""

    def tick(self, seconds: float) -> None:  # noqa: B027
        """Called for each frame that the page draws."""

    def settle(self) -> None:  # noqa: B027
        """Commit whatever is under way."""

    def close(self) -> None:
        self.place_handles({})
        self.canvas.clear()
        self.bench.section.clear()
        self.viewer.preview = self.viewer.canvas.on_mesh = self.viewer.on_transport = None
        self.viewer.is_held = False
        self.viewer.redraw()

    def step(self, kind: str) -> Step:
        step = self.result.outline.step(kind)
        assert step is not None
        return step

    def setting(self, step: Step, name: str) -> Any:
        """As the document has it now, which a result may not yet."""
        default = self.result.outline.registry.nodes[step.type].settings[name].default
        return self.bench.document().values.get(f"{step.name}.{name}", step.settings.get(name, default))

    def change(self, step: Step, delay: float | None = 0.0, **settings: Any) -> None:
        self.bench.edit({f"{step.name}.{name}": value for name, value in settings.items()}, delay)

    def place_handles(self, wanted: Mapping[str, Handle]) -> None:
        """Arrows and planes to drag, each round a ball. One that is being dragged stays under the pointer."""
        scene, size = self.page.server.scene, self.result.scene.size
        self._moved = {name: each.moved for name, each in wanted.items()}
        for name in self.handles.keys() - wanted.keys():
            self.handles.pop(name).remove()
            if name == self._held:  # The browser will report no end to this drag.
                self._held, self.viewer.is_held = None, False
        for name, (place, _, axes) in wanted.items():
            if name not in self.handles:
                path = f"{WORLD}/handle_{name}"
                handle = self.handles[name] = scene.add_transform_controls(
                    path,
                    0.16 * size,
                    line_width=4,
                    active_axes=axes,
                    disable_rotations=True,
                    depth_test=False,
                    position=place,
                )
                scene.add_icosphere(f"{path}/ball", 0.016 * size, HANDLE, subdivisions=2)
                handle.on_update(self.page.listener(self.drag_handle, partial(_reported, name)))
            if name != self._held:
                self.handles[name].position = place

    def drag_handle(self, report: tuple[str, Floats, str]) -> None:
        """Takes the handle's name, its place, and the drag's phase."""
        name, place, phase = report
        if name in self._moved:
            self._held = None if phase == "end" else name
            self.viewer.is_held = self._held is not None
            if phase != "start":
                self._moved[name](np.array(place), phase == "end")


def _reported(name: str, event: Any) -> tuple[str, Floats, str]:
    return name, event.target.position, event.phase


def rounded(values: Floats) -> list[float]:
    """To a tenth of a millimetre, which reads well in a saved file."""
    return [round(value, 4) + 0.0 for value in np.asarray(values, dtype=np.float64).tolist()]
