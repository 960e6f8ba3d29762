"""``kinograph eval``: sorting its words, and the prompt. The language is a plugin's, found through a hook."""

from __future__ import annotations

import contextlib
import re
import sys
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from kinograph.cli._console import Console, say
from kinograph.errors import KinographError
from kinograph.graph.catalog import Registry, builtin_pipelines, read_pipeline
from kinograph.hooks import Interpreter
from kinograph.text import decode, read_text

_NAMED = re.compile(r"([^\W\d]\w*)=(.+)", re.DOTALL)
_FILE_NAME = re.compile(r"""[^"'(\n]*\.[A-Za-z]\w*(#[^\n]*)?""")


class _Words(NamedTuple):
    clips: list[tuple[str, str | None]]
    """Each with the name that it was given."""
    programs: list[str | Path]
    settings: dict[str, object]


def interpret(words: list[str], out: Path | None, timeline: Path | None, interactive: bool, cache: Path | None) -> None:
    registry = Registry()
    clips, programs, settings = _sort(words, registry.readable_suffixes)
    interpreter = registry.first_answer("interpreter", "an interpreter", say=say, settings=settings | {"cache": cache})
    with Console(), registry.in_use():
        for source, name in clips:
            interpreter.add_clips(source, name)
        for program in programs:
            if isinstance(program, Path):
                interpreter.run(read_text(program), program)
            else:
                interpreter.run(program, "<expression>")
        if interactive or (not programs and sys.stdin.isatty()):
            _converse(interpreter)
        elif not programs:
            interpreter.run(decode(sys.stdin.buffer.read(), "<stdin>"), "<stdin>")
        interpreter.finish(out, timeline)


def _sort(words: list[str], suffixes: Collection[str]) -> _Words:
    """No expression ends as a file's name does, outside quotes, so a mistyped file is not taken for one."""
    found = _Words([], [], {})
    arguments = read_pipeline(builtin_pipelines()["load"]).arguments
    for word in words:
        named = None if _exists(word) else _NAMED.fullmatch(word)
        name, value = named.groups() if named else (None, word)
        path = value if _exists(value) else value.rpartition("#")[0]
        is_file = _FILE_NAME.fullmatch(value) or (_exists(path) and not path.isidentifier())
        is_clip = any(re.search(rf"{re.escape(suffix)}(#|$)", value, re.IGNORECASE) for suffix in suffixes)
        if name == "clips":
            found.clips.append((value, None))
        elif name in arguments and (is_file or not re.search(r"[(;\n]", value)):
            found.settings[name] = value
        elif not is_file:
            found.programs.append(word)
        elif is_clip or name or Path(value).is_dir():
            found.clips.append((value, name))
        else:
            found.programs.append(Path(value))
    return found


def _exists(word: str) -> bool:
    try:
        return bool(word) and Path(word).exists()
    except OSError:  # An expression may be longer than any path.
        return False


def _converse(interpreter: Interpreter) -> None:
    """An error or Ctrl-C ends the statement, not the session."""
    _complete_with_tab(interpreter)
    say('Type an expression to see its timeline, "help" for the functions, and "exit" to leave.')
    lines: list[str] = []
    while True:
        try:
            lines.append(input("... " if lines else ">>> "))
            if (text := "\n".join(lines)).strip() in ("exit", "quit", "exit()", "quit()"):
                return
            if lines[-1].strip() and interpreter.is_unfinished(text):
                continue
            interpreter.run(text, "<input>")
        except EOFError:
            say()
            return
        except KinographError as error:
            say(str(error), error=True)
        except KeyboardInterrupt:
            say("\nInterrupted.", error=True)
        lines = []


def _complete_with_tab(interpreter: Interpreter) -> None:
    def complete(start: str, index: int) -> str | None:
        matches = [word for word in interpreter.words() if word.startswith(start)]
        return matches[index] if index < len(matches) else None

    if sys.platform != "win32" and sys.stdin.isatty():
        with contextlib.suppress(ImportError):
            import readline  # It also gives the prompt its history and editing keys.

            readline.set_completer(complete)
            readline.parse_and_bind("bind ^I rl_complete" if "libedit" in (readline.__doc__ or "") else "tab: complete")
