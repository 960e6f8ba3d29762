"""What one Python file does and imports, read from its syntax tree."""

from __future__ import annotations

import ast
import functools
import re
from typing import Any, NamedTuple

from kinograph.cache._digests import digest_bytes

EVERYTHING = "*"
ON_IMPORT = ""

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_NAMING = {ast.Name, ast.Attribute, ast.Import, ast.ImportFrom, ast.Constant, ast.Call}
_INERT_DECORATORS = {"node", "hookimpl"}
_REFLECTION = {"globals", "vars", "eval", "exec", "modules"}
_DYNAMIC_IMPORT = {"import_module", "__import__"}
_NAME_LIKE = re.compile(r"[\w./:-]{1,120}")

Import = tuple[str, str]
"""A module, with its dots if it is relative, and the name taken from it or `EVERYTHING`."""


class Piece(NamedTuple):
    """One function, or all that a file does on import."""

    digest: str
    """Of the code, without comments, docstrings or layout."""
    names: list[str]
    """Those that it mentions. `EVERYTHING` if it can reach any by reflection."""
    imports: list[Import]
    strings: list[str]
    """String constants that could name a module or a file."""
    imports_dynamically: bool


class Facts(NamedTuple):
    pieces: dict[str, Piece]
    """By function name, and `ON_IMPORT`."""
    bindings: dict[str, list[Import]]
    """The names that its top-level imports bind."""


def facts_from_json(data: list[Any]) -> Facts:
    return Facts({name: Piece(*piece) for name, piece in data[0].items()}, data[1])


@functools.lru_cache(maxsize=2048)  # A process that plans for several caches reads each source once.
def analyse(source: bytes) -> Facts:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return Facts({ON_IMPORT: Piece(digest_bytes(source), [], [], [], False)}, {})  # Importing it will say why.
    groups: dict[str, list[ast.stmt]] = {ON_IMPORT: []}
    bindings: dict[str, list[Import]] = {}
    for statement in (statement for statement in tree.body if not _is_docstring(statement)):
        if isinstance(statement, ast.Import | ast.ImportFrom) and statement.names[0].name != EVERYTHING:
            for alias, imported in zip(statement.names, _imports(statement), strict=True):
                bindings.setdefault(alias.asname or alias.name.partition(".")[0], []).append(imported)
        elif isinstance(statement, _FUNCTIONS) and _is_inert(statement):
            groups.setdefault(statement.name, []).append(statement)
        else:
            groups[ON_IMPORT].append(statement)
    return Facts({name: _piece(statements) for name, statements in groups.items()}, bindings)


def _is_inert(function: ast.FunctionDef | ast.AsyncFunctionDef) -> bool:
    """Whether it matters only to code that names it."""
    defaults = [default for default in (*function.args.defaults, *function.args.kw_defaults) if default]
    return (
        function.name != "__getattr__"
        and all(_last_name(decorator) in _INERT_DECORATORS for decorator in function.decorator_list)
        and not any(isinstance(item, ast.Call) for default in defaults for item in ast.walk(default))
    )


def _piece(statements: list[ast.stmt]) -> Piece:
    names: set[str] = set()
    imports: set[Import] = set()
    strings: set[str] = set()
    imports_dynamically = False
    tokens: list[object] = []
    _walk([statement for statement in statements if _lists_exports(statement)], tokens)
    for item in _walk([statement for statement in statements if not _lists_exports(statement)], tokens):
        if name := _last_name(item):
            names.add(EVERYTHING if name in _REFLECTION else name)
        elif isinstance(item, ast.Import | ast.ImportFrom):
            imports.update(_imports(item))
        elif isinstance(item, ast.Constant) and isinstance(item.value, str) and _NAME_LIKE.fullmatch(item.value):
            strings.add(item.value)
            names.add(item.value)  # As in a quoted annotation.
        elif isinstance(item, ast.Call) and _last_name(item.func) in _DYNAMIC_IMPORT:
            target = item.args[0] if item.args else None
            if isinstance(target, ast.Constant) and isinstance(target.value, str):
                imports.add((target.value, EVERYTHING))
            else:
                imports_dynamically = True
    digest = digest_bytes(ascii(tokens).encode())
    return Piece(digest, sorted(names), sorted(imports), sorted(strings), imports_dynamically)


def _walk(statements: list[ast.stmt], tokens: list[object]) -> list[ast.AST]:
    """The nodes that name things. `tokens` gets the whole tree but for docstrings, as ast.dump would more slowly."""
    pending: list[Any] = [statements]
    naming = []
    while pending:
        item = pending.pop()
        if type(item) is list:
            kept = [part for part in item if type(part) is not ast.Expr or not _is_docstring(part)]
            tokens.append([len(kept)])
            pending += kept
        elif isinstance(item, ast.AST):
            tokens.append((type(item).__name__,))
            pending += [getattr(item, field, None) for field in item._fields]
            if type(item) in _NAMING:
                naming.append(item)
        else:
            tokens.append(item)
    return naming


def _imports(statement: ast.Import | ast.ImportFrom) -> list[Import]:
    if isinstance(statement, ast.Import):
        return [(alias.name, EVERYTHING) for alias in statement.names]
    return [("." * statement.level + (statement.module or ""), alias.name) for alias in statement.names]


def _lists_exports(statement: ast.stmt) -> bool:
    match statement:
        case ast.Assign(targets=[ast.Name(id="__all__")], value=ast.List() | ast.Tuple()):
            return True
    return False


def _last_name(item: ast.AST) -> str | None:
    return item.id if isinstance(item, ast.Name) else item.attr if isinstance(item, ast.Attribute) else None


def _is_docstring(item: ast.AST) -> bool:
    return isinstance(item, ast.Expr) and isinstance(item.value, ast.Constant) and isinstance(item.value.value, str)
