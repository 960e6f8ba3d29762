"""Running a script's statements."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from lark import Token

from kinograph import InputError, KinographError
from kinograph.errors import suggest
from kinograph_compose._language.functions import Argument, ArgumentError, Function, built_in, kind_of
from kinograph_compose._language.syntax import Script, ScriptError, Syntax
from kinograph_compose._language.unit import MotionUnit

_OPERATORS: dict[type, dict[str, Callable[[Any, Any], object]]] = {
    MotionUnit: {"+": operator.add, "-": operator.sub, "^": operator.xor},
    float: {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
}
_CONSTANTS = {"true": True, "false": False}
_SPELLINGS = {"sp": "SP", "clip-in-place": "clip_in_place"}


class Scope:
    """Names and their values. Functions are looked up apart, so a clip may be called "clip" or "end".

    Attributes:
        last: The value of the latest statement that gave a motion.
    """

    def __init__(self) -> None:
        self.values: dict[str, object] = {}
        self.functions = built_in()
        self.last: MotionUnit | None = None
        self._clips: tuple[MotionUnit, ...] = ()

    def free_name(self, stem: str) -> str:
        """The name by which a script knows a file: "02 walk-fast" becomes _02_walk_fast."""
        name = base = re.sub(r"^(?=\d)|\W", "_", stem)
        number = 1
        while name in self.values or name in _CONSTANTS or name == "clips":
            number += 1
            name = f"{base}_{number}"
        return name

    def add_clip(self, name: str, unit: MotionUnit) -> None:
        self._clips += (unit,)
        self.values |= {"clips": self._clips, name: unit}

    def result(self) -> MotionUnit:
        if self.last is None:
            raise InputError("no statement gives a motion, so there is no result")
        return self.last

    def run(self, script: Script) -> Iterator[object]:
        """Yield the value of each statement that is no assignment. Nothing runs unless all of it parses."""
        evaluator = _Evaluator(self, script)
        for statement in script.parse():
            *target, expression = statement.children
            if target and target[0] in _CONSTANTS:
                raise script.error(target[0], f"{target[0]} cannot be given a value")
            value = evaluator.value_of(expression)
            if isinstance(value, MotionUnit):
                self.last = value
            if target and value is None:
                raise script.error(expression, "this gives no value")
            if target:
                self.values[str(target[0])] = value
                continue
            if isinstance(value, MotionUnit | float):
                self.values["_"] = value
            yield value


class _Evaluator:
    def __init__(self, scope: Scope, script: Script) -> None:
        self._scope, self._script = scope, script

    def value_of(self, tree: Any) -> object:
        first, *rest = tree.children
        match tree.data:
            case "number":
                return self._finite(float(first), tree)
            case "text":
                return str(first[1:-1])
            case "name":
                return self._look_up(first)
            case "negative":
                if not isinstance(value := self.value_of(rest[0]), float):
                    raise self._script.error(tree, f"only a number can be negative, not {kind_of(value)}")
                return -value
            case "trailed":
                return self._trailed(first, rest)
        value = self.value_of(first)
        for sign, operand in zip(rest[::2], rest[1::2], strict=True):
            value = self._operate(sign, value, self.value_of(operand))
        return value

    def _look_up(self, name: Token) -> object:
        known = self._scope.functions | self._scope.values | _CONSTANTS
        if name not in known:
            hint = suggest(name, self._scope.values) if self._scope.values else "No clip has been loaded."
            raise self._script.error(name, f'nothing is called "{name}". {hint}')
        return known[name]

    def _function(self, name: Token) -> object:
        own = {key: value for key, value in self._scope.values.items() if isinstance(value, Function)}
        known = self._scope.functions | own
        if found := known.get(name) or known.get(_SPELLINGS.get(name, "")):
            return found
        if name in self._scope.values:
            return self._scope.values[name]
        if name in ("load", "write", "timeline"):
            cause = f"{name} is for kinograph eval. A pipeline reads its argument clips, and writes the last motion"
            raise self._script.error(name, cause)
        raise self._script.error(name, f'there is no function "{name}". {suggest(name, known)}')

    def _operate(self, sign: Token, left: object, right: object) -> object:
        operation = _OPERATORS.get(type(left), {}).get(sign)
        if operation is None or type(left) is not type(right):
            hint = ". Use shift or affine to change a motion's timing" * ({type(left), type(right)} == set(_OPERATORS))
            raise self._script.error(sign, f"{sign} cannot join {kind_of(left)} and {kind_of(right)}{hint}")
        if sign == "/" and right == 0:
            raise self._script.error(sign, "this divides by zero")
        with self._blaming(sign):
            value = operation(left, right)
        return self._finite(value, sign) if isinstance(value, float) else value

    def _trailed(self, head: Any, trailers: list[Any]) -> object:
        is_named_call = head.data == "name" and trailers[0].data == "call"
        value = self._function(head.children[0]) if is_named_call else self.value_of(head)
        for trailer in trailers:
            value = self._call(value, head, trailer) if trailer.data == "call" else self._select(value, trailer)
        return value

    def _call(self, function: object, head: Syntax, call: Any) -> object:
        if not isinstance(function, Function):
            raise self._script.error(head, f"this is {kind_of(function)}, not a function")
        given: list[Argument] = []
        named: dict[str, Argument] = {}
        for argument in call.children:
            *key, expression = argument.children
            value = self.value_of(expression)
            if key and key[0] in named:
                raise self._script.error(argument, f"{key[0]} is given twice")
            if key:
                named[str(key[0])] = Argument(value, argument)
            else:
                given += [Argument(each, argument) for each in (value if isinstance(value, tuple) else [value])]
        with self._blaming(head):
            return function.call(given, named, head)

    def _select(self, value: object, selection: Any) -> object:
        tokens = selection.children
        if isinstance(value, tuple):
            if len(tokens) > 1 or tokens[0] not in map(str, range(len(value))):
                given = "only one clip was" if len(value) == 1 else f"{len(value)} clips were"
                raise self._script.error(selection, f"there is no such clip: {given} given, and they count from 0")
            return value[int(tokens[0])]
        if not isinstance(value, MotionUnit):
            raise self._script.error(selection, f"DOFs are selected from a motion, not from {kind_of(value)}")
        names = [self._selector(token) for token in tokens]
        for token, name in zip(tokens, names, strict=True):
            with self._blaming(token):
                value.select(name)
        return value.select(*names)

    def _selector(self, token: Token) -> str:
        """A bare word stands for itself, unless it was given text as its value."""
        if token.type == "TEXT":
            return token[1:-1]
        return value if isinstance(value := self._scope.values.get(token), str) else str(token)

    def _finite(self, number: float, place: Syntax | Token) -> float:
        if not math.isfinite(number):
            raise self._script.error(place, "this number is too large")
        return number

    @contextmanager
    def _blaming(self, place: Syntax | Token) -> Iterator[None]:
        try:
            yield
        except ScriptError:
            raise
        except KinographError as fault:
            culprit = fault.place if isinstance(fault, ArgumentError) else place
            raise self._script.error(culprit, str(fault)) from None
