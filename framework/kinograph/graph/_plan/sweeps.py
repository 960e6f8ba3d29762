"""Sweeps: one run of a pipeline for each combination of some values, each with a folder of its own."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from kinograph import limits
from kinograph.errors import PipelineError
from kinograph.graph._pipeline.clips import Task
from kinograph.graph._pipeline.values import Place, Value


class Variant(NamedTuple):
    number: int
    values: dict[str, str]

    @property
    def words(self) -> list[str]:
        return [f"{name}={value}" for name, value in self.values.items()]

    @property
    def folder(self) -> str:
        """With its slash, or empty if nothing is swept."""
        return re.sub(r"[^\w.,=+-]+", "_", ",".join(self.words))[:200].rstrip(".") + "/" * bool(self.values)

    @property
    def columns(self) -> dict[str, str | int | float | bool | None]:
        typed = {name: Value(text, Place(), is_untyped=True).readings()[0] for name, text in self.values.items()}
        return {name: value if isinstance(value, int | float) else self.values[name] for name, value in typed.items()}

    def adopt(self, task: Task) -> Task:
        if not self.values:
            return task
        return task._replace(clip=replace(task.clip, name=self.folder + task.clip.name), variant=self.number)


def variants_of(sweep: Mapping[str, Sequence[str]]) -> list[Variant]:
    if not 0 < (count := math.prod(map(len, sweep.values()))) <= limits.SWEEP.most:
        raise PipelineError(f"a sweep must have from 1 to {limits.SWEEP.most:,} combinations, but this has {count:,}.")
    combinations = itertools.product(*map(dict.fromkeys, sweep.values()))
    variants = [Variant(n, dict(zip(sweep, values, strict=True))) for n, values in enumerate(combinations)]
    if len({variant.folder.casefold() for variant in variants}) < len(variants):
        raise PipelineError("two of the sweep's values are so alike that they would share a folder.")
    return variants
