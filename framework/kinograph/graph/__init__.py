"""Pipelines of nodes: reading, checking and running them."""

from kinograph.graph._builtin import builtin_pipelines, find_pipeline
from kinograph.graph._describe import Description, describe
from kinograph.graph._pipeline_file import PipelineFile, read_pipeline
from kinograph.graph._plan import Plan
from kinograph.graph._registry import Registry
from kinograph.graph._results import ClipResult, Observer, RunResult
from kinograph.graph._run import Run
from kinograph.graph._run_files import format_cell
from kinograph.graph._spec import NodeSpec

__all__ = [
    "ClipResult",
    "Description",
    "NodeSpec",
    "Observer",
    "PipelineFile",
    "Plan",
    "Registry",
    "Run",
    "RunResult",
    "builtin_pipelines",
    "describe",
    "find_pipeline",
    "format_cell",
    "read_pipeline",
]
