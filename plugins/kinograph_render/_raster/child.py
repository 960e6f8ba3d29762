"""The process that owns OpenGL. It draws each layer that arrives on its input, and ends when that input closes."""

from __future__ import annotations

import io
import math
import os
import pickle
import queue
import signal
import sys
import threading
from typing import Any

import numpy as np

from kinograph_render._raster.renderer import Layer

# Each light's direction in the camera's axes, and its strength: key, fill and rim.
_LIGHTS = ((0.4, 0.65, 0.8), 0.62), ((-0.7, -0.1, 0.7), 0.22), ((-0.6, 0.6, -0.6), 0.3)
_SLACK = 48
_TEXTURES_KEPT = 16


class _Stage:
    """One window, and one actor for each texture, serve every layer, so that shaders are compiled once."""

    def __init__(self) -> None:
        import pyvista

        self._pyvista: Any = pyvista
        self._plotter = self._pyvista.Plotter(off_screen=True, lighting="none", window_size=[32, 32])
        self._plotter.set_background("black")
        self._plotter.render_window.SetMultiSamples(0)
        for direction, strength in _LIGHTS:
            light = pyvista.Light(light_type="camera light", intensity=strength)
            light.position, light.focal_point = direction, (0, 0, 0)
            self._plotter.add_light(light)
        self._actors = {b"": self._new_actor(b"")}
        self._plotter.show(auto_close=False)
        if not any(self._read(32, 32)):
            sys.exit("OpenGL drew nothing")

    def draw(self, layer: Layer) -> bytes:
        """RGBA rows from the top, with the colours multiplied by alpha."""
        wanted = {mesh.texture for mesh in layer.meshes}
        for texture, (_, actor) in list(self._actors.items()):
            actor.visibility = texture in wanted
            if layer.lit and texture and texture not in wanted and len(self._actors) > _TEXTURES_KEPT:
                self._plotter.remove_actor(self._actors.pop(texture)[1], reset_camera=False, render=False)
        for mesh in layer.meshes:
            if mesh.texture not in self._actors:
                self._actors[mesh.texture] = self._new_actor(mesh.texture)
            shown, actor = self._actors[mesh.texture]
            surface = self._pyvista.PolyData.from_regular_faces(mesh.points, mesh.triangles)
            surface.point_data.active_normals = mesh.normals
            surface.point_data["colours"] = mesh.colours
            if mesh.uvs is not None:  # VTK counts from the bottom.
                surface.active_texture_coordinates = np.column_stack([mesh.uvs[:, 0], 1 - mesh.uvs[:, 1]])
            shown.copy_from(surface, deep=False)
            actor.prop.lighting = layer.lit
            actor.prop.culling = "back" if layer.is_closed else "none"
        self._fit_window(*layer.size)
        self._aim(layer)
        self._plotter.render_window.Render()
        return self._read(*layer.size)

    def _new_actor(self, texture: bytes) -> tuple[Any, Any]:
        """A surface to fill, and the actor that shows it."""
        surface = self._pyvista.Sphere()
        surface.point_data["colours"] = np.full((surface.n_points, 3), 255, dtype=np.uint8)
        shading = {"ambient": 0.36, "diffuse": 1.0, "specular": 0.1, "specular_power": 18}
        actor = self._plotter.add_mesh(surface, scalars="colours", rgb=True, render=False, **shading)
        actor.prop.interpolation = "phong"
        if texture:
            from PIL import Image

            actor.texture = self._pyvista.Texture(np.array(Image.open(io.BytesIO(texture)).convert("RGB")))
            actor.texture.interpolate = actor.texture.mipmap = actor.texture.repeat = True
        return surface, actor

    def _fit_window(self, width: int, height: int) -> None:
        """Resizing is slow, and so is a window that is much too large. A layer uses the lower left corner."""
        window = self._plotter.render_window
        wide, high = window.GetSize()
        if width > wide or height > high or wide * high > 3 * (width + _SLACK) * (height + _SLACK):
            window.SetSize(width + _SLACK, height + _SLACK)

    def _aim(self, layer: Layer) -> None:
        camera, (left, top, width, height) = layer.camera, layer.box
        wide, high = self._plotter.render_window.GetSize()
        half_width, half_height = width / layer.size[0] * wide / 2, height / layer.size[1] * high / 2
        lens = self._plotter.camera
        lens.position, lens.focal_point, lens.up = camera.axes[2] * camera.distance, (0, 0, 0), camera.axes[1]
        lens.view_angle = math.degrees(2 * math.atan(half_height / camera.zoom / camera.distance))
        lens.clipping_range = 0.2 * camera.distance, 3 * camera.distance
        lens.SetWindowCenter(
            (left - camera.width / 2) / half_width + 1, (camera.height / 2 - top - height) / half_height + 1
        )

    def _read(self, width: int, height: int) -> bytes:
        # Plotter.screenshot would render a second time.
        pixels = self._pyvista.convert_array(np.zeros((width * height, 4), dtype=np.uint8), deep=True)
        self._plotter.render_window.GetRGBACharPixelData(0, 0, width - 1, height - 1, 1, pixels, 0)
        return bytes(self._pyvista.convert_array(pixels).reshape(height, width, 4)[::-1].tobytes())


def _listen(layers: queue.SimpleQueue[Layer]) -> None:
    try:
        while True:
            layers.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)  # The parent has finished or died, perhaps in the middle of a picture.


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # VTK crashes where there is no OpenGL.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Drivers print to the standard output.
    stage = _Stage()
    layers: queue.SimpleQueue[Layer] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(layers,), daemon=True).start()
    reply = b"\1"
    while True:
        replies.write(reply)
        replies.flush()
        reply = stage.draw(layers.get())


if __name__ == "__main__":
    _serve()
