"""Parsing an ASF file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from kinograph import InputError, limits
from kinograph.errors import suggest
from kinograph_formats._numbers import LARGEST, number_in

DEGREE = math.pi / 180
_DOFS = ("tx", "ty", "tz", "rx", "ry", "rz", "l")
_ANGLES = {"deg": DEGREE, "rad": 1.0}
_COUNTS = {"direction": 3, "position": 3, "orientation": 3, "axis": 3, "length": 1}


@dataclass(eq=False)
class Bone:
    """For the root, `direction` is its position and `axis` its orientation. `order` and `dofs` list the first first."""

    name: str = ""
    direction: list[float] | None = None
    length: float | None = None
    axis: list[float] = field(default_factory=lambda: [0.0] * 3)
    order: str = "xyz"
    dofs: list[str] = field(default_factory=list)
    parent: Bone | None = field(default=None, repr=False)
    children: list[Bone] = field(default_factory=list, repr=False)


@dataclass
class Asf:
    """`length` is the file's units to an inch, and `angle` its unit in radians."""

    root: Bone
    length: float = 1.0
    angle: float = DEGREE


def parse_asf(text: str, file: str) -> Asf:
    return _Parser(file).parse(text)


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    """The words of each, and the line on which it begins."""
    start, held, is_keyed = 0, list[str](), False
    for number, line in enumerate(text.split("\n"), 1):
        if not (words := re.sub(r"[(),]", " ", line.partition("#")[0]).split()):
            continue
        if is_keyed and _runs_on(held, words):
            held += words
            continue
        if held:
            yield start, held
        start, held = number, words
        if words[0].startswith(":"):
            is_keyed = words[0].lower() in (":units", ":root", ":bonedata")
    if held:
        yield start, held


def _runs_on(held: list[str], words: list[str]) -> bool:
    """Whether a line is the wrapped rest of the statement before it."""
    key, first = held[0].lower(), words[0].lower()
    if key in ("dof", "order"):
        return first in _DOFS
    if key == "axis" and sorted(first) == list("xyz"):
        return len(held) in (1, 4)
    return len(held) <= _COUNTS.get(key, 0) and first[0] in "+-.0123456789"


class _Parser:
    def __init__(self, file: str) -> None:
        self.file, self.line = file, 0
        self.asf = Asf(Bone("root", [0.0] * 3, dofs=list(_DOFS[:6])))
        self.bones = {"root": self.asf.root}
        self.any_case = dict(self.bones)
        self.open: Bone | None = None

    def parse(self, text: str) -> Asf:
        # The format counts a comma as white space, but some locales write it for the point.
        if len(re.findall(r"\d,\d", text)) > len(re.findall(r"\d\.\d", text)) + len(re.findall(r"\(", text)):
            text = re.sub(r"(?<=\d),(?=\d)", ".", text)
        sections = {":units": self._units, ":root": self._root, ":bonedata": self._bone, ":hierarchy": self._family}
        section, seen = "", set[str]()
        for number, words in _statements(text):
            self.line = number
            if words[0].startswith(":"):
                self._require_closed()
                seen.add(section := words.pop(0).lower())
            elif not section:
                raise self._error(f"expected a section of an ASF file, such as :version, but found {words[0][:40]!r}")
            if words and section in sections:
                sections[section](words)
        self._require_closed()
        if not seen & {":root", ":bonedata"}:
            raise self._error("the file is empty or cut short: it has no :root and no :bonedata")
        reached = [self.asf.root]
        for bone in reached:
            reached += bone.children
        if loose := sorted(self.bones.keys() - {bone.name for bone in reached}):
            raise self._error(f':hierarchy does not join "{loose[0]}" to the root. Is the file cut short?')
        return self.asf

    def _units(self, words: list[str]) -> None:
        if words[0].lower() == "length":
            (self.asf.length,) = self._numbers(words, 1)
            if not 1e-9 < self.asf.length < 1e7:
                raise self._error(f"the unit of length must be positive, but is {words[1]}")
        elif words[0].lower() == "angle":
            if (unit := "".join(words[1:2])[:3].lower()) not in _ANGLES:
                raise self._error(f'the unit of angle must be deg or rad, but is "{" ".join(words[1:])}"')
            self.asf.angle = _ANGLES[unit]

    def _root(self, words: list[str]) -> None:
        root, key = self.asf.root, words[0].lower()
        if key == "order":
            root.dofs = self._dofs(words[1:], _DOFS[:6])
        elif key == "axis":
            root.order = self._order(words[1:])
        elif key == "position":
            root.direction = self._numbers(words, 3)
        elif key == "orientation":
            root.axis = self._numbers(words, 3)

    def _bone(self, words: list[str]) -> None:
        """Ids, limits and masses say nothing of the motion, so their lines are passed over."""
        bone, key = self.open, words[0].lower()
        if key == "begin":
            self._require_closed()
            self.open = Bone()
            if words[1:] and words[1].lower() in ("name", "dof", *_COUNTS):
                self._bone(words[1:])
        elif bone is None:
            raise self._error(f'"{words[0]}" stands outside any bone\'s "begin" and "end"')
        elif key == "name":
            bone.name = " ".join(words[1:])
            limits.NAME.check(len(bone.name), self.file, self.line)
        elif key == "direction":
            bone.direction = self._numbers(words, 3)
        elif key == "length":
            (bone.length,) = self._numbers(words, 1)
        elif key == "axis":
            bone.axis, bone.order = self._numbers(words[:4], 3), self._order(words[4:])
        elif key == "dof":
            bone.dofs = self._dofs(words[1:], _DOFS)
        elif key == "end":
            if not bone.name or " " in bone.name or bone.direction is None or bone.length is None:
                raise self._error(f'the bone "{bone.name}" needs a name of one word, a direction and a length')
            if self.bones.setdefault(bone.name, bone) is not bone:
                raise self._error(f'there is already a bone called "{bone.name}"')
            limits.JOINTS.check(len(self.bones), self.file, self.line)
            self.any_case.setdefault(bone.name.lower(), bone)
            self.open = None

    def _family(self, words: list[str]) -> None:
        if len(words) == 1 and words[0].lower() in ("begin", "end"):
            return
        parent, *children = map(self._named, words)
        for child in children:
            if child.parent or child is self.asf.root:
                raise self._error(f'"{child.name}" cannot hang from "{parent.name}": it has its place already')
            child.parent = parent
            parent.children.append(child)

    def _named(self, word: str) -> Bone:
        if (bone := self.bones.get(word) or self.any_case.get(word.lower())) is None:
            raise self._error(f':bonedata has no bone "{word}". {suggest(word, self.bones)}')
        return bone

    def _dofs(self, words: list[str], allowed: tuple[str, ...]) -> list[str]:
        dofs = [word.lower() for word in words]
        if len(set(dofs) & set(allowed)) != len(dofs):
            raise self._error(f'expected some of {" ".join(allowed)}, each once, but found "{" ".join(words)}"')
        return dofs

    def _order(self, words: list[str]) -> str:
        if sorted(order := "".join(words).lower() or "xyz") != list("xyz"):
            raise self._error(f'"{" ".join(words)}" is not an order of axes, such as XYZ')
        return order

    def _numbers(self, words: list[str], count: int) -> list[float]:
        if len(values := list(map(number_in, words[1:]))) == count and all(abs(value) < LARGEST for value in values):
            return values
        raise self._error(f'{words[0]} needs {count} number{"s" * (count > 1)}, but has "{" ".join(words[1:])}"')

    def _require_closed(self) -> None:
        if self.open:
            raise self._error(f'the bone "{self.open.name}" has no "end". Is the file cut short?')

    def _error(self, cause: str) -> InputError:
        return InputError(cause, self.file, self.line or None)
