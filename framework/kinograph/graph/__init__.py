"""Pipelines of nodes: checking and running them. To read about them instead, see `kinograph.graph.catalog`."""

from kinograph.graph._clips import Task
from kinograph.graph._executors import Executor, Work
from kinograph.graph._plan import Plan, Step
from kinograph.graph._results import ClipResult, Observer, RunResult
from kinograph.graph._run import Run

__all__ = ["ClipResult", "Executor", "Observer", "Plan", "Run", "RunResult", "Step", "Task", "Work"]
