"""From a pipeline file and its arguments to a plan, checking all that can be checked before anything runs."""

from __future__ import annotations

import json
import logging
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kinograph.cache import CodeIndex, Memo, Sources, digest_json
from kinograph.contract import InputFile, Output, Summary
from kinograph.errors import PipelineError
from kinograph.graph._arguments import parse_words
from kinograph.graph._builtin import resolve_path
from kinograph.graph._flatten import FlatNode, Flattener, bind_arguments
from kinograph.graph._pipeline_file import read_pipeline
from kinograph.graph._plan import CLIP_SOURCE, FileSetting, Plan, Step
from kinograph.graph._registry import Plugins, Registry, installed_plugins
from kinograph.graph._values import FileSet, Place, Value
from kinograph.graph._wiring import WiredNode, wire


def compile_plan(
    path: Path, words: Sequence[str], plugins: Plugins | None, sources: Sources, memo: Memo
) -> tuple[Plan, bool]:
    """The plan, and whether every plugin loaded."""
    pipeline = read_pipeline(path)
    scope = bind_arguments(pipeline, parse_words(words, pipeline.arguments, pipeline.name))
    plugins = installed_plugins() if plugins is None else plugins
    for module in ("kinograph", *plugins.values()):  # Before they are imported, so that no edit falls in between.
        sources.adopt(module.partition(".")[0])
    registry = Registry(plugins)
    flattener = Flattener(registry)
    nodes = wire(flattener.flatten(pipeline, scope), topics_are_complete=not flattener.unknown_types)
    if not nodes:
        raise PipelineError("this pipeline has no node to run.", path, 1)
    builder = _StepBuilder(CodeIndex(sources, memo))
    steps = [builder.build(node) for node in nodes]
    for name, cause in registry.broken.items():
        logging.getLogger("kinograph").warning('The plugin "%s" failed to load, and is left out: %s', name, cause)
    texts = {file: digest_json(text) for file, text in pipeline.texts().items()}
    return Plan(pipeline.name, pipeline.description, texts, dict(plugins), builder.clips, steps), not registry.broken


class _StepBuilder:
    def __init__(self, code: CodeIndex) -> None:
        self._code = code
        self._per_clip = {CLIP_SOURCE.step}
        self.clips: FileSet | None = None

    def build(self, wired: WiredNode) -> Step:
        node, sources = wired
        given, keyed, files = {}, {}, {}
        for name, setting in node.spec.settings.items():
            value = node.settings.get(name)
            if value is None and setting.required:
                raise node.place.error(f'node "{node.name}" needs the setting "{name}" ({setting.expected}).')
            if value is None and isinstance(setting.default, InputFile):
                files[name] = FileSetting(str(setting.default.path), node.place)
            elif value is None:
                keyed[name] = repr(setting.default)
            elif setting.is_file:
                files[name] = self._file(node, name, value)
            else:
                given[name], keyed[name] = _validate(node, name, value)
        reads_clip = any(file.path is None for file in files.values())
        if reads_clip or any(source and source.step in self._per_clip for source in sources.values()):
            self._per_clip.add(node.name)
        function = node.spec.function
        file = getattr(sys.modules[function.__module__], "__file__", None)
        if file is None:
            raise node.place.error(f'node type "{node.spec.name}" has no source file, so its code cannot be keyed.')
        outputs = node.spec.outputs.items()
        return Step(
            name=node.name,
            type=node.spec.name,
            code=self._code.key(function.__module__, function.__name__, Path(file)),
            settings=given,
            keyed_settings=keyed,
            files=files,
            inputs=sources,
            optional=[name for name, port in node.spec.inputs.items() if port.optional],
            collected={name: str(port) for name, port in outputs if port.types in ((Output,), (Summary,))},
            per_clip=node.name in self._per_clip,
        )

    def _file(self, node: FlatNode, name: str, value: Value) -> FileSetting:
        if isinstance(value.data, str) and value.data:
            return FileSetting(str(resolve_path(value.data, value.folder)), value.place)
        if not isinstance(value.data, FileSet):
            raise value.place.error(f'setting "{name}" of node "{node.name}" must be the path of a file.')
        if self.clips and (self.clips.patterns, self.clips.folder) != (value.data.patterns, value.data.folder):
            raise node.place.error(
                f'node "{node.name}" reads a second set of files, but a pipeline runs once for each file of one set.\n'
                'Give one of the arguments type = "file".'
            )
        self.clips = self.clips or value.data
        return FileSetting(None, Place())


def _validate(node: FlatNode, name: str, value: Value) -> tuple[Any, str]:
    """The first reading of the value that the setting accepts: as JSON, and as it goes into keys."""
    subject = f'setting "{name}" of node "{node.name}"'
    if isinstance(value.data, FileSet):
        raise node.place.error(f"{subject} is not an InputFile, so it cannot take a set of files.")
    faults = []
    for reading in value.readings():
        try:
            return json.loads(json.dumps(reading, default=str)), repr(node.spec.settings[name].validate(reading))
        except ValueError as fault:
            faults.append(fault)
            if isinstance(reading, float) and not math.isfinite(reading):
                break  # "nan" must not slip through as a name.
    raise value.place.error(f"{faults[0]} (for {subject})." if value.place.argument else f"{subject}: {faults[0]}.")
