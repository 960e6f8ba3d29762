"""What joint names hint at. Geometry decides; these only settle close calls."""

from __future__ import annotations

import re

_HINTS = {
    "thigh": r"thigh|up(per)?leg|legup|femur|hip(?!joint)",
    "shank": r"knee|shin|calf|shank|tibia|lo(w|wer)?leg|(?<!up)(?<!upper)leg$",
    "foot": r"foot|ankle",
    "upper_arm": r"up(per)?arm|humerus|shldr|(?<!fore)(?<!lo)(?<!low)(?<!lower)arm$",
    "forearm": r"forearm|elbow|lo(w|wer)?arm|radius",
    "hand": r"wrist|hand(?!.*(index|mid|ring|pinky|little|thumb|end|tip))",
    "head": r"head(?!.*(end|top|tip|nub))",
    "neck": r"head|neck",
    "index": r"index",
    "little": r"pinky|little",
}
_HELPER_WORDS = {"twist", "roll", "ik", "pole", "target", "ctrl", "control", "helper", "share", "prop", "weapon"}
_HELPER_WORDS |= {"armor", "armour", "footsteps", "camera", "attach", "socket", "dummy", "rigmesh"}
_SIDES = {"left": "left", "l": "left", "lf": "left", "right": "right", "r": "right", "rt": "right"}


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name.rpartition(":")[2])]


def suggests(name: str, part: str) -> bool:
    bare = "".join(word for word in _words(name) if word not in _SIDES)
    return not is_helper(name) and not bare.endswith("tip") and re.search(_HINTS[part], bare) is not None


def is_helper(name: str) -> bool:
    return not _HELPER_WORDS.isdisjoint(_words(name))


def side_of(name: str) -> str | None:
    return next((_SIDES[word] for word in _words(name) if word in _SIDES), None)
