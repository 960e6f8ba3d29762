"""All that a process needs in order to run clips."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from kinograph.cache import Signature
from kinograph.graph._plan import Plan


@dataclass(frozen=True)
class Job:
    """Small plain data, sent once to each worker. Messages travel through the cache, and outputs through drafts."""

    plan: Plan
    cache: Path
    out: Path | None
    drafts: Path | None
    forced: frozenset[str]
    """The steps to compute even if they are cached."""
    code_signatures: dict[str, Signature | None]
    """Of the source files, when they were keyed. A result is not cached if its code has been edited since."""
