"""The commands. Each returns its exit status, and its docstring is its help.

What only some of them need is imported inside, which keeps a cached run short.
"""

from __future__ import annotations

from pathlib import Path

from kinograph.cli._console import Console, count, say
from kinograph.errors import PipelineError
from kinograph.graph import Run


def run(
    *,
    pipeline: str,
    arguments: list[str],
    out: Path,
    cache: Path | None,
    jobs: int | None,
    force: list[str],
    dry_run: bool,
) -> int:
    """Run a pipeline, once for each clip."""
    with Console() as console:
        prepared = Run(pipeline, arguments, out=out, cache=cache, force=force)
        result = prepared.preview() if dry_run else prepared.execute(jobs=jobs, observer=console)
    if dry_run:
        from kinograph.cli import _listings

        _listings.print_preview(result)
    else:
        console.print_outcome(result)
    return 0 if result.ok else 1


def check(*, pipeline: str, arguments: list[str]) -> int:
    """Check a pipeline, its settings and its files, without running it."""
    with Console():
        prepared = Run(pipeline, arguments)
    clips = f", {count(len(prepared.tasks), 'clip')}" if prepared.plan.clips else ""
    say(f"{pipeline} is valid: {count(len(prepared.plan.steps), 'node')}{clips}.")
    return 0


def nodes(*, name: str | None) -> int:
    """List the node types, or describe one."""
    from kinograph.cli import _listings
    from kinograph.graph.catalog import Registry

    registry = Registry()
    if name in registry.nodes:
        _listings.print_node(registry.nodes[name])
        return 0
    specs = [spec for spec in registry.nodes.values() if name in (None, spec.name.partition(".")[0])]
    if name and not specs:
        raise PipelineError(f'there is no node type "{name}".\n{registry.explain_unknown(name)}')
    _listings.print_nodes(specs)
    for plugin, cause in registry.broken.items():
        say(f'Warning: The plugin "{plugin}" failed to load: {cause}', error=True)
    return 0


def pipelines(*, name: str | None) -> int:
    """List the built-in pipelines, or describe one."""
    from kinograph.cli import _listings
    from kinograph.graph.catalog import builtin_pipelines, describe

    if name is None:
        _listings.print_pipelines(builtin_pipelines().values())
    else:
        _listings.print_pipeline(describe(name))
    return 0


def inspect(*, file: str, arguments: list[str], cache: Path | None) -> int:
    """Say what is in a motion file, or describe a pipeline."""
    from kinograph.cli import _listings
    from kinograph.graph.catalog import builtin_pipelines, describe

    if file.lower().endswith(".toml") or (file in builtin_pipelines() and not Path(file).exists()):
        _listings.print_pipeline(describe(file, arguments))
        return 0
    with Console(prints_clips=False) as console:
        result = Run("inspect", [f"clips={file}", *arguments], cache=cache).execute(observer=console)
    _listings.print_summaries(result)
    return 0 if result.ok else 1
