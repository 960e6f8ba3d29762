"""Reading C3D through ezc3d: the markers among its points, and its force plates."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from kinograph.model import Bools, GroundForces
from kinograph_formats._isolated.asking import Library
from kinograph_formats._markers.c3d_layout import checked_parameters
from kinograph_formats._markers.recording import Recording

EZC3D = Library("the C3D library ezc3d", "kinograph_formats._markers.c3d_serving")
_OUTPUT_LISTS = "ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS", "MODELED_MARKERS"
_OUTPUT_NAME = re.compile(r"(Angles?|Forces?|Moments?|Powers?|GRF)$|Cent(re|er)Of(Mass|Pressure)|^(?i:com|cop)$")


def read_c3d(path: Path) -> Recording:
    file = EZC3D.ask(path, has_plates=any(checked_parameters(path).get("FORCE_PLATFORM:USED", ([], b""))[1]))
    group, points, fps, remarks = (file[key] for key in ("texts", "points", "fps", "remarks"))
    count = points.shape[1]
    labels, descriptions = ((_texts(group, name) + [""] * count)[:count] for name in ("LABELS", "DESCRIPTIONS"))
    real = ~_model_outputs(labels, group)
    # Motion Analysis cuts labels to four letters, and keeps the whole name as the description.
    repeats = Counter(labels)
    labels = [long if repeats[short] > 1 and long else short for short, long in zip(labels, descriptions, strict=True)]
    unit = "".join(_texts(group, "UNITS")[:1])
    start = file["first_frame"] / fps if fps > 0 else 0.0
    if not real.all():
        remarks.append(f"{(~real).sum()} of the {count} points are a model's outputs, and were left out.")
    return Recording(list(itertools.compress(labels, real)), points[:, real], fps, unit, start, _plates(file), remarks)


def _texts(group: Any, name: str) -> list[str]:
    """A list holds at most 255, and runs on in NAME2, NAME3 and so on."""
    names = itertools.takewhile(group.__contains__, (f"{name}{n if n > 1 else ''}" for n in itertools.count(1)))
    return [text for each in names for text in group[each]]


def _model_outputs(labels: list[str], group: Any) -> Bools:
    """Angles, forces and segment axes are stored as points too. Only some of them are listed as such."""
    lists = {*_OUTPUT_LISTS, *_texts(group, "TYPE_GROUPS")[::2]}
    listed, present = {label for name in lists for label in _texts(group, name)}, set(labels)

    def is_output(label: str) -> bool:
        axes = any(
            label.endswith(endings) and all(label[: -len(end)] + end in present for end in endings)
            for endings in (("O", "A", "L", "P"), ("_X", "_Y", "_Z"))
        )
        return axes or label in listed or bool(_OUTPUT_NAME.search(label.rpartition(":")[2]))

    outputs = np.array([is_output(label) for label in labels], dtype=bool)
    # A model appends its points to its subject's markers, so the rest of a long run of them are its own too.
    prefixes = np.array([label.rpartition(":")[0] for label in labels])
    for prefix in set(prefixes[outputs]):
        own = np.flatnonzero(prefixes == prefix)
        tail = own[outputs[own].argmax() :]
        if len(own) - len(tail) >= 30 and outputs[tail].mean() > 0.6:
            outputs[tail] = True
    return outputs


def _plates(file: Any) -> GroundForces | None:
    plates, rate = file["plates"], file["plate_rate"]
    if not plates or not plates[0]["force"].size or not rate > 0:
        return None
    forces, moments, corners = (
        np.nan_to_num([plate[key] for plate in plates], posinf=0, neginf=0).transpose(2, 0, 1)
        for key in ("force", "moment", "corners")
    )
    # ezc3d gives both in the laboratory's axes, with the moment about the middle of the plate's top.
    moments = moments + np.cross(corners.mean(axis=0), forces)
    names, times = tuple(str(n + 1) for n in range(len(plates))), np.arange(len(forces)) / rate
    return GroundForces(names, times, forces, moments, corners.swapaxes(0, 1))
