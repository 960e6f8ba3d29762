"""What ``kinograph new`` writes: a plugin package, or a pipeline to edit."""

from __future__ import annotations

import json
import keyword
import re
import sys
from importlib.util import find_spec
from pathlib import Path

from kinograph.errors import KinographError, PipelineError, suggest
from kinograph.graph.catalog import Registry, builtin_pipelines, installed_plugins, pipeline_schema

_TEMPLATE = Path(__file__).parent / "plugin_template"
_SCHEMA = "pipeline.schema.json"


def new_plugin(folder: Path) -> str:
    """Returns what to do next."""
    package = re.sub(r"[^a-z0-9]+", "_", folder.resolve().name.lower()).strip("_")
    name = package.removeprefix("kinograph_")
    if not re.fullmatch(r"[a-z]\w*", name):
        raise PipelineError(f'"{folder}" cannot name a plugin: begin with a letter from a to z.')
    if name in installed_plugins():
        raise PipelineError(f'a plugin called "{name}" is already installed. Choose another name.')
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise PipelineError(f'"{folder}" already exists, and is not an empty folder.')
    taken = find_spec(package)
    if (
        keyword.iskeyword(package)
        or package in sys.stdlib_module_names
        or package == "tests"
        or (taken and taken.origin)
    ):
        package = f"kinograph_{name}"
    files = {folder / _SCHEMA: _schema_text()}
    for source in _TEMPLATE.rglob("*.in"):
        target = source.relative_to(_TEMPLATE).with_suffix("").as_posix().replace("PACKAGE", package)
        text = source.read_text("utf-8").replace("@PROJECT@", package.replace("_", "-"))
        files[folder / target] = text.replace("@PACKAGE@", package).replace("@NAME@", name)
    _write(files)
    steps = [
        f'cd "{folder}"',
        "python -m pip install --editable . pytest",
        "kinograph run example.toml",
        "python -m pytest",
    ]
    return "\n  ".join([f'Wrote the plugin "{name}", with the node {name}.jump_height. Next:', *steps])


def new_pipeline(words: list[str]) -> str:
    """``words`` may hold a built-in's name, by default "repair", and a file, by default named after it."""
    builtin = builtin_pipelines()
    source = words[0] if words and words[0] in builtin else "repair"
    rest = words[1:] if words and words[0] in builtin else words
    if len(rest) > 1 or (rest and rest[0] == words[0] and not Path(rest[0]).suffix and Path(rest[0]).name == rest[0]):
        raise PipelineError(f'there is no built-in pipeline "{rest[0]}".\n{suggest(rest[0], builtin)}')
    target = Path(rest[0] if rest else f"my_{source}")
    target = target / f"my_{source}.toml" if target.is_dir() else target.with_suffix(".toml")
    if target.exists():
        raise PipelineError(f'"{target}" already exists.')
    text = f"#:schema ./{_SCHEMA}\n{builtin[source].read_text('utf-8')}"
    _write({target.with_name(_SCHEMA): _schema_text(), target: text})
    return f'Copied "{source}" to {target}, with {_SCHEMA} for your editor. Next:\n  kinograph run "{target}"'


def _schema_text() -> str:
    return json.dumps(pipeline_schema(Registry()), indent=1) + "\n"


def _write(files: dict[Path, str]) -> None:
    for path, text in files.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
        except OSError as fault:
            raise KinographError(f"cannot write this file ({fault.strerror}).", path) from None
