"""Running a pipeline or calling a node from Python, as in a notebook."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from kinograph._contract import InputFile
from kinograph._released.names import spelt_as
from kinograph.errors import PipelineError, suggest
from kinograph.graph import Run, RunResult
from kinograph.graph._pipeline.builtin import find_pipeline, resolve_path
from kinograph.graph._pipeline.file import read_pipeline
from kinograph.graph._pipeline.parts import Lister
from kinograph.graph._pipeline.values import Place, as_word
from kinograph.graph._plan.plan import slot
from kinograph.graph._plugins.registry import Registry
from kinograph.graph._plugins.spec import NodeSpec

_Path = str | os.PathLike[str]


def run(
    pipeline: _Path,
    /,
    *,
    out: _Path | None = None,
    cache: _Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: Sequence[str] = (),
    sweep: Mapping[str, Iterable[object]] | None = None,
    **arguments: object,
) -> RunResult:
    """Run a pipeline as ``kinograph run`` does. Files are written only if ``out`` is given.

    ``result["audit"]`` is the message on a topic, and ``result.clips[0]["audit"]`` one clip's of several. A clip that
    fails raises nothing: see its ``error``, and ``result.ok``. An argument that is None is left out.
    """
    declared = read_pipeline(find_pipeline(os.fspath(pipeline))).arguments
    words = []
    for name, value in arguments.items():
        is_files = name in declared and declared[name].type == "files"
        is_many = is_files and isinstance(value, Iterable) and not isinstance(value, str)
        items = list(value) if is_many and isinstance(value, Iterable) else [value]
        if not items:
            raise PipelineError(f'argument "{name}": no file is named.')
        for item in items if is_files else ():
            if not isinstance(item, str | os.PathLike | None):
                cause = f'argument "{name}" takes the paths of files, but was given {type(item).__name__}'
                raise PipelineError(f"{cause}. To work on a message, use kinograph.call.")
        words += [f"{name}={as_word(item)}" for item in items if item is not None]
    prepared = Run(
        os.fspath(pipeline),
        words,
        out=None if out is None else Path(out),
        cache=None if cache is None else Path(cache),
        force=[force] if isinstance(force, str) else force,
        sweep={name: list(map(as_word, values)) for name, values in (sweep or {}).items()},
    )
    return prepared.execute(jobs=jobs, scheduler=scheduler)


def call(node: str, /, *inputs: object, **settings: object) -> Any:
    """Call a node by its type, such as ``physics.audit``, checking its inputs and settings. Nothing is cached."""
    registry = Registry()
    if node not in registry.nodes:
        raise PipelineError(f'there is no node type "{node}".\n{registry.explain_unknown(node)}')
    spec = registry.nodes[node]
    messages, checked = checked_arguments(spec, inputs, settings, registry)
    with registry.in_use():
        return spec.function(*messages.values(), **checked)


def checked_arguments(
    spec: NodeSpec, inputs: Sequence[object], named: Mapping[str, object], registry: Registry
) -> tuple[dict[str, object], dict[str, object]]:
    """A node's positional arguments and its settings. Inputs may be given in order, or by name among the settings."""
    subject = f'node type "{spec.name}"'
    named = {spelt_as(name, [*spec.inputs, *spec.settings]): value for name, value in named.items()}
    for name in named.keys() - spec.inputs.keys() - spec.settings.keys():
        raise PipelineError(f'{subject} has no setting "{name}".\n{suggest(name, [*spec.inputs, *spec.settings])}')
    messages = _checked_inputs(spec, subject, inputs, named)
    arguments: dict[str, object] = {}
    for name, setting in spec.settings.items():
        value = named.get(name)
        if value is None and setting.required:
            raise PipelineError(f'{subject} needs the setting "{name}" ({setting.expected}).')
        if isinstance(value, InputFile) and (setting.is_file or setting.or_file):
            arguments[name] = value
        elif value is not None and setting.takes_as_file(value):
            lister = Lister(dict.fromkeys(registry.listers, ""), None, None)
            arguments[name] = InputFile(*lister.one(str(resolve_path(str(value))), Place(argument=name)))
        elif value is not None:
            try:
                arguments[name] = setting.validate(value.tolist() if hasattr(value, "tolist") else value)
            except ValueError as fault:
                raise PipelineError(f'setting "{name}" of {subject}: {fault}.') from None
    return messages, arguments


def _checked_inputs(
    spec: NodeSpec, subject: str, inputs: Sequence[object], named: Mapping[str, object]
) -> dict[str, object]:
    """By port, or by slot of a variadic port, which takes the remaining inputs or a list under its name."""
    if len(inputs) > len(spec.inputs) and not any(port.variadic for port in spec.inputs.values()):
        raise PipelineError(f"{subject} takes at most {len(spec.inputs)} inputs, but was given {len(inputs)}.")
    messages: dict[str, object] = {}
    for index, (name, port) in enumerate(spec.inputs.items()):
        if name in named and index < len(inputs):
            raise PipelineError(f'input "{name}" of {subject} is given twice: in order, and by name.')
        if port.variadic:
            many = named.get(name, inputs[index:])
            given = {slot(name, i): one for i, one in enumerate(many if isinstance(many, list | tuple) else [many])}
        else:
            given = {name: inputs[index] if index < len(inputs) else named.get(name)}
        for label, one in given.items():
            if not (isinstance(one, Iterable if port.gathers else port.types) or (one is None and port.optional)):
                files = [key for key, setting in spec.settings.items() if setting.is_file]
                hint = f" A path goes by name, as {files[0]}=..." if files and isinstance(one, str | Path) else ""
                cause = f'input "{label}" of {subject} takes {port}, but was given {type(one).__name__}.'
                raise PipelineError(cause + hint)
        messages |= given
    return messages
