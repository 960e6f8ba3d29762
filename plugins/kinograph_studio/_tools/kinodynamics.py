"""Rahgoshay's chapter 6: tensions that can be scrubbed at once, and targets to add, drag, delete and solve for."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kinograph import InputError
from kinograph.model import Body, Floats, PointTarget, Scene, Vector
from kinograph.systems import ClipSystem, SurfaceSystem, System
from kinograph.toml_file import TomlFile
from kinograph_studio._canvas import Canvas
from kinograph_studio._page import Section, note
from kinograph_studio._result import Result
from kinograph_studio._tools.tool import CHOSEN, HANDLE, Bench, Handle, Tool, rounded
from kinograph_studio._viewer import WORLD

_HUMAN_PARTS = "left_arm", "right_arm", "legs", "spine", "head"
_SLIDING = 0.4  # Seconds of stillness before the whole clip is run. The frame in view does not wait.


class Kinodynamics(Tool):
    needs = "kinodynamics.targets", "kinodynamics.meet_targets"

    def __init__(self, bench: Bench, result: Result) -> None:
        super().__init__(bench, result)
        self._sliders: dict[str, Any] = {}
        self._live: System | None = None
        self._marker, self._marked = Canvas(self.page.server.scene, f"{WORLD}/chosen"), ("", -1)
        self._layout: tuple[list[str], list[str]] | None = None
        self.viewer.canvas.on_mesh = self._make_clickable

    def show(self, result: Result) -> None:
        self.result, self._live, self._marked = result, None, ("", -1)
        self._targets, self._meet = self.step("kinodynamics.targets"), self.step("kinodynamics.meet_targets")
        source = self._targets.inputs["system"]
        self._maker = next(step for step in result.outline.run.all_steps if source and step.name == source.step)
        self._system: System = result.inputs(self._targets)["system"]
        self._window = result.output(self._meet, "window").seconds
        body = result.inputs(self._maker).get("body")
        if self._layout != (layout := (self._slider_names(body), self._point_names(body))):
            self._layout = layout
            self._add_controls(*layout)
        for name, slider in self._sliders.items():
            slider.value = float(self._tensions().get(name, self._tensions()["default"]))
        self._list_targets()

    def tick(self, seconds: float) -> None:
        """Marks the chosen point, where a target would start."""
        chosen = ("", -1) if self.viewer.direction else (self._point.value, self.viewer.frame)
        if chosen != self._marked:
            self._marked = chosen
            with self._marker.frame():
                if chosen[0]:
                    self._marker.dots("point", self._place(*chosen)[None], CHOSEN, 0.022 * self.result.scene.size)

    def close(self) -> None:
        self._marker.clear()
        super().close()

    def frame_at(self, frame: int) -> tuple[Scene, int]:
        """One frame of kinodynamics with the sliders' tensions, simulated now."""
        if self._live is None:
            settings = {name: self.setting(self._maker, name) for name in {*self._maker.settings, "tension"}}
            self._live = self.result.outline.call(
                self._maker.type, *self.result.inputs(self._maker).values(), **settings
            )
        system, scene = self._live, self.result.scene
        state, figure = system.simulate(np.array([frame]), self._window), scene.figures[0]
        times = None if figure.times is None else figure.times[[frame]]
        poses, vertices = state, figure.vertices
        if isinstance(system, SurfaceSystem):
            poses, vertices = figure.poses[:1], system.vertices(state)
        figure = replace(figure, poses=poses, vertices=vertices, rows=np.zeros(scene.end, np.int64), times=times)
        return replace(scene, figures=(figure,), trails=(), footing=None), frame

    def set_tension(self, name: str, value: float) -> None:
        tensions = self._tensions() | {name: round(value, 3)}
        for other, slider in self._sliders.items():
            if other not in tensions:
                slider.value = float(tensions["default"])
        self.change(self._maker, _SLIDING, tension=tensions if len(tensions) > 1 else tensions["default"])
        self._live = None
        # A node that reads a file, as an attachment's does, is too slow to follow the slider.
        self.viewer.preview = None if self._maker.files else self.frame_at
        self.viewer.redraw()

    def _add_controls(self, parts: list[str], points: list[str]) -> None:
        gui, self._sliders = self.page.gui, {}
        with self.bench.section.anew("Kinodynamics") as folder:
            for name in parts:
                label = "Tension" if name == "default" else name.replace("_", " ").capitalize()
                slider = gui.add_slider(label, 0.0, 1.0, 0.01, 0.5, hint="From 0, floppy, to 1, the source itself")
                self._sliders[name] = self.page.on_change(slider, partial(self.set_tension, name))
            gui.add_html(note("Scrub to a frame, click the body or choose a point, and add a target."))
            usual = "right_hand" if "right_hand" in points else points[0]
            self._point = gui.add_dropdown("Point", points, initial_value=usual)
            self.page.button("Add a target here", self._add)
            self._at_once = gui.add_checkbox("Solve on release", False)
            self.page.button("Solve", lambda: self.bench.edit({}, 0.0), color="green")
        self._list = Section(self.page, folder, order=1e9)

    def _slider_names(self, body: Body | None) -> list[str]:
        if "tension" not in self.result.outline.registry.nodes[self._maker.type].settings:
            return []
        is_human = self._maker.type == "kinodynamics.skeleton" and body is not None and body.kind == "humanoid"
        return list(dict.fromkeys(["default", *_HUMAN_PARTS * is_human, *self._tensions()]))

    def _tensions(self) -> dict[str, float]:
        given = self.setting(self._maker, "tension")
        usual = self.result.outline.registry.nodes[self._maker.type].settings["tension"].default
        return {"default": usual, **given} if isinstance(given, dict) else {"default": given}

    def _point_names(self, body: Body | None) -> list[str]:
        """A surface's points are its vertices, which are clicked."""
        if isinstance(self._system, SurfaceSystem) or not isinstance(self._system, ClipSystem):
            return ["0"]
        return list(dict.fromkeys([*(body.parts if body else ()), *self._system.motion.skeleton.names]))

    def _make_clickable(self, name: str, mesh: Any) -> None:
        if name.startswith("figure"):
            mesh.on_click(self.page.listener(self._pick, lambda event: (event.ray_origin, event.ray_direction)))

    def _pick(self, ray: tuple[Vector, Vector]) -> None:
        """Of the points close to the ray, the nearest to the camera."""
        system, origin, direction = self._system, self.viewer.in_world(ray[0]), np.array(ray[1])
        state = system.kinematic(np.array([self.viewer.frame]))
        if is_surface := isinstance(system, SurfaceSystem):
            offsets = system.vertices(state)[0] - origin
        else:
            offsets = system.points(state)[0, [system.point(name) for name in self._point.options]] - origin
        nearest = int((np.linalg.norm(np.cross(offsets, direction), axis=1) + 0.1 * offsets @ direction).argmin())
        if is_surface:
            self._point.options = (str(nearest),)
        self._point.value = self._point.options[0 if is_surface else nearest]

    def _tables(self) -> list[dict[str, Any]]:
        given, file = self.setting(self._targets, "targets"), self._targets.files.get("targets")
        if not isinstance(given, list | dict):
            given = TomlFile.read(file.path).data if file and file.path else []
        return list(given if isinstance(given, list) else given.get("targets", [given]))

    def _place(self, point: str, frame: int) -> Floats:
        """Where the source has it."""
        system = self._system
        return system.points(system.kinematic(np.array([frame])))[0, system.point(point)]

    def _add(self) -> None:
        frame, name = self.viewer.frame, self._point.value
        if any((table.get("frame"), table.get("point")) == (frame, name) for table in self._tables()):
            raise InputError(f"{name} has a target at frame {frame} already: drag that one.")
        self._commit([*self._tables(), {"frame": frame, "point": name, "position": rounded(self._place(name, frame))}])

    def _move(self, table: dict[str, Any], place: Floats, is_final: bool) -> None:
        if is_final:
            moved = {key: value for key, value in table.items() if key != "offset"} | {"position": rounded(place)}
            self._commit([moved if other == table else other for other in self._tables()])

    def _delete(self, table: dict[str, Any]) -> None:
        """Not by its number, which a second click would take for the next target's."""
        self._commit([other for other in self._tables() if other != table])

    def _commit(self, tables: list[dict[str, Any]]) -> None:
        self.change(self._targets, 0.0 if self._at_once.value else None, targets=tables)
        self._list_targets()

    def _list_targets(self) -> None:
        tables, step = self._tables(), self._targets
        items = self.result.outline.call(step.type, self._system, targets=tables).items
        key, handles, reaches = f"{step.name}.targets", {}, []
        is_solved = self.bench.document().values.get(key) == self.result.outline.document.values.get(key)
        target_results = {(r.frame, r.point): r for r in self.result.output(self._meet, "target_results").items}
        with self._list.anew():
            for number, (table, target) in enumerate(zip(tables, items, strict=True)):
                point = target.point if isinstance(target, PointTarget) else ""
                landing = target_results.get((target.frame, point)) if is_solved else None
                verdict = (
                    "not solved yet" if landing is None else "met" if landing.met else f"missed by {landing.after}"
                )
                actions = {"Go to": partial(self.viewer.go_to, target.frame), "Delete": partial(self._delete, table)}
                self.page.buttons(
                    f"{'Vertex ' * point.isdigit()}{point or 'The pose'} at frame {target.frame}: {verdict}", actions
                )
                if isinstance(target, PointTarget) and target.position is not None:
                    handles[f"target{number}"] = Handle(np.array(target.position), partial(self._move, table))
                    reaches.append([self._place(point, target.frame), target.position])
        self.place_handles(handles)
        with self.canvas.frame():
            self.canvas.lines("reaches", np.array(reaches).reshape(-1, 2, 3), HANDLE, 2)
