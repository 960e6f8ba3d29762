"""Pipelines of nodes: checking and running them. To read about them instead, see `kinograph.graph.catalog`."""

from kinograph.graph._plan import Plan
from kinograph.graph._results import ClipResult, Observer, RunResult
from kinograph.graph._run import Run
from kinograph.graph._run_files import format_cell

__all__ = ["ClipResult", "Observer", "Plan", "Run", "RunResult", "format_cell"]
