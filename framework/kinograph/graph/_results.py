"""What a run reports: while it goes, and when it has ended."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from kinograph.graph._clips import Task
from kinograph.graph._plan import Plan

Status = Literal["computed", "cached", "failed", "skipped", "would run", "may run"]
"""The last two are for a dry run. A node "may run" if it waits on a result that might come out unchanged."""


class NodeRun(NamedTuple):
    step: str
    status: Status
    key: str | None = None
    seconds: float = 0.0


@dataclass
class ClipResult:
    """What became of one clip. It holds no message, so a parent process can keep one for each clip of a library."""

    task: Task
    runs: list[NodeRun] = field(default_factory=list)
    digest: str | None = None
    """Of the clip's file."""
    columns: dict[str, str | int | float | bool | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    """Its outputs, relative to ``--out``."""
    drafts: dict[str, str] = field(default_factory=dict)
    """Where each output waits to be moved into place. One that is already there has no draft."""
    error: str | None = None
    traceback: str | None = None

    @property
    def status(self) -> str:
        if self.error is not None:
            return "failed"
        return "skipped" if self.runs and all(run.status == "skipped" for run in self.runs) else "ok"

    @property
    def page(self) -> str | None:
        name = f"{self.task.clip.name}.html"
        return name if name in self.files else None

    def fail(self, step: str, error: str) -> None:
        """Record a failure that no node raised."""
        self.runs.append(NodeRun(step, "failed"))
        self.error = error


@dataclass
class RunResult:
    plan: Plan
    out: Path | None
    clips: list[ClipResult]
    shared: ClipResult | None = None
    """The nodes that ran once for all clips."""
    seconds: float = 0.0

    @property
    def parts(self) -> list[ClipResult]:
        return [self.shared, *self.clips] if self.shared else self.clips

    @property
    def counts(self) -> Counter[Status]:
        """How many node runs ended in each way."""
        return Counter(run.status for part in self.parts for run in part.runs)

    @property
    def ok(self) -> bool:
        return all(part.error is None for part in self.parts)


class Observer:
    """Told of progress, in the process that started the run. Override what you need."""

    def run_started(self, plan: Plan, clip_count: int) -> None:
        """The pipeline has passed its checks."""

    def node_started(self, clip: str, step: str) -> None:
        """A node is about to be computed. One that is found in the cache is not announced."""

    def clip_finished(self, result: ClipResult) -> None:
        """A clip has failed, or its outputs are in place."""
