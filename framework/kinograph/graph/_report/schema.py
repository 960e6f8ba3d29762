"""A JSON Schema of pipeline files, with each node's settings and ports, for completion in editors."""

from __future__ import annotations

from typing import Any

from kinograph.graph._pipeline.arguments import TYPES
from kinograph.graph._pipeline.builtin import builtin_pipelines
from kinograph.graph._pipeline.file import FORMAT
from kinograph.graph._pipeline.values import EVERY_FORMAT
from kinograph.graph._plugins.registry import Registry
from kinograph.graph._plugins.spec import NodeSpec, Port

_Schema = dict[str, Any]
_TEXT: _Schema = {"type": "string"}
_FLAG: _Schema = {"type": "boolean"}
_REFERENCE: _Schema = {"$ref": "#/definitions/reference"}


def pipeline_schema(registry: Registry) -> _Schema:
    """A node type or pipeline that is not installed is allowed, since a file may name a plugin of its own."""
    condition = {"anyOf": [_FLAG, _REFERENCE, {"type": "array", "items": {"anyOf": [_FLAG, _REFERENCE]}}]}
    conditions = {"when": _about(condition, "On only if this holds"), "unless": _about(condition, "Off if this holds")}
    topics = {"type": "object", "additionalProperties": _TEXT}
    argument = {
        "type": {"enum": list(TYPES)},
        "default": {},
        "help": _TEXT,
        "required": _FLAG,
        "choices": {"type": "array"},
        "suffixes": {"anyOf": [{"type": "array", "items": _TEXT}, {"const": EVERY_FORMAT}]},
    }
    include = {
        "pipeline": _about({"anyOf": [{"enum": list(builtin_pipelines())}, _TEXT]}, "A built-in name, or a file"),
        "args": {"type": "object"},
        "inherit_args": _about(_FLAG, "Make its other arguments this pipeline's own"),
        "namespace": _about(_TEXT, "A prefix for its topics"),
        "remap": _about(topics, "For one of its topics, the name in this pipeline"),
    }
    node = {
        "type": {"anyOf": [*({"const": s.name, "description": s.summary} for s in registry.nodes.values()), _TEXT]},
        "settings": {"type": "object"},
        "subscribe": _about(topics, "The topic of each input. By default it is the port's name"),
        "publish": _about(topics, "The topic of each output. By default it is the port's name"),
    }
    by_type = [
        {"if": {"properties": {"type": {"const": spec.name}}, "required": ["type"]}, "then": _node(spec)}
        for spec in registry.nodes.values()
    ]
    pipeline = {
        "format": {"const": FORMAT},
        "description": _TEXT,
        "plugins": _about({"type": "array", "items": {"type": "string", "pattern": r"\.py$"}}, "Python files of nodes"),
        "args": {"type": "object", "additionalProperties": _table(argument, "type")},
        "sweep": {"type": "object", "additionalProperties": {"type": "array", "minItems": 1}},
        "settings": _about({"type": "object"}, 'For single nodes, as "NODE.SETTING" = VALUE'),
        "include": {"type": "array", "items": _table(include | conditions, "pipeline")},
        "nodes": {"type": "object", "additionalProperties": _table(node | conditions, "type") | {"allOf": by_type}},
    }
    reference = {"type": "string", "pattern": r"\$\{[^}]*\}", "description": "An argument, as ${name}"}
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "Kinograph pipeline"}
    return head | _table(pipeline) | {"definitions": {"reference": reference}}


def _node(spec: NodeSpec) -> _Schema:
    def ports(declared: dict[str, Port]) -> _Schema:
        return _table({name: _about(_TEXT, str(port)) for name, port in declared.items()})

    settings = {name: _about(_or_reference(s.json_schema()), s.help or s.expected) for name, s in spec.settings.items()}
    return {
        "properties": {"settings": _table(settings), "subscribe": ports(spec.inputs), "publish": ports(spec.outputs)}
    }


def _or_reference(schema: _Schema) -> _Schema:
    """Any value, at any depth, may be an argument instead. Draft 7 also has its own way to write a tuple."""
    schema = dict(schema)
    if "prefixItems" in schema:
        schema["items"] = [_or_reference(item) for item in schema.pop("prefixItems")]
    for key in "items", "additionalProperties":
        if isinstance(schema.get(key), dict):
            schema[key] = _or_reference(schema[key])
    nested = [option for other in schema.get("anyOf", ()) for option in _or_reference(other)["anyOf"][:-1]]
    return {"anyOf": [*(option for option in nested or [schema] if option != {"type": "null"}), _REFERENCE]}


def _table(properties: _Schema, *required: str) -> _Schema:
    table = {"type": "object", "properties": properties, "additionalProperties": False}
    return table | ({"required": list(required)} if required else {})


def _about(schema: _Schema, description: str) -> _Schema:
    return schema | {"description": description}
