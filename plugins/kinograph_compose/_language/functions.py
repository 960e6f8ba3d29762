"""The language's functions. A Python function's signature says what it takes, and its docstring is its help."""

from __future__ import annotations

import inspect
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

from kinograph import InputError
from kinograph.errors import suggest
from kinograph_compose._language.unit import MotionUnit

_KINDS = {MotionUnit: "a motion", float: "a number", int: "a whole number", str: "quoted text", bool: "true or false"}


class Argument(NamedTuple):
    value: object
    place: Any
    """Where it was written."""


class ArgumentError(InputError):
    def __init__(self, cause: str, argument: Argument) -> None:
        super().__init__(cause)
        self.place = argument.place


@dataclass(frozen=True)
class Function:
    """One that works on a motion takes it first or last. Given none, it keeps its arguments for a later call."""

    name: str
    python: Callable[..., object]
    kept: tuple[object, ...] = ()
    kept_by_name: Mapping[str, object] = field(default_factory=dict)

    @property
    def usage(self) -> str:
        """Such as ``affine(start, duration, motion)``."""
        parameters = _declared(self.python)[0].parameters.values()
        named = [f"{p.name}=" for p in parameters if p.kind is p.KEYWORD_ONLY]
        plain = [p.name + "..." * (p.kind is p.VAR_POSITIONAL) for p in parameters if p.kind is not p.KEYWORD_ONLY]
        plain = [*plain[1:], "motion"] if self._has_subject else plain
        return f"{self.name}({', '.join(plain + named)})"

    @property
    def about(self) -> str:
        return inspect.getdoc(self.python) or ""

    @property
    def _has_subject(self) -> bool:
        return next(iter(_declared(self.python)[0].parameters), None) in ("self", "motion")

    def call(self, given: list[Argument], named: dict[str, Argument], place: object) -> object:
        subject = []
        if self._has_subject and given and isinstance(given[0].value, MotionUnit):
            subject, given = given[:1], given[1:]
        elif self._has_subject and given and isinstance(given[-1].value, MotionUnit):
            subject, given = given[-1:], given[:-1]
        given = [Argument(value, place) for value in self.kept] + given
        named = {name: Argument(value, place) for name, value in self.kept_by_name.items()} | named
        if self._has_subject and not subject:
            self._checked([Argument(None, place), *given], named, is_whole=False)
            values = {name: argument.value for name, argument in named.items()}
            return replace(self, kept=tuple(argument.value for argument in given), kept_by_name=values)
        bound = self._checked(subject + given, named, is_whole=True)
        return self.python(*bound.args, **bound.kwargs)

    def _checked(self, given: list[Argument], named: dict[str, Argument], *, is_whole: bool) -> inspect.BoundArguments:
        signature, hints = _declared(self.python)
        names = list(signature.parameters)[self._has_subject :]
        for name in (name for name in named if name not in names):
            raise ArgumentError(f'{self.name} has no argument "{name}". {suggest(name, names)}', named[name])
        try:
            bound = (signature.bind if is_whole else signature.bind_partial)(*given, **named)
        except TypeError as fault:
            numbers = sum(isinstance(each.value, float) and each.value.is_integer() for each in given)
            hint = ", with a point for decimals, as in 0.5" * (numbers > 1 and "too many" in str(fault))
            raise InputError(f"{fault}. Write {self.usage}{hint}") from None
        for name, found in bound.arguments.items():
            if isinstance(found, Argument):
                is_subject = self._has_subject and name not in names
                bound.arguments[name] = found.value if is_subject else self._converted(name, found, hints[name])
            else:
                bound.arguments[name] = tuple(self._converted(name, each, hints[name]) for each in found)
        return bound

    def _converted(self, name: str, argument: Argument, hint: Any) -> object:
        value, kinds = argument.value, typing.get_args(hint) or (hint,)
        if int in kinds and isinstance(value, float) and value.is_integer():
            return int(value)
        if type(value) in kinds:
            return value
        wanted = " or ".join(_KINDS[kind] for kind in kinds if kind in _KINDS)
        found = f"{value:g}" if isinstance(value, float) else kind_of(value)
        raise ArgumentError(f"{name} must be {wanted}, not {found}. Write {self.usage}", argument)


@lru_cache(maxsize=128)
def _declared(python: Callable[..., object]) -> tuple[inspect.Signature, dict[str, Any]]:
    return inspect.signature(python), typing.get_type_hints(python)


def kind_of(value: object) -> str:
    if isinstance(value, Function):
        return f"the function {value.name}, which has not been given its motion"
    return "a list of clips" if isinstance(value, tuple) else _KINDS.get(type(value), "nothing")


def concatenate(*pieces: MotionUnit | float, gap: float = 0.0) -> MotionUnit:
    """Put motions one after another, `gap` seconds apart. A number between two motions is the gap there."""
    if not pieces or not isinstance(pieces[0], MotionUnit):
        raise InputError("concatenate begins with a motion")
    return pieces[0].concatenate(*pieces[1:], gap=gap)


def start(motion: MotionUnit) -> float:
    """When the motion starts, in seconds."""
    return motion.start


def end(motion: MotionUnit) -> float:
    """When its last frame ends."""
    return motion.end


def duration(motion: MotionUnit) -> float:
    """From its start to its end."""
    return motion.duration


def least(number: float, *others: float) -> float:
    """The least of some numbers."""
    return min((number, *others))


def greatest(number: float, *others: float) -> float:
    """The greatest of some numbers."""
    return max((number, *others))


def built_in() -> dict[str, Function]:
    methods = "affine shift clip clip_in_place insert delete select without resolve cyclify mirror move"
    found: dict[str, Callable[..., object]] = {"SP": MotionUnit.sp}
    found |= {name: getattr(MotionUnit, name) for name in methods.split()}
    found |= {each.__name__: each for each in (concatenate, start, end, duration)} | {"min": least, "max": greatest}
    return {name: Function(name, python) for name, python in found.items()}
