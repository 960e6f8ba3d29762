"""Parsing a script, and errors that point into it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken
from lark.lark import PostLex

from kinograph import InputError, limits

_CLOSERS = {"(": ")", "[": "]"}
_SHOWN = 50  # Characters on each side of a fault.

Syntax = Tree[Token]


class ScriptError(InputError):
    """It says ``file:line:column: cause``, and shows the line with a mark under that column."""


class UnfinishedError(ScriptError):
    """The script ends inside brackets, so more lines may complete it."""


@dataclass(frozen=True)
class Script:
    text: str
    name: str = "<expression>"

    def parse(self) -> list[Syntax]:
        """Its statements."""
        if len(self.text) > limits.SCRIPT.most:
            raise InputError(f"a script may have {limits.SCRIPT.most:,} characters, not {len(self.text):,}", self.name)
        try:
            return [child for child in _parser().parse(self.text).children if isinstance(child, Tree)]
        except _BracketError as fault:
            raise self.error(fault.token, fault.cause, fault.kind) from None
        except UnexpectedCharacters as fault:
            cause = "this quote is never closed" if fault.char in "\"'" else f"{fault.char!r} has no meaning here"
            hint = '. Put a file name or a DOF in quotes, as in "Hips.tx"' * (fault.char in ".:")
            raise self._error_at(fault.pos_in_stream or 0, 1, cause + hint) from None
        except UnexpectedToken as fault:
            token, wanted = fault.token, _wanted(fault.accepts or fault.expected)
            if token.type == "$END":
                raise self._error_at(token.end_pos or 0, 1, f"expected {wanted}, but the line ends") from None
            found = "the line ends" if token == "\n" else f"found {token[:20]}"
            raise self.error(token, f"expected {wanted}, but {found}") from None

    def error(self, place: Syntax | Token, cause: str, kind: type[ScriptError] = ScriptError) -> ScriptError:
        span = place.meta if isinstance(place, Tree) else place
        start = span.start_pos or 0
        return self._error_at(start, (span.end_pos or 0) - start, cause, kind)

    def _error_at(self, position: int, size: int, cause: str, kind: type[ScriptError] = ScriptError) -> ScriptError:
        number, column = self.text.count("\n", 0, position), position - self.text.rfind("\n", 0, position) - 1
        line, skipped = self.text.split("\n")[number].replace("\t", " "), max(column - _SHOWN, 0)
        shown = line[skipped : column + _SHOWN]
        mark = " " * (column - skipped) + "^".ljust(min(size, len(shown) - column + skipped), "~")
        first, *others = cause.split("\n")
        heading = f"{self.name}:{number + 1}:{column + 1}: {first}"
        return kind("\n".join([heading, f"    {shown}", f"    {mark}", *others]))


class _BracketError(Exception):
    def __init__(self, token: Token, cause: str, kind: type[ScriptError] = ScriptError) -> None:
        self.token, self.cause, self.kind = token, cause, kind


class _Brackets(PostLex):
    """Lets a statement run on over several lines inside brackets, and bounds their depth."""

    always_accept = ("_END",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        opened: list[Token] = []
        for token in stream:
            if token in _CLOSERS:
                opened.append(token)
                if len(opened) > limits.NESTING.most:
                    raise _BracketError(
                        token, f"brackets may nest {limits.NESTING.most} deep. Give the inner part a name"
                    )
            elif token in _CLOSERS.values() and (not opened or _CLOSERS[opened.pop()] != token):
                raise _BracketError(token, f"this {token} closes nothing")
            if not (opened and token == "\n"):
                yield token
        if opened:
            raise _BracketError(opened[-1], f"this {opened[-1]} is never closed", UnfinishedError)


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("expression.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer="basic", postlex=_Brackets(), propagate_positions=True)


def _wanted(terminals: set[str]) -> str:
    if "NAME" in terminals:
        return "a name, a number or quoted text"
    words = {"PLUS": "an operator", "COMMA": "a comma", "RPAR": ")", "RSQB": "]", "_END": "the end of the line"}
    return " or ".join(word for terminal, word in words.items() if terminal in terminals)
