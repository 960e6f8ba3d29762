"""From a pipeline file and its arguments to a plan, checking all that can be checked before anything runs."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import networkx

from kinograph._contract import InputFile
from kinograph.cache._digests import digest_json
from kinograph.cache._keys.code import CodeIndex, CodeKey
from kinograph.cache._keys.sources import Sources
from kinograph.cache._memo import Memo
from kinograph.errors import PipelineError, suggest
from kinograph.graph._pipeline.arguments import SETTING, parse_words
from kinograph.graph._pipeline.builtin import resolve_path
from kinograph.graph._pipeline.file import read_pipeline
from kinograph.graph._pipeline.flatten import FlatNode, Flattener, bind_arguments, override_settings
from kinograph.graph._pipeline.values import EVERY_FORMAT, FileSet, Place, Value, as_word
from kinograph.graph._plan.plan import CLIP_SOURCE, FileSetting, Plan, Step
from kinograph.graph._plan.wiring import WiredNode, wire
from kinograph.graph._plugins.loading import Plugins, adopt_sources, expose_files
from kinograph.graph._plugins.manager import EVENTS
from kinograph.graph._plugins.registry import LOOKED_UP_IN, Registry
from kinograph.graph._plugins.settings import MismatchError
from kinograph.graph._plugins.spec import COLLECTED, NodeSpec


def compile_plan(
    path: Path, words: Sequence[str], plugins: Plugins | None, sources: Sources, memo: Memo
) -> tuple[Plan, bool]:
    """The plan, and whether every plugin loaded. What the file sweeps over takes its first value."""
    pipeline = read_pipeline(path)
    given = parse_words(words, pipeline.arguments, pipeline.name)
    sweep = {name: values for name, values in pipeline.sweep.items() if name not in given}
    for name, values in sweep.items():
        if name not in pipeline.arguments and not SETTING.fullmatch(name):
            raise values.place.error(
                f'there is no argument "{name}" to sweep over.\n{suggest(name, pipeline.arguments)}'
            )
        given[name] = values._replace(data=values.data[0])
    plugins = pipeline.with_plugins(plugins)
    expose_files(plugins)
    adopt_sources(sources, plugins)  # Before they are imported, so that no edit falls in between.
    registry = Registry(plugins)
    flattener = Flattener(registry)
    flat = flattener.flatten(pipeline, bind_arguments(pipeline, given))
    override_settings(flat, {name: value for name, value in given.items() if name not in pipeline.arguments})
    nodes = wire(flat, topics_are_complete=flattener.is_complete)
    if not nodes:
        raise PipelineError("this pipeline has no node to run.", path, 1)
    builder = _StepBuilder(index := CodeIndex(sources, memo), registry)
    with registry.in_use():  # A setting may name a plugin's format.
        steps = [builder.build(node) for node in nodes]
    registry.manager.warn_of_broken()
    plan = Plan(
        name=pipeline.name,
        description=pipeline.description,
        pipeline_files={file: digest_json(text) for file, text in pipeline.texts().items()},
        plugins={name: target for name, target in plugins.items() if registry.manager.has_plugin(name)},
        clips=builder.clips,
        steps=steps,
        listeners=sorted({name for hook in ("kinograph_executor", *EVENTS) for name in registry.manager.names(hook)}),
        sweep={name: list(map(as_word, values.data)) for name, values in sweep.items()},
        listers=_key_listers(index, registry) if any(step.files for step in steps) else {},
    )
    return plan, not registry.broken


def key_code(index: CodeIndex, registry: Registry, spec: NodeSpec) -> CodeKey:
    """The key of a node's code, the formats or solvers that it can look up, and the subclasses that it can take."""
    code = _key(index, spec.function)
    for hook in registry.subclass_hooks(spec):
        code = code.joined(_key(index, hook))
    for kind, lookup in LOOKED_UP_IN.items():
        module, _, name = lookup.partition(":")  # A package may define the function in a private module.
        starts, end = (f"{module}:", f"{module}."), f":{name}"
        is_used = any(part.endswith(end) and part.startswith(starts) for part in code.parts)
        for each in registry.manager.implementations(f"kinograph_{kind}") if is_used else ():  # Wrappers too.
            code = code.joined(_key(index, each.function))
    return code


def _key(index: CodeIndex, function: Callable[..., object]) -> CodeKey:
    if (file := getattr(sys.modules[function.__module__], "__file__", None)) is None:
        raise PipelineError(f'"{function.__name__}" has no source file, so its code cannot be keyed.')
    return index.key(function.__module__, function.__name__, Path(file))


def _key_listers(index: CodeIndex, registry: Registry) -> dict[str, str]:
    providers = registry.manager.implementations("kinograph_formats") if registry.listers else ()
    keys = [_key(index, each.function) for each in providers]
    return dict.fromkeys(registry.listers, digest_json([[key.digest, key.libraries] for key in keys]))


class _StepBuilder:
    def __init__(self, code: CodeIndex, registry: Registry) -> None:
        self._code, self._registry = code, registry
        self._per_clip = {CLIP_SOURCE.step}
        self._phases = {CLIP_SOURCE.step: 0}
        self._graph: networkx.DiGraph[str] = networkx.DiGraph()
        self._gathering: list[tuple[str, str]] = []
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
            elif setting.takes_as_file(value.data):
                files[name] = self._file(node, name, value)
            else:
                given[name], keyed[name] = _validate(node, name, value)
        fed = {port: source for port, source in sources.items() if source}
        containers = {name: port.gathers for name, port in node.spec.inputs.items() if port.gathers}
        varying = {port for port, source in fed.items() if source.step in self._per_clip}
        gathers = {port: kind for port, kind in containers.items() if port in varying and self.clips}
        if varying - gathers.keys() or any(file.path is None for file in files.values()):
            self._per_clip.add(node.name)
        if gathers and node.name in self._per_clip:
            raise node.place.error(
                f'node "{node.name}" gathers from every clip, so it cannot also take one clip\'s input.'
            )
        self._phases[node.name] = max((self._phases[s.step] + (port in gathers) for port, s in fed.items()), default=0)
        self._graph.add_node(node.name)
        self._graph.add_edges_from((source.step, node.name) for source in fed.values())
        self._gathering += [(fed[port].step, node.name) for port in gathers]
        return Step(
            name=node.name,
            type=node.spec.name,
            code=key_code(self._code, self._registry, node.spec),
            settings=given,
            keyed_settings=keyed,
            files=files,
            inputs=sources,
            optional=[name for name, port in node.spec.inputs.items() if port.optional],
            collected={name: str(port) for name, port in node.spec.outputs.items() if port.types in COLLECTED},
            per_clip=node.name in self._per_clip,
            topics={port: topic.name for port, topic in node.publications.items()},
            gathers=gathers,
            singles={port: kind for port, kind in containers.items() if port not in gathers},
            phase=self._phases[node.name],
            ancestors=sorted(networkx.ancestors(self._graph, node.name)),
            needs=sorted(networkx.ancestors(networkx.restricted_view(self._graph, [], self._gathering), node.name)),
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
        if self.clips.suffixes == (EVERY_FORMAT,):
            self.clips = self.clips._replace(suffixes=tuple(self._registry.readable_suffixes))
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
    cause = next((fault for fault in faults if not isinstance(fault, MismatchError)), faults[0])
    raise value.place.error(f"{cause} (for {subject})." if value.place.argument else f"{subject}: {cause}.")
