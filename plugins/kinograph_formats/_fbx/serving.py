"""The child process's main loop. Only this process imports ufbx."""

from __future__ import annotations

import contextlib
import faulthandler
import gc
import os
import signal
import sys
from functools import partial
from pathlib import Path
from typing import Any

from kinograph import InputError
from kinograph_formats._fbx import loading
from kinograph_formats._fbx.nodes import node_kinds, posable, sample_nodes
from kinograph_formats._fbx.surfaces import material_textures, surfaces
from kinograph_formats._fbx.takes import chosen_take, takes
from kinograph_formats._fbx.wire import receive, send

_MOST_BYTES_HELD = 200e6


def _answer(job: str, path: str, take: str | None, patience: float) -> Any:
    # This timer's thread needs no interpreter lock, so it ends a loop inside ufbx too, even if the parent has gone.
    alive = partial(faulthandler.dump_traceback_later, patience, exit=True)
    alive()
    scene = loading.load(Path(path), ignore_geometry=job == "takes", ignore_embedded=job == "takes")
    kinds = node_kinds(scene)
    if job == "takes":
        return list(takes(scene, posable(scene, kinds)))
    chosen = chosen_take(scene, posable(scene, kinds), take)
    return {
        "take": chosen.name,
        "start": float(chosen.times[0]),
        "frame_count": len(chosen.times),
        "fps": chosen.fps,
        "remarks": chosen.remarks,
        "unit": scene.settings.unit_meters,
        "axes": [int(axis) for axis in scene.settings.axes],
        **sample_nodes(scene, kinds, chosen, alive),
        "surfaces": surfaces(scene, chosen, alive),
        "textures": material_textures(scene),
    }


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints stays out of the replies.
    while True:
        request, is_spent = receive(sys.stdin.buffer), False
        try:
            reply = {"result": _answer(**request)}
        except InputError as fault:
            reply = {"fault": fault.cause, "line": fault.line}
        except Exception as fault:
            reply, is_spent = {"fault": f"ufbx cannot read this file ({fault!r}).", "line": None}, True
        faulthandler.cancel_dump_traceback_later()
        send(replies, reply | {"is_spent": is_spent or loading.bytes_held() > _MOST_BYTES_HELD})


if __name__ == "__main__":
    gc.disable()  # See `loading`.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with contextlib.suppress(EOFError, OSError):
        _serve()
    os._exit(0)
