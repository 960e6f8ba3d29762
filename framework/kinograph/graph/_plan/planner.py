"""Plans, remembered between runs.

Compiling one imports every plugin, NumPy and pydantic, which takes far longer than a cached run does. A
remembered plan is used only if all that it was made from is the same: the arguments, the installed distributions,
and the content of each pipeline file and each first-party source file.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from kinograph.cache._digests import Signature, digest_json
from kinograph.cache._keys.libraries import environment_digest
from kinograph.cache._keys.sources import Sources
from kinograph.cache._memo import Memo
from kinograph.errors import KinographError
from kinograph.graph._pipeline.builtin import builtin_pipelines, find_pipeline
from kinograph.graph._plan.plan import Plan, Step, plan_from_json
from kinograph.graph._plugins.loading import blocked_plugins, expose_files, watch_modules
from kinograph.text import read_text


def make_plan(
    pipeline: str, words: Sequence[str], memo: Memo, plugins: Mapping[str, str] | None = None
) -> tuple[Plan, dict[str, Signature | None]]:
    """The plan, and the signatures that the source files had when their code was keyed."""
    path = find_pipeline(pipeline)
    surroundings = [
        environment_digest(),
        blocked_plugins(),
        __file__,
        Plan._fields,
        Step._fields,
        str(Path.home()),
        list(builtin_pipelines()),
    ]
    question = [
        "plan",
        str(path),
        str(path.resolve()),
        list(words),
        None if plugins is None else dict(plugins),
        surroundings,
    ]
    if known := memo.recall(question):
        sources, plan = Sources(memo), plan_from_json(known["plan"])
        if all(_text_digest(file) == digest for file, digest in plan.pipeline_files.items()):
            expose_files(plan.plugins)
            if sources.matches(known["sources"]):
                watch_modules(sources.signatures)
                return plan, sources.signatures

    from kinograph.graph._plan.compile import compile_plan

    sources = Sources(memo)
    plan, is_complete = compile_plan(path, words, plugins, sources, memo)
    watch_modules(sources.signatures)
    for step in plan.steps:  # So that a dry run can say which file has changed.
        if memo.recall(["code", step.code.digest]) is None:
            memo.note(["code", step.code.digest], step.code.parts)
    if is_complete and sources.are_unchanged():
        memo.note(question, {"plan": plan, "sources": sources.record()})
    return plan, sources.signatures


def _text_digest(file: str) -> str | None:
    try:
        return digest_json(read_text(file))
    except KinographError:
        return None
