"""Calling the hooks that act on a run itself. Only the plugins that implement one are imported."""

from __future__ import annotations

import logging
from typing import Any

from kinograph.graph._plan.plan import Plan
from kinograph.graph._plugins.loading import hook_manager, import_plugin

RUN_HOOKS = ("kinograph_executor", "kinograph_run_started", "kinograph_clip_finished", "kinograph_run_finished")


class RunHooks:
    def __init__(self, plan: Plan) -> None:
        self._managers = {name: hook_manager(name, import_plugin(plan.plugins[name])) for name in plan.listeners}

    def executor(self, scheduler: str | None, jobs: int | None) -> Any:
        offers = (
            manager.hook.kinograph_executor(scheduler=scheduler, jobs=jobs) for manager in self._managers.values()
        )
        return next((offer for offer in offers if offer is not None), None)

    def send(self, event: str, **arguments: object) -> None:
        """A listener that fails is named and dropped: a broken notifier must not cost a library's run."""
        for name, manager in list(self._managers.items()):
            try:
                getattr(manager.hook, f"kinograph_{event}")(**arguments)
            except Exception as fault:
                del self._managers[name]
                text = 'The plugin "%s" failed in kinograph_%s, and gets no more events: %s: %s'
                logging.getLogger("kinograph").warning(text, name, event, type(fault).__name__, fault)
