"""Calling the hooks that act on a run itself. Only the plugins that implement one are imported."""

from __future__ import annotations

from typing import Any

from kinograph.graph._plan.plan import Plan


class RunHooks:
    def __init__(self, plan: Plan) -> None:
        self._manager = None
        if plan.listeners:  # Most runs have none, and need not import pluggy.
            from kinograph.graph._plugins.manager import Manager

            self._manager = Manager({name: plan.plugins[name] for name in plan.listeners})
            self._manager.warn_of_broken()

    def executor(self, scheduler: str | None, jobs: int | None) -> Any:
        return self._manager and self._manager.hook.kinograph_executor(scheduler=scheduler, jobs=jobs)

    def send(self, event: str, **arguments: object) -> None:
        if self._manager:
            self._manager.send(f"kinograph_{event}", **arguments)
