"""Why a step would run: how its recipe differs from the last that was computed for the same clip."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping

from kinograph.cache._keys.recipe import Recipe
from kinograph.cache._store.store import Store
from kinograph.graph._pipeline.clips import Task
from kinograph.graph._plan.plan import Step, variadic_port

_NAMED = 3


class History:
    """The key that each step last had, for one clip."""

    def __init__(self, store: Store, task: Task) -> None:
        self._store = store
        self._question = ["history", os.path.abspath(task.path) if task.path else task.clip.name]  # noqa: PTH100
        if task.clip.part is not None:
            self._question.append(task.clip.part)

    def record(self, keys: dict[str, str]) -> None:
        self._store.memo.note(self._question, (self._store.memo.recall(self._question) or {}) | keys)

    def explain(self, step: Step, recipe: Recipe, paths: dict[str, str], is_waiting: bool) -> str:
        """Empty if the step ``is_waiting`` for inputs, and nothing else about it has changed."""
        last = (self._store.memo.recall(self._question) or {}).get(history_name(step))
        if last is None:
            return "it has not run for this clip"
        if last == recipe.key or not (entry := self._store.find(last)):
            return "its result is no longer in the cache"
        old = Recipe(**entry.header["recipe"])
        reasons = [
            f"setting {name} changed from {old.settings.get(name, 'nothing')} to {recipe.settings.get(name, 'nothing')}"
            for name in _changed(old.settings, recipe.settings)
        ]
        for name in _changed(old.files, recipe.files):
            if name in paths:
                reasons.append("the clip's file changed" if step.files[name].path is None else f"{paths[name]} changed")
            elif name in recipe.files or " beside " not in name:
                reasons.append(
                    f"side file {name.rpartition(' beside ')[0]} changed"
                    if name in recipe.files
                    else f"no {name} is given now"
                )
        inputs = _changed(old.inputs, recipe.inputs)
        reasons += [f"input {name} changed" for name in inputs if not is_waiting and not variadic_port(name)]
        for port in dict.fromkeys(filter(None, map(variadic_port, inputs))):
            reasons += _fan_in_changes(step, port, old, recipe, is_waiting)
        if old.code != recipe.code:
            parts = _changed(self._store.memo.recall(["code", old.code]) or step.code.parts, step.code.parts)
            names = sorted({".".join(filter(None, part.split(":")[:2])) for part in parts})
            reasons.append(
                f"code changed{' in ' * bool(names)}{', '.join(names[:_NAMED])}{', ...' * (len(names) > _NAMED)}"
            )
        for name in _changed(old.libraries, recipe.libraries):
            if name in old.libraries and name in recipe.libraries:
                reasons.append(f"{name} went from {old.libraries[name]} to {recipe.libraries[name]}")
        return "; ".join(reasons) or ("" if is_waiting else "the files beside its input are not known")


def history_name(step: Step) -> str:
    return f"{step.name} {step.type}"


def _fan_in_changes(step: Step, port: str, old: Recipe, new: Recipe, is_waiting: bool) -> list[str]:
    before, now = ([key for name, key in each.inputs.items() if variadic_port(name) == port] for each in (old, new))
    if len(before) != len(now):
        return [f"the publishers of input {port} went from {len(before)} to {len(now)}"]
    if is_waiting:
        return []
    if Counter(before) == Counter(now):
        return [f"the publishers of input {port} are in another order"]
    fresh = Counter(now) - Counter(before)
    names = [source.step or "the runner" for source, digest in zip(step.fan_in, now, strict=True) if digest in fresh]
    return [f"input {port} from {', '.join(dict.fromkeys(names))} changed"]


def _changed(old: Mapping[str, object], new: Mapping[str, object]) -> list[str]:
    return [name for name in {**old, **new} if old.get(name) != new.get(name)]
