"""The node types and pipelines that there are. A cached run has no need of these names, and does not import them."""

from kinograph.graph._pipeline.arguments import label_of
from kinograph.graph._pipeline.builtin import builtin_pipelines, find_pipeline, resolve_path
from kinograph.graph._pipeline.file import PipelineFile, read_pipeline
from kinograph.graph._pipeline.values import as_word, from_word
from kinograph.graph._plugins.loading import installed_plugins
from kinograph.graph._plugins.registry import Registry
from kinograph.graph._plugins.spec import NodeSpec
from kinograph.graph._report.describe import Description, describe
from kinograph.graph._report.drawing import draw
from kinograph.graph._report.schema import pipeline_schema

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
