"""What tomllib leaves to us: bounds on a document, and plain words for the mistakes that people make in one."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator

from kinograph import limits
from kinograph.errors import KinographError

_Keys = tuple[str | int, ...]

# A string that is never closed ends with its line or the text, so that nothing is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r"""
      "{3} (?: [^"\\]++ | \\. | "(?!"") )*+ "{0,5} | '{3} (?: [^']++ | '(?!'') )*+ '{0,5}
    | " (?: [^"\\\n]++ | \\. )*+ "? | ' [^'\n]*+ '? | \# [^\n]*+
    """,
    re.VERBOSE | re.DOTALL,
)
_LONGEST_NUMBER = 300  # Digits. A longer one fits no float.
_LONG_NUMBER = re.compile(rf"(?<![\w.])(?:[0-9_]{{{_LONGEST_NUMBER}}}|0[xob]\w{{{_LONGEST_NUMBER // 2}}})")
_HINTS = (
    (r"=\s*+[-+]?\d++,\d", "Write decimals with a point, as in 0.5."),
    (r"[=\[,]\s*+(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"[=\[,]\s*+[\u2018-\u201e]", "Use straight quotes."),
    (r'"[^"\\]*+\\', "Put a path with backslashes in single quotes, or write it with /."),
    (r"[\xa0\u3000]", "This line has a space that is not a plain one."),
)


def check_text(text: str, path: str | os.PathLike[str], error: type[KinographError]) -> None:
    """Refuse what would make tomllib recurse too deeply, take quadratic time, or fail with no line."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    if found := _LONG_NUMBER.search(bare):
        raise error("this number has too many digits.", path, bare.count("\n", 0, found.start()) + 1)
    line, depth, dots = 1, 0, 0
    for mark in re.findall(r"[][{}.,=\n]", bare):
        line += mark == "\n"
        depth += (mark in "[{") - (mark in "]}")
        dots = dots + 1 if mark == "." else 0
        if depth > limits.NESTING.most or dots > limits.NESTING.most:
            raise error(limits.NESTING.cause(max(depth, dots)), path, line)


def values_in(item: object, keys: _Keys = ()) -> Iterator[tuple[_Keys, object]]:
    """Every value with its keys, each before those inside it."""
    yield keys, item
    if isinstance(item, dict | list):
        for key, inner in item.items() if isinstance(item, dict) else enumerate(item):
            yield from values_in(inner, (*keys, key))


def first_fault(data: object) -> tuple[str, _Keys] | None:
    """The cause and the keys of a value that is valid TOML, but that nothing could use."""
    for keys, value in values_in(data):
        if len(keys) > limits.NESTING.most:  # Brackets and dotted keys multiply.
            return limits.NESTING.cause(len(keys)), keys
        if isinstance(value, str) and "\0" in value:
            return "a string cannot hold the character U+0000.", keys
    return None


def hint_for(line: str) -> str:
    """A sentence to follow tomllib's complaint about this line, or nothing."""
    return next((f" {hint}" for pattern, hint in _HINTS if re.search(pattern, line)), "")
