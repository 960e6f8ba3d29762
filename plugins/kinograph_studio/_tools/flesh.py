"""Kim and Pollard's interface: drag a bone while the simulation runs, hold others, pose keyframes, and rewind."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from kinograph.mechanics import Aims, fit_poses, forward_kinematics
from kinograph.model import Floats, Scene, Skeleton, Vector
from kinograph.toml_file import TomlFile
from kinograph_studio._canvas import rgb
from kinograph_studio._page import note
from kinograph_studio._result import Result
from kinograph_studio._tools.performance import Performance, Table
from kinograph_studio._tools.tool import Bench, Tool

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
_POSING = rgb("#7a3ad1")
_LONGEST_LEAP = 0.1  # Seconds in one go. A slow machine then runs slowly, and still hears the pointer.
_LOOSE = 0.05  # How firmly the other bones stay where they are, while one is posed.


class _Grip(NamedTuple):
    """A point on a bone, where it was grasped, and the pointer's offset from it."""

    bone: int
    along: float
    start: Floats
    offset: Floats


class Flesh(Tool):
    """`_creature`, `_take` and `_shown` are the flesh plugin's messages. `_is_ahead` if the take is newer."""

    needs = "flesh.script", "flesh.simulate", "flesh.show"
    _creature: Any
    _take: Any
    _shown: Any
    _skeleton: Skeleton
    _script: Table
    _fps: float
    _is_ahead: bool

    def __init__(self, bench: Bench, result: Result) -> None:
        super().__init__(bench, result)
        self._performance: Performance | None = None
        self._grip: _Grip | None = None
        self._draft: Floats | None = None
        self._adopt(result)
        gui, forced = self.page.gui, self.setting(self.step("flesh.script"), "style")
        with bench.section.anew("Flesh"):
            gui.add_html(note("Drag the body, and it runs from this frame. To try again, scrub back and drag."))
            self.page.buttons("Simulation", {"Run": self.run, "Stop": self.settle}, hint="At the speed of playback")
            self._style = gui.add_dropdown("Style", _STYLES, initial_value=forced, disabled=bool(forced))
            self._rest = gui.add_dropdown("When let go", list(_RESTS))
            self._is_posing = self.page.on_change(gui.add_checkbox("Pose by dragging", False), self._switch_posing)
            self._seconds = gui.add_number(
                "Key after", 0.3, min=0.02, max=60.0, step=0.01, hint="Seconds", visible=False
            )
            self._key = self.page.button("Add the keyframe", self._add_key, visible=False)
            with gui.add_folder("Holds", expand_by_default=False):
                self._holds = {name: gui.add_dropdown(name, list(_HOLDS)) for name in self._skeleton.names}
            self._clock = gui.add_html("")
        self.viewer.canvas.on_mesh = self._make_draggable

    def show(self, result: Result) -> None:
        if self._performance is None:
            self._adopt(result)
        else:  # The run of an earlier edit has ended, but the performance goes on.
            self.viewer.preview = lambda _: (self._live, 0)

    def run(self) -> None:
        if self._performance is None:
            frame, self._is_posing.value = len(self._take.frames) - 1 if self._is_ahead else self.viewer.frame, False
            self._switch_posing(False)
            self._performance, self._owed = Performance(self._script, frame, self._fps), 1.0
            self.viewer.play(0)

    def settle(self) -> None:
        performance, self._performance, self._grip, self.viewer.is_held = self._performance, None, None, False
        self._clock.content = ""
        if performance and performance.script["phases"]:
            self._script = performance.tidied()
            self.viewer.show(self._scene_of(None), None, None, (), is_new=False)
            self._is_ahead, self._poses = False, self._shown.motion.poses
            self.viewer.go_to(performance.frames)
            self.change(self.step("flesh.script"), script=self._script)

    def tick(self, seconds: float) -> None:
        if self._performance is None:
            return
        self._owed = min(self._owed + seconds * self.viewer.speed * self._fps, max(_LONGEST_LEAP * self._fps, 1))
        if frames := int(self._owed):
            self._owed -= frames
            self._advance(
                frames, self._manner(), (self._grip.start, self._pointer - self._grip.offset) if self._grip else None
            )

    def drag(self, report: tuple[str, Vector, Vector]) -> None:
        phase, self._pointer = report[0], self.viewer.in_world(report[2])
        self.viewer.is_held = phase != "end"
        if phase == "start":
            self._grip = self._grasp(self.viewer.in_world(report[1]))
            if not self._is_posing.value:
                self.run()
        elif phase == "end":
            self._grip = None
            if self._performance:
                self._performance.end_phase()
        elif self._grip and self._is_posing.value:
            self._pose_by(self._grip)

    def _adopt(self, result: Result) -> None:
        self.result, self._is_ahead = result, False
        step, show = self.step("flesh.script"), self.step("flesh.show")
        self._creature, self._take = result.inputs(show).values()
        self._skeleton, motion = self._creature.character.skeleton, result.output(show, "motion")
        self._poses, self._fps, file = motion.poses, motion.fps, step.files.get("script")
        self._script = TomlFile.read(file.path).data if file and file.path else step.settings["script"]

    def _manner(self) -> Table:
        holds = [{"bone": name, **_HOLDS[box.value]} for name, box in self._holds.items() if _HOLDS[box.value]]
        if self._grip is None:
            return {"name": "hold", "mode": self._style.value, "holds": holds} if holds else _RESTS[self._rest.value]
        drag = {
            "bone": self._skeleton.names[self._grip.bone],
            "along": self._grip.along,
            "relative": False,
            "smooth": False,
        }
        return {"name": "drag", "mode": self._style.value, "drags": [drag]} | ({"holds": holds} if holds else {})

    def _advance(self, frames: int, manner: Table, pull: tuple[Floats, Floats] | None = None) -> None:
        """If the simulation fails, the performance ends where it was last sound."""
        assert self._performance is not None
        call, before = self.result.outline.call, self._performance.frames
        self._performance.go_on(frames, manner, pull)
        try:
            style = {"style": style} if (style := self.setting(self.step("flesh.script"), "style")) else {}
            script = call("flesh.script", self._creature, script=self._performance.script, **style)
            self._take, self._is_ahead = call("flesh.retake", self._creature, self._take, script), True
        except Exception:
            self._performance = Performance(self._performance.script, before, self._fps) if self._is_ahead else None
            self.settle()
            raise
        self._live = self._scene_of(1)
        self.viewer.preview = lambda _: (self._live, 0)
        self.viewer.redraw()
        self._clock.content = note(f"Running: {self._performance.frames / self._fps:.1f} s")

    def _scene_of(self, last: int | None) -> Scene:
        shown = self._shown = self.result.outline.call("flesh.show", self._creature, self._take, last=last)
        return self.result.outline.call(
            "render.mesh_scene", shown.mesh_motion, shown.marks, shown.floor, shown.timeline
        )

    def _pose_in_view(self) -> Floats:
        if self._draft is not None:
            return self._draft
        return self._shown.motion.poses[-1] if self._is_ahead else self._poses[self.viewer.frame]

    def _bones(self, pose: Floats) -> Floats:
        """(bones, 2, 3)."""
        (starts,), (rotations,) = forward_kinematics(self._skeleton, pose[None])
        return np.stack([starts, starts + np.einsum("bij,bj->bi", rotations, self._creature.spans)], axis=1)

    def _grasp(self, point: Floats) -> _Grip:
        starts, ends = self._bones(self._pose_in_view()).swapaxes(0, 1)
        shares = np.clip(
            ((point - starts) * (ends - starts)).sum(axis=1) / ((ends - starts) ** 2).sum(axis=1), 0, 1
        ).round(2)
        feet = starts + shares[:, None] * (ends - starts)
        bone = int(np.linalg.norm(feet - point, axis=1).argmin())
        return _Grip(bone, float(shares[bone]), feet[bone], point - feet[bone])

    def _make_draggable(self, name: str, mesh: Any) -> None:
        if name == "figure0_0":
            mesh.on_drag(
                self.page.listener(self.drag, lambda event: (event.phase, event.start_position, event.end_position))
            )

    def _switch_posing(self, is_on: bool) -> None:
        if is_on:
            self.settle()
        self._seconds.visible = self._key.visible = is_on
        self._draft = None
        self.canvas.clear()

    def _pose_by(self, grip: _Grip) -> None:
        """The dragged point leads, held bones stay, and the rest give way."""
        spans, every, start = self._creature.spans, list(range(self._skeleton.joint_count)), self._pose_in_view()
        firmness = [1.0 if _HOLDS[box.value] else _LOOSE for box in self._holds.values()]
        middles = self._bones(self._poses[self.viewer.frame]).mean(axis=1)
        aims = Aims.points([grip.bone], spans[grip.bone] * grip.along, (self._pointer - grip.offset)[None, None])
        aims = aims.joined(Aims.points(every, spans / 2, middles[None], firmness))
        limits, stiffness = self._creature.character.limits, 0.01 * self._creature.length
        self._draft = fit_poses(
            self._skeleton, aims, start, limits=limits, rest=self._poses[self.viewer.frame], stiffness=stiffness
        )[0]
        with self.canvas.frame():
            self.canvas.lines("posed", bones := self._bones(self._draft), _POSING, 7)
            self.canvas.dots("joints", bones.reshape(-1, 3), _POSING, 0.03 * self._creature.length)

    def _add_key(self) -> None:
        first, pose, frames = (
            self._creature.passive,
            self._pose_in_view(),
            max(round(self._seconds.value * self._fps), 1),
        )
        values = np.where(self._skeleton.dof_slides, pose.round(4), np.degrees(pose).round(1))[first:].tolist()
        self._performance = Performance(self._script, self.viewer.frame, self._fps)
        self._advance(
            frames, {"name": "key", "mode": "keyframes", "keys": [{"time": frames / self._fps, "pose": values}]}
        )
        self.settle()
        self._switch_posing(True)
