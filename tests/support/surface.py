"""Everything that a user's program or pipeline may rely on, a line each. `make surface` adds what is new."""

import ast
import dataclasses
import enum
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import kinograph
from kinograph.graph.catalog import Registry, builtin_pipelines, find_pipeline, installed_plugins, read_pipeline
from support.commands import in_process

ROOT = Path(__file__).parents[2]
RECORD = ROOT / "tests" / "public_surface.txt"
PLUGINS = sorted(path.name for path in (ROOT / "plugins").glob("kinograph_*"))


def _modules():
    found = pkgutil.walk_packages(kinograph.__path__, "kinograph.")
    return ["kinograph", *(each.name for each in found if "._" not in each.name), *PLUGINS]


def _names(module):
    if hasattr(module, "__all__"):
        return sorted(module.__all__)
    own = [name for name, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
    for statement in ast.parse(inspect.getsource(module)).body:  # Constants do not say where they come from.
        own += [target.id for target in getattr(statement, "targets", ()) if isinstance(target, ast.Name)]
    return sorted(name for name in {*own} if not name.startswith(("_", "kinograph_")) or "hooks" in module.__name__)


def _parameters(function):
    """Names, kinds and plain defaults. The text of annotations differs between Pythons."""
    plain = []
    for each in inspect.signature(getattr(function, "py_func", function)).parameters.values():
        simple = each.default is each.empty or isinstance(each.default, int | float | str | tuple | None)
        plain.append(each.replace(annotation=each.empty, default=each.default if simple else ...))
    return str(inspect.Signature(plain)).replace("Ellipsis", "...")


def _class_lines(name, kind):
    if issubclass(kind, enum.Enum):
        yield f"{name}: {', '.join(kind.__members__)}"
        return
    made = dataclasses.is_dataclass(kind) or hasattr(kind, "_fields") or "__init__" in vars(kind)
    yield name + (_parameters(kind) if made else "")
    for member, value in sorted(vars(kind).items()):
        if not member.startswith("_") and inspect.isroutine(value) and not hasattr(value, "attrname"):
            yield f"{name}.{member}{_parameters(getattr(kind, member))}"
        elif not member.startswith("_") and (isinstance(value, property) or hasattr(value, "attrname")):
            yield f"{name}.{member}"


def _python():
    for module in map(importlib.import_module, _modules()):
        for name in _names(module):
            value, full = getattr(module, name), f"{module.__name__}.{name}"
            if not str(getattr(value, "__module__", "")).startswith("kinograph") or not callable(value):
                yield full
            elif inspect.isclass(value):
                yield from _class_lines(full, value)
            else:
                yield full + _parameters(value)


def _nodes():
    built_in = {name: target for name, target in installed_plugins().items() if target.split(".")[0] in PLUGINS}
    for name, spec in sorted(Registry(built_in).nodes.items()):
        yield f"node {name}{_parameters(spec.function)} -> {', '.join(spec.outputs)}"


def _pipelines():
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    parts = set(re.findall(r"builtin:pipelines/parts/\w+\.toml", manual))
    for name in sorted({*builtin_pipelines(), *parts}):
        yield f"pipeline {name}: {', '.join(sorted(read_pipeline(find_pipeline(name, Path())).arguments))}"


def _commands():
    for name in sorted(re.findall(r"^    (\w+)\b", in_process("--help").stdout, re.MULTILINE)):
        options = re.findall(r"^  (?:-\w(?: \w+)?, )?(--[\w-]+)", in_process(name, "--help").stdout, re.MULTILINE)
        yield f"command {name}: {', '.join(sorted(options))}"


def surface():
    return [*_commands(), *_pipelines(), *_nodes(), *_python()]


if __name__ == "__main__":
    recorded = RECORD.read_text("utf-8").splitlines()
    RECORD.write_text("\n".join(dict.fromkeys([*recorded, *surface()])) + "\n", "utf-8")
