"""What release 0.1.0 left on record. `make_fixtures.py` says how it was made."""

import ast
import json
import pkgutil
import re
from pathlib import Path
from typing import NamedTuple

FIXTURES = Path(__file__).parent / "fixtures"
RELEASED = (FIXTURES / "public_surface.txt").read_text("utf-8").splitlines()
SURFACE = (FIXTURES.parents[1] / "public_surface.txt").read_text("utf-8").splitlines()
PYTHON = [line for line in SURFACE if line.startswith("kinograph")]


def recorded(name):
    return json.loads((FIXTURES / name).read_text("utf-8"))


def lines_of(kind, surface=SURFACE):
    return [line.removeprefix(f"{kind} ") for line in surface if line.startswith(f"{kind} ")]


def name_in(line):
    return re.match(r"[\w.]+", line)[0]


def public_class(name):
    """What a program gets today for a released message, or None if that was private."""
    paths = [path for path in map(name_in, PYTHON) if re.fullmatch(rf"kinograph(\.\w+)?\.{name}", path)]
    return pkgutil.resolve_name(paths[0]) if paths else None


class Parameters(NamedTuple):
    positional: list[str]
    variadic: str | None
    keyword_only: list[str]
    by_keyword: list[str]
    takes_any_keyword: bool
    defaults: dict[str, str]


def parameters_in(line):
    found = ast.parse(f"def f{line[line.index('(') : line.rindex(')') + 1]}: ...").body[0].args
    only, either, named = ([each.arg for each in kind] for kind in (found.posonlyargs, found.args, found.kwonlyargs))
    defaults = [*zip((only + either)[::-1], found.defaults[::-1], strict=False)]
    defaults += zip(named, found.kw_defaults, strict=True)
    texts = {name: ast.unparse(value) for name, value in defaults if value}
    return Parameters(only + either, found.vararg and found.vararg.arg, named, either + named, bool(found.kwarg), texts)
