"""All that a process needs in order to run clips."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from kinograph.cache._digests import Signature
from kinograph.graph._plan.plan import Plan


@dataclass(frozen=True)
class Job:
    """Small plain data, sent once to each worker. Messages travel through the cache, and outputs through drafts."""

    plans: list[Plan]
    """One for each variant of a sweep."""
    folder: Path
    """What paths are relative to."""
    cache: Path
    out: Path | None
    drafts: Path | None
    forced: frozenset[str]
    """The steps to compute even if they are cached."""
    code_signatures: dict[str, Signature | None]
    """Of the source files, when they were keyed. A result is not cached if its code has been edited since."""
    phase: int = 0
    """The last phase of steps to run in this pass."""
    gathered: dict[tuple[int, str, str], str] = field(default_factory=dict)
    """For a variant, step and port: the digest of all that it gathers."""
