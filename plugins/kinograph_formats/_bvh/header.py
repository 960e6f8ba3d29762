"""Parsing a BVH file up to its first frame."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from kinograph import InputError, limits
from kinograph_formats._numbers import LARGEST, number_in

CHANNELS = {f"{axis}{kind}".lower(): f"{axis}{kind}" for axis in "XYZ" for kind in ("position", "rotation", "scale")}

_WORD = r"[^\s{}]+"
_STATEMENT = re.compile(
    rf"""\s*+(?:
        (?P<joint>(?P<keyword>ROOT|JOINT|END[ \t]*SITE|END)\b[ \t]*+
            (?P<name>(?:[^\S\n]*+\S){{0,{limits.NAME.most}}}?)\s*+\{{(?=\s*+(?:OFFSET|CHANNELS|\}})))
        | (?P<offset>OFFSET\s+(?P<x>{_WORD})\s+(?P<y>{_WORD})\s+(?P<z>{_WORD}))
        | (?P<channels>CHANNELS\s+(?P<count>\d{{1,3}})(?P<kinds>(?:\s++[XYZ]{_WORD})*+))
        | (?P<close>\}})
        | (?P<motion>MOTION\b)
        | (?P<ignored>HIERARCHY\b|(?:\#|//).*)
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_FRAMES = re.compile(r"\s*+FRAMES\s*+:?\s*+(\S+)", re.IGNORECASE)
_FRAME_TIME = re.compile(r"\s*+FRAME\s*+TIME\s*+:?\s*+(\S+)", re.IGNORECASE)


@dataclass
class Joint:
    name: str
    parent: int
    is_end_site: bool
    offset: tuple[float, ...] | None = None
    channels: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Header:
    """`end` is where the frames begin in the text, and `end_line` the number of that line."""

    joints: list[Joint]
    frames: int
    frame_time: float
    end: int
    end_line: int


def parse_header(text: str, file: str) -> Header:
    return _Parser(text, file).header()


class _Parser:
    def __init__(self, text: str, file: str) -> None:
        self.text, self.file, self.at = text, file, 0
        self.joints: list[Joint] = []
        self.current = -1

    def header(self) -> Header:
        while (found := self._take(_STATEMENT)).lastgroup != "motion":
            if found.lastgroup == "joint":
                self._open(found["keyword"].upper(), found["name"])
            elif found.lastgroup != "ignored":
                self._describe(found)
        if self.current >= 0:
            raise self._error(f'MOTION begins before the "}}" that closes "{self.joints[self.current].name}"')
        if not any(joint.channels for joint in self.joints):
            raise self._error("no joint has any CHANNELS, so there is no motion")
        frames = self._number(self._take(_FRAMES, '"Frames:"')[1])
        frame_time = self._number(self._take(_FRAME_TIME, '"Frame Time:"')[1])
        return Header(self.joints, int(frames), frame_time, self.at, self._line())

    def _open(self, keyword: str, name: str) -> None:
        is_end_site = keyword.startswith("END")
        if self.current < 0 and is_end_site:
            raise self._error("an End Site stands outside any joint")
        if len(name) > limits.NAME.most:
            raise self._error(limits.NAME.cause(len(name)))
        name = f"{self.joints[self.current].name} tip" if is_end_site else name
        self.joints.append(Joint(name, self.current, is_end_site))
        self.current = len(self.joints) - 1
        if len(self.joints) > limits.JOINTS.most:
            raise self._error(limits.JOINTS.cause(len(self.joints)))

    def _describe(self, found: re.Match[str]) -> None:
        if self.current < 0:
            raise self._error(f'"{found[0].split()[0]}" stands outside any joint: is there a "}}" too many above?')
        joint = self.joints[self.current]
        if found.lastgroup == "close":
            if joint.offset is None:
                raise self._error(f'"{joint.name}" ends without an OFFSET')
            self.current = joint.parent
        elif found.lastgroup == "offset":
            joint.offset = tuple(map(self._number, found.group("x", "y", "z")))
        else:
            try:
                kinds = [CHANNELS[kind] for kind in found["kinds"].lower().split()]
            except KeyError as unknown:
                raise self._error(f"{unknown} is not a channel. Channels are like Xposition or Zrotation") from None
            if len(kinds) != int(found["count"]):
                raise self._error(f'"{joint.name}" declares {found["count"]} channels, but names {len(kinds)}')
            if joint.channels or joint is not self.joints[-1]:
                raise self._error(f'"{joint.name}" must have one CHANNELS line, before its children')
            joint.channels = kinds

    def _expected(self) -> str:
        if self.current >= 0:
            return 'OFFSET with three numbers, CHANNELS, JOINT or End Site with its "{", or "}"'
        return "MOTION" if self.joints else 'a BVH file\'s HIERARCHY and ROOT with its "{"'

    def _take(self, pattern: re.Pattern[str], expected: str = "") -> re.Match[str]:
        if found := pattern.match(self.text, self.at):
            self.at = found.end()
            return found
        expected = expected or self._expected()
        rest = re.compile(r"\S.{0,40}").search(self.text, self.at)
        if rest is None:
            raise self._error(f"the file is {'cut short' if self.at else 'empty'}: expected {expected}")
        self.at = rest.start()
        raise self._error(f"expected {expected}, but found {rest[0].strip()!r}")

    def _number(self, word: str) -> float:
        if abs(value := number_in(word)) < LARGEST:
            return value
        raise self._error(f'"{word[:40]}" is not a usable number')

    def _line(self) -> int:
        return self.text.count("\n", 0, self.at) + 1

    def _error(self, cause: str) -> InputError:
        return InputError(cause, self.file, self._line())
