"""What the child process answers. Only this process imports ufbx."""

from __future__ import annotations

import gc
from collections.abc import Callable
from pathlib import Path
from typing import Any

from kinograph_formats._fbx import loading
from kinograph_formats._fbx.nodes import node_kinds, posable, sample_nodes
from kinograph_formats._fbx.surfaces import material_textures, surfaces
from kinograph_formats._fbx.takes import chosen_take, takes
from kinograph_formats._isolated.answering import serve

_MOST_BYTES_HELD = 200e6


def _answer(path: Path, alive: Callable[[], None], job: str, take: str | None = None) -> Any:
    scene = loading.load(path, ignore_geometry=job == "takes", ignore_embedded=job == "takes")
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


if __name__ == "__main__":
    gc.disable()  # See `loading`.
    serve(_answer, lambda: loading.bytes_held() > _MOST_BYTES_HELD)
