"""What a run reports: while it goes, and when it has ended."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from kinograph._released.names import spelt_as
from kinograph.errors import suggest
from kinograph.graph._pipeline.clips import Task
from kinograph.graph._plan.plan import Plan, Source, Step

Status = Literal["computed", "cached", "failed", "skipped", "would run", "may run"]
"""The last two are for a dry run. A node "may run" if it waits on a result that might come out unchanged."""


class NodeRun(NamedTuple):
    step: str
    status: Status
    key: str | None = None
    seconds: float = 0.0
    """Inside the node's own function."""
    reason: str = ""
    """In a dry run, why it would or may run."""
    absent: tuple[str, ...] = ()
    """The output ports on which it published nothing."""


@dataclass(repr=False)
class ClipResult:
    """What became of one clip. It holds no message in memory, so a parent process can keep a library's."""

    task: Task
    runs: list[NodeRun] = field(default_factory=list)
    digest: str | None = None
    """Of the clip's file."""
    side_files: list[str] = field(default_factory=list)
    """What its nodes asked for beside their files. Like the inputs, these are never overwritten."""
    columns: dict[str, str | int | float | bool | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    """Its outputs, relative to ``--out``."""
    drafts: dict[str, str] = field(default_factory=dict)
    """Where each output waits to be moved into place. One that is already there has no draft."""
    error: str | None = None
    traceback: str | None = None
    filtered: str | None = None
    """Why a node left the clip out."""
    unmet: str = ""
    """What was asked of it and not achieved, though its files were made."""
    headline: str = ""
    """The note that came with its score."""
    panels: list[str] = field(default_factory=list)
    digests: dict[Source, str] = field(default_factory=dict)
    """Of its messages that are gathered."""
    messages: Mapping[str, Any] = field(default_factory=dict)
    """By topic. Each is loaded from the cache when it is asked for."""

    def __repr__(self) -> str:
        verdict = self.error or self.unmet or self.filtered or self.headline
        return f"<{self.name}: {self.status}{f'. {verdict}' if verdict else ''}>"

    def __getitem__(self, topic: str) -> Any:
        if (topic := spelt_as(topic, self.messages)) not in self.messages:
            cause = self.error or self.filtered or suggest(topic, self.messages)
            raise KeyError(f'"{self.task.clip.name}" has no message on "{topic}": {cause}')
        return self.messages[topic]

    @property
    def name(self) -> str:
        return self.task.clip.name

    @property
    def status(self) -> str:
        if self.error is not None:
            return "failed"
        if self.unmet:
            return "unmet"
        if self.filtered is not None:
            return "filtered"
        return "skipped" if self.runs and all(run.status == "skipped" for run in self.runs) else "ok"

    @property
    def page(self) -> str | None:
        name = f"{self.task.clip.name}.html"
        return name if name in self.files else None

    def after(self, earlier: ClipResult) -> ClipResult:
        """Count as computed what an earlier pass computed and this one found in the cache."""
        computed = {run.step: run for run in earlier.runs if run.status == "computed"}
        self.runs = [computed.get(run.step, run) if run.status == "cached" else run for run in self.runs]
        self.warnings = list(dict.fromkeys(earlier.warnings + self.warnings))
        return self

    def fail(self, step: str, error: str) -> None:
        """Record a failure that no node raised."""
        self.runs.append(NodeRun(step, "failed"))
        self.error = error


@dataclass(repr=False)
class RunResult:
    plan: Plan
    out: Path | None
    clips: list[ClipResult]
    shared: list[ClipResult] = field(default_factory=list)
    """The nodes that ran once for all clips: one result for each variant of a sweep."""
    seconds: float = 0.0
    steps: list[Step] = field(default_factory=list)
    """Those of every variant, each name once."""

    def __repr__(self) -> str:
        lines = [*map(repr, self.clips[:10]), *[f"and {len(self.clips) - 10:,} more"] * (len(self.clips) > 10)]
        return "\n  ".join([f"Run of {self.plan.name}:", *lines])

    def __getitem__(self, topic: str) -> Any:
        """The one message on a topic: that of the only clip, or one made for all clips."""
        holders = [part for part in self.parts if spelt_as(topic, part.messages) in part.messages] or self.clips[:1]
        if len(holders) > 1:
            raise KeyError(f'{len(holders)} clips have "{topic}": take it from one of .clips')
        return holders[0][topic]

    @property
    def parts(self) -> list[ClipResult]:
        return [*self.shared, *self.clips]

    @property
    def counts(self) -> Counter[Status]:
        """How many node runs ended in each way."""
        return Counter(run.status for part in self.parts for run in part.runs)

    @property
    def ok(self) -> bool:
        return all(part.error is None and not part.unmet for part in self.parts)


class Observer:
    """Told of progress, in the process that started the run. Override what you need."""

    def run_started(self, plan: Plan, clip_count: int) -> None:
        """The pipeline has passed its checks."""

    def node_started(self, clip: str, step: str) -> None:
        """A node is about to be computed. One that is found in the cache is not announced."""

    def node_progressed(self, clip: str, step: str, text: str) -> None:
        """A node has called `kinograph.progress`. At most ten a second come from each, perhaps on another thread."""

    def clip_finished(self, result: ClipResult) -> None:
        """A clip has failed, or its outputs are in place."""
