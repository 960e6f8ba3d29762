"""The node types and pipelines that there are. A cached run has no need of these names, and does not import them."""

from kinograph.graph._arguments import label_of
from kinograph.graph._builtin import builtin_pipelines, find_pipeline, resolve_path
from kinograph.graph._describe import Description, describe
from kinograph.graph._drawing import draw
from kinograph.graph._pipeline_file import PipelineFile, read_pipeline
from kinograph.graph._plugins import installed_plugins
from kinograph.graph._registry import Registry
from kinograph.graph._schema import pipeline_schema
from kinograph.graph._spec import NodeSpec
from kinograph.graph._values import as_word, from_word

__all__ = [
    "Description",
    "NodeSpec",
    "PipelineFile",
    "Registry",
    "as_word",
    "builtin_pipelines",
    "describe",
    "draw",
    "find_pipeline",
    "from_word",
    "installed_plugins",
    "label_of",
    "pipeline_schema",
    "read_pipeline",
    "resolve_path",
]
