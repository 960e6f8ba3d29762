"""Shapiro and Lee's tools: drag a flight's two ends, pick one of the arcs between them, and set its spin."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from kinograph import InputError
from kinograph.graph import Step
from kinograph.model import BallisticPath, Floats
from kinograph_studio._canvas import polyline, rgb
from kinograph_studio._page import note
from kinograph_studio._result import Result
from kinograph_studio._tools.tool import CHOSEN, Handle, Tool, rounded

_STRETCHES = 2.0 ** np.linspace(-1, 1, 9)
_SAMPLES = np.linspace(0, 1, 33)
_FAMILY = rgb("#98a2b3")
_SPINS = {"Meet the landing": "landing", "As at take-off": "take_off", "The average": "average", "This vector": None}
_DIRECTIONS = "take_off", "landing", "duration", "momentum"


class Ballistics(Tool):
    needs = "physics.paths_between", "physics.follow_paths"
    _span: tuple[int, int] | None = None

    def show(self, result: Result) -> None:
        self.result, self._path = result, self.step("physics.paths_between")
        self._inputs, gui = result.inputs(self._path), self.page.gui
        paths = result.output(self._path, "ballistic_paths").paths
        applied = paths[self.setting(self.step("physics.follow_paths"), "choice") or 0]
        if self._span != (applied.start, applied.end):  # Another flight, which may be far from the frame in view.
            self._span = applied.start, applied.end
            self.viewer.go_to(applied.start)
        self.ends, self._middle = applied.at([0, applied.duration]), applied.duration
        self._pick, self._flight = len(_STRETCHES) // 2, self.setting(self._path, "flight")
        flights = [f"{number}: frames {a}-{b}" for number, (a, b) in enumerate(self._inputs["contacts"].flights)]
        with self.bench.section.anew("Ballistics"):
            gui.add_html(note("Drag either end of the flight, pick an arc, and apply it."))
            listed = gui.add_dropdown("Flight", flights, initial_value=flights[self._flight])
            self.page.on_change(listed, lambda label: self._choose_flight(flights.index(label)))
            self.page.on_change(gui.add_slider("Arc", 1, len(_STRETCHES), 1, self._pick + 1), self._choose_arc)
            self._about = gui.add_html("")
            self.page.button("Apply", self._apply)
            self._add_spin_controls()
        self.place_handles({end: Handle(self.ends[k], partial(self.move, k)) for k, end in enumerate(("start", "end"))})
        self._draw()

    def move(self, end: int, place: Floats, is_final: bool) -> None:
        self.ends[end] = place
        self._draw()

    def _family(self) -> list[BallisticPath]:
        given = {"flight": self._flight, "gravity": self.setting(self._path, "gravity")}
        given |= {"take_off": rounded(self.ends[0]), "landing": rounded(self.ends[1])}
        call = partial(self.result.outline.call, self._path.type, *self._inputs.values(), **given)
        return [call(duration=round(self._middle * stretch, 4)).paths[0] for stretch in _STRETCHES.tolist()]

    def _draw(self) -> None:
        self._paths = self._family()
        arcs, picked = [path.at(_SAMPLES * path.duration) for path in self._paths], self._paths[self._pick]
        with self.canvas.frame():
            self.canvas.lines("family", np.vstack([polyline(arc) for arc in arcs]), _FAMILY, 1.5)
            self.canvas.lines("picked", polyline(arcs[self._pick]), CHOSEN, 5)
        rise, speed = arcs[self._pick][:, 1].max() - self.ends[0, 1], np.linalg.norm(picked.velocity)
        self._about.content = note(f"{picked.duration:.2f} s in flight, rising {100 * rise:.0f} cm at {speed:.1f} m/s.")

    def _choose_arc(self, number: int) -> None:
        self._pick = number - 1
        self._draw()

    def _choose_flight(self, number: int) -> None:
        """The pipeline directs one flight, so what was done to this one is kept in a file, to go on from."""
        document, shown = self.bench.document(), self.result.outline.document
        directions = [key for key in document.values if key.rpartition(".")[2] in _DIRECTIONS]
        if document != shown and directions:
            self.show(self.result)
            raise InputError("Wait for this flight's result, or undo its change, before choosing another.")
        if directions and document.clip and (writer := self.result.outline.step("formats.write")):
            # Frames that were given for the source do not fit a retimed clip.
            document = replace(document, stand_in=self._kept(writer)).changed({"flights": None, "touches": None})
        self.bench.go(document.changed(dict.fromkeys(directions) | {f"{self._path.name}.flight": number}))

    def _kept(self, writer: Step) -> Path:
        clip = self.result.clip.task.clip
        written = self.result.outline.call(writer.type, *self.result.inputs(writer).values()).files
        files = {name.replace("{stem}", clip.file_stem): content for name, content in written.items()}
        name = next((name for name in files if name.lower() == clip.file_name.lower()), next(iter(files)))
        return self.bench.folder.keep(files) / (f"{name}#{clip.part}" if clip.part else name)

    def _apply(self) -> None:
        start, end = map(rounded, self.ends)
        self.change(
            self._path, flight=self._flight, take_off=start, landing=end, duration=self._paths[self._pick].duration
        )

    def _add_spin_controls(self) -> None:
        if (spin := self.result.outline.step("physics.angular_momentum")) is None:
            return
        gui, momentum = self.page.gui, self.setting(spin, "momentum")
        named = next((label for label, name in _SPINS.items() if name == momentum), "This vector")
        how = gui.add_dropdown("Spin", list(_SPINS), initial_value=named)
        given = np.zeros(3) if isinstance(momentum, str) else np.array(momentum, dtype=np.float64)
        vector = gui.add_vector3("Momentum", given, step=0.01, hint="Angular, in m^2/s for each kilogram")
        self.page.on_change(vector, lambda _: setattr(how, "value", "This vector"))
        self.page.button(
            "Set the spin", lambda: self.change(spin, momentum=_SPINS[how.value] or rounded(np.array(vector.value)))
        )
