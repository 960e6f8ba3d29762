"""Which landmark each marker is on, by its label or by the user's map."""

# ruff: noqa: RUF012  (pydantic copies mutable defaults)

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cache
from typing import Literal

from kinograph.errors import suggest
from kinograph.toml_file import TomlFile
from kinograph.toml_tables import Table, checked
from kinograph_rig._body.parts import SIDES
from kinograph_rig._markers.landmarks import LANDMARKS, MIDDLE, MIDDLE_SEGMENTS, SIDED, SIDED_SEGMENTS

_LONGEST_SUBJECT = 80  # Characters.
_JOINTS = {
    "trochanter": "hip",
    "knee": "knee",
    "ankle": "ankle",
    "shoulder": "shoulder",
    "elbow": "elbow",
    "wrist": "wrist",
}


class _Map(Table):
    format: Literal[1] = 1
    ignore: list[str] = []
    markers: dict[str, str] = {}


def recognise(
    labels: Sequence[str], map_file: str | os.PathLike[str] | None = None, remarks: list[str] | None = None
) -> dict[int, str | None]:
    """The landmark or segment of each marker that is not to be ignored, by its number. None if it is unknown."""
    plain = [label.lower() for label in labels]
    bare = _without_subject(plain)
    names = dict(enumerate(_landmark(short) or _landmark(label) for short, label in zip(bare, plain, strict=True)))
    # Hips and no pelvis: these are the joints' centres, as found in video, and no markers on the skin.
    if "left_trochanter" in names.values() and not any(n and LANDMARKS[n].link == "pelvis" for n in names.values()):
        centres = {f"{side}_{skin}": f"{side}_{joint}_centre" for side in SIDES for skin, joint in _JOINTS.items()}
        names = {number: centres.get(name or "", name) for number, name in names.items()}
    if map_file is None:
        return names

    file = TomlFile.read(map_file)
    says = checked(file, _Map)
    for label, name in says.markers.items():
        if name not in LANDMARKS:
            raise file.error(
                f'"{name}" is neither a landmark nor a segment. {suggest(name, LANDMARKS)}', "markers", label
            )
    given = {_key(label): name for label, name in says.markers.items()}
    present = {*plain, *bare}
    if remarks is not None and (absent := [label for label in says.markers if _key(label) not in present]):
        listed = ", ".join(absent[:6]) + ", ..." * (len(absent) > 6)
        remarks.append(f"The map names markers that this clip lacks: {listed}.")

    def is_ignored(label: str) -> bool:
        return any(label == pattern or fnmatchcase(label, pattern) for pattern in map(_key, says.ignore))

    return {
        number: given.get(label) or given.get(short) or names[number]
        for number, (label, short) in enumerate(zip(plain, bare, strict=True))
        if not (is_ignored(label) or is_ignored(short))
    }


def _key(label: str) -> str:
    return label.rpartition(":")[2].strip().lower()


def _without_subject(labels: list[str]) -> list[str]:
    """Without what most begin or end with, as in Q_LKneeOut, Ann.LASI or LASI_01, if more landmarks are then known."""
    heads, tails = _shared_heads(labels), _shared_heads([label[::-1] for label in labels])
    spellings = [[label.removeprefix(head) for label in labels] for head in heads]
    spellings += [[label.removesuffix(tail[::-1]) for label in labels] for tail in tails[1:]]
    best = max(spellings, key=lambda spelling: len(set(map(_landmark, spelling)) - {None}))
    return [label.strip("_-.|/ ") for label in best]


def _shared_heads(labels: list[str]) -> list[str]:
    """The beginnings that most labels share, from the empty one to the longest."""
    heads = [""]
    for size in range(1, _LONGEST_SUBJECT):
        counts = Counter(label[:size] for label in labels if len(label) > size)
        if not counts or counts.most_common(1)[0][1] <= max(0.6 * len(labels), 1):
            break
        heads.append(counts.most_common(1)[0][0])
    return heads


def _landmark(label: str) -> str | None:
    key, known = re.sub(r"[\W_]|study$", "", label), _aliases()
    # A final v marks a virtual marker, which was rebuilt from a cluster.
    if name := known.get(key) or known.get(key.removesuffix("v")):
        return name
    for name, segment in MIDDLE_SEGMENTS.items():
        if key.startswith(tuple(segment.aliases.split())):
            return name
    for side in SIDES:
        if found := re.fullmatch(f"(?:{side}|{side[0]})(.+)", key):
            for name, segment in SIDED_SEGMENTS.items():
                if found[1].startswith(tuple(segment.aliases.split())) and not found[1].startswith("thumb"):
                    return f"{side}_{name}"
    return None


@cache
def _aliases() -> dict[str, str]:
    """Where two spellings clash, the side in front is the likelier."""
    known: dict[str, str] = {}
    for form in "{}?", "?{}":
        for name, landmark in SIDED.items():
            for alias in name.replace("_", ""), *landmark.aliases.split():
                pattern = alias if "?" in alias else form.format(alias)
                known |= {pattern.replace("?", mark): f"{side}_{name}" for side in SIDES for mark in (side, side[0])}
    return known | {alias: key for key, at in MIDDLE.items() for alias in (key.replace("_", ""), *at.aliases.split())}
