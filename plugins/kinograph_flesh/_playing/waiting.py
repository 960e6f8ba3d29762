"""Progress while the step loop compiles, which takes long enough to look like a hang."""

from __future__ import annotations

import functools
import time
from typing import Any

from numba.core import event

from kinograph import progress
from kinograph_flesh._physics.stepping import advance


class _Clock(event.Listener):  # type: ignore[misc]
    """Each of the loop's many helpers is a tick."""

    began: float | None = None

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is advance:
            self.began = time.monotonic()
        if self.began is not None:
            progress(f"compiling, for {time.monotonic() - self.began:.0f} s of about a minute")

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] is advance:
            self.began = None


@functools.cache
def report_compiling() -> None:
    event.register("numba:compile", _Clock())
