"""Pipelines of nodes: checking and running them. To read about them instead, see `kinograph.graph.catalog`."""

from kinograph.graph._pipeline.clips import Task
from kinograph.graph._plan.plan import Plan, Step
from kinograph.graph._run.executors import Executor, Work
from kinograph.graph._run.run import Run
from kinograph.graph._steps.results import ClipResult, Observer, RunResult

__all__ = ["ClipResult", "Executor", "Observer", "Plan", "Run", "RunResult", "Step", "Task", "Work"]
