"""Kim and Pollard's interface: drag a bone while the simulation runs, hold others, pose keyframes, and rewind."""

from __future__ import annotations

from typing import Any

import numpy as np

from kinograph.model import Floats, Scene, Skeleton, Vector
from kinograph.toml_file import TomlFile
from kinograph_studio._page import note
from kinograph_studio._result import Result
from kinograph_studio._tools.bones import Grip, bones_of, grasp, posed
from kinograph_studio._tools.performance import Performance, Table
from kinograph_studio._tools.tool import CHOSEN, Bench, Tool

_STYLES = "least-velocity", "least-acceleration", "least-torque"
_RESTS: dict[str, Table] = {
    "Springs": {"name": "rest", "mode": "passive"},
    "Go limp": {"name": "limp", "mode": "passive", "frequency": 0.0},
    "Keep the pose": {"name": "still", "mode": "keyframes"},
}
_HOLDS: dict[str, Table] = {
    "Free": {},
    "Position": {"position": "xyz"},
    "Height": {"position": "y"},
    "Orientation": {"orientation": "xyz"},
}
_LONGEST_LEAP = 0.1  # Seconds in one go. A slow machine then runs slowly, and still hears the pointer.
_LONGEST_IDLE = 10.0  # Simulated seconds with no drag.
_LONGEST_TAKE = 120.0  # Each step copies the take, so a longer one is too slow to steer.


class Flesh(Tool):
    """`take`, `_creature` and `_shown` are the flesh plugin's messages. The take may be newer than the result."""

    needs = "flesh.script", "flesh.simulate", "flesh.show"
    take: Any
    _creature: Any
    _shown: Any
    _skeleton: Skeleton
    _script: Table
    _poses: Floats
    _fps: float

    def __init__(self, bench: Bench, result: Result) -> None:
        super().__init__(bench, result)
        self._performance: Performance | None = None
        self._grip: Grip | None = None
        self._draft: tuple[int, Floats] | None = None
        self._live: Scene | None = None
        self._holds: dict[str, Any] = {}
        self._pointer, self._owed, self._idle = np.zeros(3), 0.0, 0.0
        self.viewer.canvas.on_mesh, self.viewer.on_transport = self._make_draggable, self.settle

    @property
    def is_running(self) -> bool:
        return self._performance is not None

    def show(self, result: Result) -> None:
        """The run of an earlier performance does not end this one. Any other change does."""
        if self.is_running and self._conditions(result) == self._conditions(self.result):
            self._show_live()
        elif self._live:
            self.settle()
        else:
            self._performance = self._grip = None
            self._adopt(result)

    def run(self) -> None:
        if self._performance is None:
            self._is_posing.value = False
            self._switch_posing(False)
            self._performance = Performance(self._script, self.viewer.frame, self._fps)
            self._owed, self._idle, self.viewer.direction = 1.0, 0.0, 0

    def settle(self) -> None:
        performance, has_moved = self._performance, self._live is not None
        self._performance = self._grip = self._live = None
        self.viewer.is_held = False
        if performance and has_moved:
            self._script, self._clock.content = performance.tidied(), ""
            self.viewer.show(self._scene_of(None), None, None, (), is_new=False)
            self._poses = self._shown.motion.poses
            self.viewer.go_to(performance.frames)
            self.change(self.step("flesh.script"), script=self._script)

    def tick(self, seconds: float) -> None:
        if self._draft and self._draft[0] != self.viewer.frame:
            self._drop_draft()
        if self._performance is None:
            return
        if self._idle >= _LONGEST_IDLE:
            self._stop(f"Stopped, after {_LONGEST_IDLE:g} s with no drag.")
        elif self._performance.frames / self._fps >= _LONGEST_TAKE:
            self._stop(f"Stopped: a take lasts at most {_LONGEST_TAKE:g} s. Scrub back to go on.")
        else:
            self._owed = min(self._owed + seconds * self.viewer.speed * self._fps, max(_LONGEST_LEAP * self._fps, 1))
            if frames := int(self._owed):
                self._owed -= frames
                self._idle = 0.0 if self._grip else self._idle + frames / self._fps
                pull = (self._grip.start, self._pointer - self._grip.offset) if self._grip else None
                self._advance(frames, self._manner(), pull)

    def drag(self, report: tuple[str, Vector, Vector]) -> None:
        """Takes the drag's phase, where it began, and where the pointer is."""
        phase, self._pointer = report[0], self.viewer.in_world(report[2])
        if phase == "start":
            self._grip = grasp(bones_of(self._creature, self._pose_in_view()), self.viewer.in_world(report[1]))
            if not self._is_posing.value:
                self.run()
        elif phase == "end":
            self._grip = None
            if self._performance:
                self._performance.end_phase()
        elif self._grip and self._is_posing.value:
            self._pose_by(self._grip)
        self.viewer.is_held = self._grip is not None

    def _conditions(self, result: Result) -> dict[str, Any]:
        """All of a result's values but what was performed."""
        performed = f"{self.step('flesh.script').name}.script"
        return {key: value for key, value in result.outline.document.values.items() if key != performed}

    def _adopt(self, result: Result) -> None:
        self.result = result
        step, show = self.step("flesh.script"), self.step("flesh.show")
        self._creature, self.take = result.inputs(show).values()
        self._skeleton, motion = self._creature.character.skeleton, result.output(show, "motion")
        self._poses, self._fps, file = motion.poses, motion.fps, step.files.get("script")
        self._script = TomlFile.read(file.path).data if file and file.path else step.settings["script"]
        if list(self._holds) != list(self._skeleton.names):
            self._add_controls()
        forced = self.setting(step, "style")
        self._style.value, self._style.disabled = forced or self._style.value, bool(forced)

    def _add_controls(self) -> None:
        gui = self.page.gui
        self._drop_draft()
        with self.bench.section.anew("Flesh"):
            gui.add_html(note("Drag the body, and it runs from this frame. To try again, scrub back and drag."))
            self.page.buttons("Simulation", {"Run": self.run, "Stop": self.settle}, hint="At the speed of playback")
            self._style = gui.add_dropdown("Style", _STYLES)
            self._rest = gui.add_dropdown("When let go", list(_RESTS))
            self._is_posing = self.page.on_change(gui.add_checkbox("Pose by dragging", False), self._switch_posing)
            self._seconds = gui.add_number("Key after", 0.3, min=0.02, max=60, step=0.01, hint="Seconds", visible=False)
            self._key = self.page.button("Add the keyframe", self._add_key, visible=False)
            with gui.add_folder("Holds", expand_by_default=False):
                self._holds = {name: gui.add_dropdown(name, list(_HOLDS)) for name in self._skeleton.names}
            self._clock = gui.add_html("")

    def _stop(self, reason: str) -> None:
        self.settle()
        self._clock.content = note(reason)

    def _manner(self) -> Table:
        holds = [{"bone": name, **_HOLDS[box.value]} for name, box in self._holds.items() if _HOLDS[box.value]]
        if self._grip is None:
            return {"name": "hold", "mode": self._style.value, "holds": holds} if holds else _RESTS[self._rest.value]
        bone = self._skeleton.names[self._grip.bone]
        drag = {"bone": bone, "along": self._grip.along, "relative": False, "smooth": False}
        return {"name": "drag", "mode": self._style.value, "drags": [drag]} | ({"holds": holds} if holds else {})

    def _advance(self, frames: int, manner: Table, pull: tuple[Floats, Floats] | None = None) -> None:
        """If the simulation fails, the performance ends where it was last sound."""
        assert self._performance is not None
        call, before = self.result.outline.call, self._performance.frames
        self._performance.go_on(frames, manner, pull)
        try:
            style = self.setting(self.step("flesh.script"), "style")
            script = call("flesh.script", self._creature, script=self._performance.script, style=style)
            self.take = call("flesh.retake", self._creature, self.take, script)
        except Exception:
            self._performance = Performance(self._performance.script, before, self._fps)
            self.settle()
            raise
        self._live = self._scene_of(1)
        self._show_live()

    def _show_live(self) -> None:
        if self._performance and self._live:
            self.viewer.show_live(self._live, self._performance.frames)
            self._clock.content = note(f"Running: {self._performance.frames / self._fps:.1f} s")

    def _scene_of(self, last: int | None) -> Scene:
        call = self.result.outline.call
        shown = self._shown = call("flesh.show", self._creature, self.take, last=last)
        return call("render.mesh_scene", shown.mesh_motion, shown.marks, shown.floor, shown.timeline)

    def _pose_in_view(self) -> Floats:
        if self._draft:
            return self._draft[1]
        return self._shown.motion.poses[-1] if self._live else self._poses[self.viewer.frame]

    def _make_draggable(self, name: str, mesh: Any) -> None:
        if name == "figure0_0":
            mesh.on_drag(
                self.page.listener(self.drag, lambda event: (event.phase, event.start_position, event.end_position))
            )

    def _switch_posing(self, is_on: bool) -> None:
        if is_on:
            self.settle()
            self.viewer.direction = 0
        self._seconds.visible = self._key.visible = is_on
        self._drop_draft()

    def _drop_draft(self) -> None:
        self._draft = None
        self.canvas.clear()

    def _pose_by(self, grip: Grip) -> None:
        frame, held = self.viewer.frame, [bool(_HOLDS[box.value]) for box in self._holds.values()]
        self._draft = frame, posed(self._creature, grip, self._pointer, self._pose_in_view(), self._poses[frame], held)
        bones = bones_of(self._creature, self._draft[1])
        with self.canvas.frame():
            self.canvas.lines("posed", bones, CHOSEN, 7)
            self.canvas.dots("joints", bones.reshape(-1, 3), CHOSEN, 0.03 * self._creature.length)

    def _add_key(self) -> None:
        pose, frames = self._pose_in_view(), max(round(self._seconds.value * self._fps), 1)
        values = np.where(self._skeleton.dof_slides, pose.round(4), np.degrees(pose).round(1))
        key = {"time": frames / self._fps, "pose": values[self._creature.passive :].tolist()}
        self._performance = Performance(self._script, self.viewer.frame, self._fps)
        self._advance(frames, {"name": "key", "mode": "keyframes", "keys": [key]})
        self._switch_posing(True)
