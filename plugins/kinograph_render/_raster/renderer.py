"""The handle on the child process that draws. VTK can take its interpreter down, so this one never imports it."""

from __future__ import annotations

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import threading
from typing import NamedTuple

from kinograph import Unavailable
from kinograph.host import start_python
from kinograph_render._raster.camera import Camera
from kinograph_render._raster.meshes import Mesh

_COMMAND = ["-m", "kinograph_render._raster.child"]
_PATIENCE = 60.0
"""Seconds to start, or to draw one layer."""
_WINDOW_VARIABLE = "VTK_DEFAULT_OPENGL_WINDOW"
_ADVICE = (
    "On Debian or Ubuntu: apt install libegl1 libgl1-mesa-dri (or libosmesa6). "
    "On Fedora: dnf install mesa-libEGL mesa-dri-drivers."
    if sys.platform == "linux"
    else "Install a graphics driver with OpenGL 3.2, or Mesa's OSMesa library."
)


class Layer(NamedTuple):
    """Meshes to draw alone on a clear background, one for each texture. Points are relative to the camera's target.

    Attributes:
        lit: False draws flat colours, which is enough for an outline.
        box: The left, top, width and height of the part of the camera's picture to draw.
        size: The pixels to draw it in.
        is_closed: Whether the backs of faces can be left out, as no hole shows them.
    """

    meshes: list[Mesh]
    camera: Camera
    lit: bool
    box: tuple[int, int, int, int]
    size: tuple[int, int]
    is_closed: bool


class _ChildError(Exception):
    """Says how the child ended."""


class _Child:
    def __init__(self, environment: dict[str, str]) -> None:
        self.owner = os.getpid()
        self.hung = False
        log = None if os.environ.get("KINOGRAPH_RENDER_LOG") else subprocess.DEVNULL
        self._process = start_python(_COMMAND, environment, stderr=log)

    def exchange(self, request: bytes, reply_size: int) -> bytes:
        """Any failure ends the child, since its replies would be out of step from then on."""
        assert self._process.stdin and self._process.stdout
        watchdog, reply = threading.Timer(_PATIENCE, self._give_up), b""
        watchdog.start()
        try:
            with contextlib.suppress(OSError):
                self._process.stdin.write(request)
                self._process.stdin.flush()
                reply = self._process.stdout.read(reply_size)
        finally:
            watchdog.cancel()
            if len(reply) < reply_size:
                self.close()
        if len(reply) < reply_size:
            raise _ChildError(f"did not answer in {_PATIENCE:g} s" if self.hung else "crashed")
        return reply

    @property
    def usable(self) -> bool:
        return self.owner == os.getpid() and self._process.poll() is None

    def close(self) -> None:
        if self.owner == os.getpid():  # A fork leaves its parent's child alone.
            self._process.kill()
            with contextlib.suppress(OSError), self._process:
                self._process.wait()

    def _give_up(self) -> None:
        self.hung = True
        self._process.kill()


class Renderer:
    """Starts its child on first use. If that fails it does not try again, so a library of clips waits only once."""

    def __init__(self) -> None:
        self._child: _Child | None = None
        self._refusal = ""
        self._lock = threading.Lock()

    def draw(self, layer: Layer) -> bytes:
        """RGBA rows from the top, with the colours multiplied by alpha."""
        with self._lock:
            if self._child is None or not self._child.usable:
                self.close()
                self._child = self._start()
            try:
                return self._child.exchange(pickle.dumps(layer), 4 * layer.size[0] * layer.size[1])
            except _ChildError as fault:
                raise Unavailable(f"A picture was left out: the renderer {fault} while drawing it.") from None

    def close(self) -> None:
        if self._child:
            self._child.close()
        self._child = None

    def _start(self) -> _Child:
        attempts: list[dict[str, str]] = [{}]
        if sys.platform == "linux" and _WINDOW_VARIABLE not in os.environ:
            attempts.append({_WINDOW_VARIABLE: "vtkOSOpenGLRenderWindow"})  # A broken EGL hides a working OSMesa.
        while not self._refusal:
            child = _Child(attempts.pop(0))
            try:
                child.exchange(b"", 1)
                return child
            except _ChildError as fault:
                if not attempts:
                    self._refusal = f"No 3D pictures or video: OpenGL did not start (the renderer {fault}). {_ADVICE}"
        raise Unavailable(self._refusal)


RENDERER = Renderer()
atexit.register(RENDERER.close)
