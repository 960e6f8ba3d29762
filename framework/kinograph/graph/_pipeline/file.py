"""One pipeline file, with the files that it includes, read and checked for shape."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

from kinograph import limits
from kinograph._released.names import spelt_as
from kinograph.errors import PipelineError, suggest
from kinograph.graph._pipeline.arguments import SETTING, TYPES, UNIVERSAL, Argument
from kinograph.graph._pipeline.builtin import find_pipeline, resolve_path
from kinograph.graph._pipeline.clips import require_file
from kinograph.graph._pipeline.values import EVERY_FORMAT, Place, Value
from kinograph.graph._plugins.loading import Plugins, installed_plugins
from kinograph.toml_file import KeyPath, TomlFile

FORMAT = 1

_Shape = dict[str, type | tuple[type, ...]]
_CONDITIONS: _Shape = {"when": (bool, str, list), "unless": (bool, str, list)}
_PIPELINE: _Shape = {"format": int, "description": str, "args": dict, "include": list, "nodes": dict}
_PIPELINE |= {"plugins": list, "sweep": dict, "settings": dict}
_ARGUMENT: _Shape = {"type": str, "default": object, "help": str, "required": bool, "choices": list}
_ARGUMENT |= {"suffixes": (list, str)}
_INCLUDE: _Shape = {"pipeline": str, "args": dict, "namespace": str, "remap": dict, "inherit_args": bool, **_CONDITIONS}
_NODE: _Shape = {"type": str, "settings": dict, "subscribe": dict, "publish": dict, **_CONDITIONS}
_KINDS = {int: "a whole number", str: "a string", bool: "true or false", dict: "a table", list: "an array"}
_NAME = re.compile(r"[\w-]+")
_TOPIC = re.compile(r"/?[\w-]+(/[\w-]+)*")


class Condition(NamedTuple):
    value: Value
    wanted: bool


class NodeEntry(NamedTuple):
    name: str
    place: Place
    type: Value
    settings: dict[str, Value]
    subscribe: dict[str, Value]
    publish: dict[str, Value]
    conditions: list[Condition]


class Include(NamedTuple):
    pipeline: PipelineFile
    place: Place
    args: dict[str, Value]
    namespace: str
    remap: dict[str, Value]
    inherit_args: bool
    conditions: list[Condition]


class PipelineFile(NamedTuple):
    path: Path
    text: str
    description: str
    arguments: dict[str, Argument]
    """Its own, then the inherited, then the universal ones."""
    entries: list[NodeEntry | Include]
    """In the order of the file."""
    plugins: list[Value]
    """The absolute paths of the Python files that it and its includes name."""
    sweep: dict[str, Value]
    settings: dict[str, Value]
    """For single nodes, its includes' among them, by ``NODE.SETTING``."""

    @property
    def name(self) -> str:
        return self.path.stem

    def with_plugins(self, installed: Plugins | None) -> dict[str, str]:
        """The ``installed`` plugins, by default those that really are, and this pipeline's own."""
        plugins = dict(installed_plugins() if installed is None else installed)
        for file in self.plugins:
            if plugins.setdefault(name := Path(file.data).stem, file.data) != file.data:
                raise file.place.error(f'two plugins are called "{name}": {plugins[name]} and {file.data}.')
        return plugins

    def texts(self) -> dict[str, str]:
        """The text of this file and of all that it includes, by path."""
        included = [entry.pipeline.texts() for entry in self.entries if isinstance(entry, Include)]
        return {str(self.path): self.text} | {path: text for texts in included for path, text in texts.items()}


def read_pipeline(path: Path, including: tuple[Path, ...] = ()) -> PipelineFile:
    return _Reader(path, including, []).pipeline()


class _Reader:
    """`sizes` is shared by a pipeline's readers, and has an entry for each time that a file is read."""

    def __init__(self, path: Path, including: tuple[Path, ...], sizes: list[int]) -> None:
        self._file = TomlFile.read(path, PipelineError)
        self._chain = (*including, path.resolve())
        self._sizes = sizes
        sizes.append(len(self._file.text))

    def pipeline(self) -> PipelineFile:
        if (version := self._file.data.get("format", 1)) != FORMAT:
            cause = f"this file has format {version!r}, but this version of Kinograph reads format {FORMAT}."
            raise self._file.error(cause, "format")
        data = self._table((), "the pipeline", _PIPELINE)
        arguments = {name: self._argument(name) for name in data.get("args", {})}
        includes = [self._include(index) for index in range(len(data.get("include", [])))]
        for include in includes:
            for name, argument in include.pipeline.arguments.items():
                if include.inherit_args and name not in include.args and name not in UNIVERSAL:
                    arguments.setdefault(spelt_as(name, arguments), argument)
        for name, argument in UNIVERSAL.items():
            arguments.setdefault(name, argument)
        entries: list[NodeEntry | Include] = [*includes, *map(self._node, data.get("nodes", {}))]
        entries.sort(key=lambda entry: entry.place.line or 0)
        plugins = [self._plugin(index) for index in range(len(data.get("plugins", [])))]
        plugins += [plugin for include in includes for plugin in include.pipeline.plugins]
        sweep = {spelt_as(name, arguments): values for name, values in self._values("sweep").items()}
        for name, values in sweep.items():
            if not isinstance(values.data, list) or not values.data:
                raise values.place.error(
                    f'the sweep over "{name}" must be an array of values. Quote a name with a dot.'
                )
        settings = self._values("settings")
        for name, value in settings.items():
            if not SETTING.fullmatch(name):
                raise value.place.error(f'"{name}" must be a node and its setting, in quotes, as "join.blend".')
        description = data.get("description", "")
        return PipelineFile(self._file.path, self._file.text, description, arguments, entries, plugins, sweep, settings)

    def _plugin(self, index: int) -> Value:
        value = self._value("plugins", index)
        path = resolve_path(str(value.data), value.folder)
        if path.suffix != ".py" or not path.stem.isidentifier():
            raise value.place.error(
                f'"{value.data}" must be a Python file whose name could be imported, as "my_nodes.py".'
            )
        try:
            require_file(path, value.place)
        except OSError as fault:
            raise value.place.error(f"cannot look for this file ({fault.strerror}).") from None
        return value._replace(data=str(path.resolve()))

    def _argument(self, name: str) -> Argument:
        keys = ("args", name)
        table = self._table(keys, f'argument "{name}"', _ARGUMENT, needs="type")
        if not name.isidentifier():
            raise self._file.error(f'"{name}" cannot name an argument: use letters, digits and "_".', *keys)
        if table["type"] not in TYPES:
            cause = f'argument "{name}" has the unknown type "{table["type"]}".\n{suggest(table["type"], TYPES)}'
            raise self._file.error(cause, *keys, "type")
        suffixes = table.get("suffixes", ())
        if isinstance(suffixes, str) and suffixes != EVERY_FORMAT:
            raise self._file.error(f'"suffixes" must be an array, or "{EVERY_FORMAT}".', *keys, "suffixes")
        argument = Argument(
            name,
            table["type"],
            table.get("help", ""),
            self._value(*keys, "default") if "default" in table else None,
            table.get("required", False),
            tuple(table.get("choices", ())),
            (suffixes,) if isinstance(suffixes, str) else tuple("." + str(s).lower().lstrip(".") for s in suffixes),
        )
        if argument.default:
            argument.accept(argument.default)
        return argument

    def _include(self, index: int) -> Include:
        keys = ("include", index)
        table = self._table(keys, "an include", _INCLUDE, needs="pipeline")
        try:
            path = find_pipeline(table["pipeline"], self._file.path.parent)
        except PipelineError as fault:
            raise self._file.error(fault.cause, *keys, "pipeline") from None
        except OSError as fault:
            raise self._file.error(f"cannot look for this file ({fault.strerror}).", *keys, "pipeline") from None
        if path.resolve() in self._chain:
            names = [file.name for file in (*self._chain[self._chain.index(path.resolve()) :], path)]
            raise self._file.error(f"these pipelines include each other: {' -> '.join(names)}.", *keys, "pipeline")
        for limit, count in (
            (limits.INCLUDE_DEPTH, len(self._chain)),
            (limits.INCLUDES, len(self._sizes)),
            (limits.TOML_BYTES, sum(self._sizes)),
        ):
            if count > limit.most:
                raise self._file.error(limit.cause(count), *keys, "pipeline")
        pipeline = _Reader(path, self._chain, self._sizes).pipeline()
        args = {spelt_as(name, pipeline.arguments): value for name, value in self._values(*keys, "args").items()}
        for name, value in args.items():
            if name not in pipeline.arguments:
                hint = suggest(name, pipeline.arguments)
                raise value.place.error(f'pipeline "{pipeline.name}" has no argument "{name}".\n{hint}')
        namespace = table.get("namespace", "")
        if namespace and not _NAME.fullmatch(namespace):
            cause = f'"{namespace}" cannot name a namespace: use letters, digits, "_" and "-".'
            raise self._file.error(cause, *keys, "namespace")
        remap, inherit_args = self._topics(*keys, "remap"), table.get("inherit_args", False)
        return Include(pipeline, self._place(*keys), args, namespace, remap, inherit_args, self._conditions(keys))

    def _node(self, name: str) -> NodeEntry:
        keys = ("nodes", name)
        self._table(keys, f'node "{name}"', _NODE, needs="type")
        if not _NAME.fullmatch(name):
            raise self._file.error(f'"{name}" cannot name a node: use letters, digits, "_" and "-".', *keys)
        return NodeEntry(
            name,
            self._place(*keys),
            self._value(*keys, "type"),
            self._values(*keys, "settings"),
            self._topics(*keys, "subscribe"),
            self._topics(*keys, "publish"),
            self._conditions(keys),
        )

    def _conditions(self, keys: KeyPath) -> list[Condition]:
        conditions = []
        for key, value in self._values(*keys).items():
            if key in _CONDITIONS:
                items = value.data if isinstance(value.data, list) else [value.data]
                conditions += [Condition(value._replace(data=item), key == "when") for item in items]
        return conditions

    def _topics(self, *keys: str | int) -> dict[str, Value]:
        topics = self._values(*keys)
        for name, value in topics.items():
            if not isinstance(value.data, str) or not (_TOPIC.fullmatch(value.data) or "${" in value.data):
                raise value.place.error(f'"{name}" must be given a topic, such as "motion" or "before/motion".')
        return topics

    def _table(self, keys: KeyPath, subject: str, shape: _Shape, needs: str | None = None) -> dict[str, Any]:
        table = self._at(keys)
        if not isinstance(table, dict):
            raise self._file.error(f'{subject} must be a table, such as {{ {needs} = "..." }}.', *keys)
        for key, item in table.items():
            if key not in shape:
                raise self._file.error(f'{subject} has the unknown key "{key}".\n{suggest(key, shape)}', *keys, key)
            if not isinstance(item, kinds := shape[key]):
                expected = " or ".join(_KINDS[kind] for kind in (kinds if isinstance(kinds, tuple) else (kinds,)))
                hint = " Write [[include]]." if key == "include" else ""
                raise self._file.error(f'"{key}" of {subject} must be {expected}.{hint}', *keys, key)
        if needs and needs not in table:
            raise self._file.error(f'{subject} needs a "{needs}".', *keys)
        return table

    def _values(self, *keys: str | int) -> dict[str, Value]:
        return {name: self._value(*keys, name) for name in self._at(keys)}

    def _value(self, *keys: str | int) -> Value:
        return Value(self._at(keys), self._place(*keys), str(self._file.path.parent))

    def _place(self, *keys: str | int) -> Place:
        return Place(str(self._file.path), self._file.line_of(*keys))

    def _at(self, keys: KeyPath) -> Any:
        """What is at ``keys``. A table that was left out is empty."""
        item: Any = self._file.data
        for key in keys:
            item = item[key] if isinstance(key, int) else item.get(key, {})
        return item
