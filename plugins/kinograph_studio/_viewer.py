"""The 3D view and its transport: which frame shows, with which overlays, and where the camera looks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from kinograph.model import Contacts, Fault, Floats, Scene
from kinograph_studio._canvas import Canvas
from kinograph_studio._drawing import OVERLAYS, draw_scene, offered_by, vertices_of
from kinograph_studio._page import Page, Section, note
from kinograph_studio._timeline import fault_label, strip

WORLD = "/world"
_MOST_FAULTS = 40
_ROAMING = 1.5  # A subject that travels this many times its size is followed.


class Viewer:
    """Everything hangs from `WORLD`, which slides by `shift` to keep the subject before the camera.

    Attributes:
        preview: A tool's own way to make a frame, as a scene and its frame, while a result is on its way.
        on_transport: Called before the user scrubs or plays, so that a tool can stop what it runs.
        direction: 1 or -1 while playing.
    """

    def __init__(self, page: Page, tab: Any) -> None:
        self._page, self._clock, self._is_stale = page, 0.0, False
        self.scene: Scene | None = None
        self.ghost: Scene | None = None
        self.preview: Callable[[int], tuple[Scene, int]] | None = None
        self.on_transport: Callable[[], None] | None = None
        self._is_live = False
        self.direction, self.shift, self.is_held = 0, np.zeros(3), False
        view, gui = page.server.scene, page.gui
        view.set_up_direction("+y")
        view.configure_environment_map(None)
        view.configure_default_lights(False)
        view.add_light_hemisphere("/sky", ground_color=(150, 150, 160), intensity=1.9, position=(0, 1, 0))
        view.add_light_directional("/sun", intensity=1.6, cast_shadow=True, position=(-2, 6, 3))
        self._world, self.canvas = view.add_frame(WORLD, show_axes=False), Canvas(view, WORLD)
        self._floor = view.add_grid(f"{WORLD}/floor", plane="xz", infinite_grid=True, shadow_opacity=0.2, visible=False)
        with tab:
            self._follow = page.on_change(gui.add_checkbox("Follow", False, hint="Keep it in view"), self.redraw)
            page.button("Frame the subject", self.aim_camera, color="gray")
            self._overlays = {name: page.on_change(gui.add_checkbox(name, True), self.redraw) for name in OVERLAYS}
        panel = gui.add_panel()
        with panel.add_tab("Time"):
            self._strip = gui.add_html("", order=1)
            self._slider = page.on_change(gui.add_slider("Frame", 0, 1, 1, 0, order=2), self._scrub)
            plays = {"◀ Back": -1, "Pause": 0, "Play ▶": 1}
            steps = {"-1": partial(self._step, -1)} | {name: partial(self.play, way) for name, way in plays.items()}
            page.buttons("Playback", steps | {"+1": partial(self._step, 1)})
            self._speed = gui.add_number("Speed", 1.0, min=0.01, max=100.0, step=0.01, hint="Times real time")
        panel.float(x=12, y=-12, width=560)
        self._faults = Section(page, tab, order=1000)
        page.shortcut("Play or pause", self._toggle, "space")
        page.shortcut("Previous frame", partial(self._step, -1), "J")
        page.shortcut("Next frame", partial(self._step, 1), "L")

    @property
    def frame(self) -> int:
        return round(self._clock)

    @property
    def speed(self) -> float:
        return float(self._speed.value)

    def show(
        self, scene: Scene, ghost: Scene | None, contacts: Contacts | None, faults: Sequence[Fault], is_new: bool
    ) -> None:
        """Another subject `is_new`, and is shown from its start."""
        self.scene, self.ghost, self.preview, faults = scene, ghost, None, faults[:_MOST_FAULTS]
        self._is_live, self._floor.visible = False, True
        self._slider.min, self._slider.max = scene.start, max(scene.end - 1, scene.start + 1)
        self._strip.content = strip(scene, contacts, faults)
        offered = offered_by(scene, ghost)
        for name, box in self._overlays.items():
            box.visible = name in offered
        self._floor.cell_size, self._floor.section_size = scene.floor.tile, 4 * scene.floor.tile
        self._floor.fade_distance = 14 * scene.size
        self._faults.clear()
        if faults:
            with self._faults.anew("Faults"):
                for fault in faults:
                    middle = (fault.start + fault.end - 1) // 2
                    self._page.button(fault_label(fault), partial(self._scrub, middle), color="red")
                    self._page.gui.add_html(note(fault.text))
        self.go_to(scene.start if is_new else self.frame)
        if is_new:
            self._follow.value = bool(np.ptp(scene.focus[scene.start :, ::2], axis=0).max() > _ROAMING * scene.size)
            self.aim_camera()

    def show_live(self, scene: Scene, frame: int) -> None:
        """A scene of one frame, from a simulation that may have passed the result's end. It lasts until `show`."""
        if not self._is_live:
            self._strip.content = note("Recording. Stop, pause or scrub to end it.")
        self.preview, self._clock, self._is_live, self._is_stale = lambda _: (scene, 0), float(frame), True, True
        self._slider.max, self._slider.value = max(self._slider.max, frame), frame

    def aim_camera(self) -> None:
        if (scene := self.scene) is None:
            return
        frames = np.linspace(scene.start, scene.end - 1, 24).round().astype(int).tolist()
        points = np.vstack(
            [
                vertices - scene.focus[frame] * [1, 0, 1] * self._follow.value
                for frame in frames
                for _, vertices in vertices_of(scene.figures[0], frame)
            ]
        )
        reach = max(1.3 * float(np.ptp(points[:, 1])), float(np.ptp(points, axis=0).max()), 0.8 * scene.size)
        target = (points.min(axis=0) + points.max(axis=0)) / 2 - [0, 0.2 * reach, 0]  # The transport covers the bottom.
        server = self._page.server
        cameras: list[Any] = [server.initial_camera, *(client.camera for client in server.get_clients().values())]
        for camera in cameras:
            camera.position = target + np.array(scene.moments[0].view) * 2.2 * reach + [0, 0.25 * reach, 0]
            camera.look_at, camera.fov, camera.near, camera.far = target, 0.65, 0.02 * reach, 300 * reach

    def play(self, direction: int) -> None:
        if self.on_transport:
            self.on_transport()
        self.direction = direction

    def go_to(self, frame: float) -> None:
        if self.scene:
            self._clock, self._is_stale = float(np.clip(frame, self.scene.start, self.scene.end - 1)), True
            if self._slider.value != self.frame:  # An echo would pull at a slider that is being dragged.
                self._slider.value = self.frame

    def redraw(self, _: object = None) -> None:
        self._is_stale = True

    def tick(self, seconds: float) -> None:
        if (scene := self.scene) is None:
            return
        if self.direction:
            before, clock = self.frame, self._clock + self.direction * self.speed * seconds * scene.fps
            self._clock = (clock - scene.start + 0.5) % (scene.end - scene.start) + scene.start - 0.5
            self._clock = float(np.clip(self._clock, scene.start - 0.499, scene.end - 0.501))
            if self.frame != before:
                self._slider.value, self._is_stale = self.frame, True
        if self._is_stale:
            self._is_stale = False
            self.draw()

    def draw(self) -> None:
        assert self.scene is not None
        scene, frame = self.preview(self.frame) if self.preview else (self.scene, self.frame)
        if not self.is_held:
            self.shift = -scene.focus[frame] * [1, 0, 1] * self._follow.value
        shown, floor = {name for name, box in self._overlays.items() if box.value}, self.scene.floor
        carried = np.multiply(floor.velocity, self.frame / self.scene.fps) % (4 * floor.tile)
        with self._page.server.atomic(), self.canvas.frame():
            self._world.position = self.shift
            self._floor.position = carried[0], float(floor.under(scene.focus[frame])[1]), carried[2]
            draw_scene(self.canvas, scene, frame, self.ghost if frame == self.frame else None, shown)

    def in_world(self, point: Sequence[float]) -> Floats:
        """From where the page says that the pointer is."""
        return np.subtract(point, self.shift)

    def _scrub(self, frame: int) -> None:
        self.play(0)
        self.go_to(frame)

    def _step(self, frames: int) -> None:
        self._scrub(self.frame + frames)

    def _toggle(self) -> None:
        self.play(0 if self.direction or self._is_live else 1)
