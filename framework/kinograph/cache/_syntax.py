"""What one Python file does and imports, read from its syntax tree."""

from __future__ import annotations

import ast
import re
from typing import NamedTuple

from kinograph.cache._digests import digest_bytes

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_INERT_DECORATORS = {"node", "hookimpl"}
_REFLECTION = {"globals", "vars", "eval", "exec", "modules"}
_DYNAMIC_IMPORT = {"import_module", "__import__"}
_NAME_LIKE = re.compile(r"[\w./:-]{1,120}")


class Facts(NamedTuple):
    digest: str
    """Of the code, without comments, docstrings or layout."""
    imports: list[str]
    """Dotted names that may be modules, from anywhere in the file. Relative ones keep their dots."""
    strings: list[str]
    """String constants that could name a module or a file."""
    imports_dynamically: bool


def analyse(source: bytes, function: str | None = None) -> Facts:
    """The facts of a file. Given the name of a ``function``, leave out the functions that it never reaches."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return Facts(digest_bytes(source), [], [], False)  # Importing it will give the better message.
    if function is not None:
        tree.body = _reached_from(function, tree.body)
    imports: set[str] = set()
    strings: set[str] = set()
    imports_dynamically = False
    for item in ast.walk(tree):
        if isinstance(body := getattr(item, "body", None), list):
            body[:] = [statement for statement in body if not _is_docstring(statement)]
        if isinstance(item, ast.Import):
            imports.update(alias.name for alias in item.names)
        elif isinstance(item, ast.ImportFrom):
            base = "." * item.level + (f"{item.module}." if item.module else "")
            imports.update(base + alias.name for alias in item.names)
        elif isinstance(item, ast.Constant) and isinstance(item.value, str) and _NAME_LIKE.fullmatch(item.value):
            strings.add(item.value)
        elif isinstance(item, ast.Call) and _last_name(item.func) in _DYNAMIC_IMPORT:
            target = item.args[0] if item.args else None
            if isinstance(target, ast.Constant) and isinstance(target.value, str):
                imports.add(target.value)
            else:
                imports_dynamically = True
    return Facts(digest_bytes(ast.dump(tree).encode()), sorted(imports), sorted(strings), imports_dynamically)


def _reached_from(function: str, statements: list[ast.stmt]) -> list[ast.stmt]:
    """Keep all that acts on import, and the functions that it or ``function`` names, directly or not."""
    unreached = {
        statement
        for statement in statements
        if isinstance(statement, _FUNCTIONS)
        and statement.name not in (function, "__getattr__")
        and all(_last_name(decorator) in _INERT_DECORATORS for decorator in statement.decorator_list)
    }
    pending = [statement for statement in statements if statement not in unreached]
    while pending:
        names = {_last_name(item) for item in ast.walk(pending.pop())}
        if names & _REFLECTION:
            return statements
        reached = {statement for statement in unreached if statement.name in names}
        unreached -= reached
        pending += reached
    return [statement for statement in statements if statement not in unreached]


def _last_name(item: ast.AST) -> str | None:
    return item.id if isinstance(item, ast.Name) else item.attr if isinstance(item, ast.Attribute) else None


def _is_docstring(item: ast.AST) -> bool:
    return isinstance(item, ast.Expr) and isinstance(item.value, ast.Constant) and isinstance(item.value.value, str)
