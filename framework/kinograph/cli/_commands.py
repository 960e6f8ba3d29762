"""The commands. Each returns its exit status, and its docstring is its help.

What only some of them need is imported inside, which keeps a cached run short.
"""

from __future__ import annotations

from pathlib import Path

from kinograph._atomic import write_atomically
from kinograph.cli._console import Console, count, say
from kinograph.errors import KinographError, PipelineError
from kinograph.graph import Run


def run(
    *,
    pipeline: str,
    arguments: list[str],
    out: Path,
    cache: Path | None,
    jobs: int | None,
    scheduler: str | None,
    force: list[str],
    sweep: list[tuple[str, list[str]]],
    dry_run: bool,
) -> int:
    """Run a pipeline, once for each clip."""
    with Console() as console:
        prepared = Run(pipeline, arguments, out=out, cache=cache, force=force, sweep=dict(sweep))
        result = prepared.preview() if dry_run else prepared.execute(jobs=jobs, scheduler=scheduler, observer=console)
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


def nodes(*, name: str | None, markdown: bool) -> int:
    """List the node types, or describe one."""
    from kinograph.cli import _listings
    from kinograph.graph.catalog import Registry

    registry = Registry()
    if name and name in registry.nodes:
        _listings.print_node(registry.nodes[name])
        return 0
    specs = [spec for spec in registry.nodes.values() if name in (None, spec.name.partition(".")[0])]
    if name and not specs:
        raise PipelineError(f'there is no node type "{name}".\n{registry.explain_unknown(name)}')
    if markdown:
        from kinograph.cli._reference import node_reference

        say(node_reference(specs))
    else:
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
    """Say what is in a motion file or a character, or describe a pipeline."""
    from kinograph.cli import _listings
    from kinograph.graph.catalog import builtin_pipelines, describe

    if file.lower().endswith(".toml") and (pipeline := _for_character(file)):
        arguments = [f"character={file}", *arguments]
    elif file.lower().endswith(".toml") or (file in builtin_pipelines() and not Path(file).exists()):
        _listings.print_pipeline(describe(file, arguments))
        return 0
    else:
        pipeline, arguments = "inspect", [f"clips={file}", *arguments]
    with Console(prints_clips=False) as console:
        result = Run(pipeline, arguments, cache=cache).execute(observer=console)
    _listings.print_summaries(result)
    return 0 if result.ok else 1


def _for_character(file: str) -> str | None:
    """The pipeline that describes a character, if this is one."""
    from kinograph.graph.catalog import resolve_path
    from kinograph.toml_file import TomlFile

    kind = TomlFile.read(resolve_path(file), PipelineError).kind if resolve_path(file).is_file() else "pipeline"
    if kind == "other":
        raise PipelineError("this is no pipeline, creature or whole character, so there is nothing to describe.", file)
    part = {"creature": "creature", "character": "figure"}.get(kind)
    return part and f"builtin:pipelines/parts/{part}.toml"


def graph(*, pipeline: str, arguments: list[str], cache: Path | None, kind: str | None, out: Path | None) -> int:
    """Draw a pipeline's graph, with its cached nodes marked."""
    from kinograph.graph.catalog import draw

    kinds = {".svg": "svg", ".mmd": "mermaid", ".mermaid": "mermaid", ".dot": "dot", ".gv": "dot"}
    if out is not None and (out.is_dir() or not out.suffix):
        out /= Path(pipeline).stem + next(suffix for suffix, named in kinds.items() if named == (kind or "svg"))
    kind = kind or (kinds.get(out.suffix.lower()) if out else "mermaid")
    if kind is None:
        raise PipelineError(f'"{out}" must end in {", ".join(kinds)}, or else give --format.')
    with Console():
        text = draw(Run(pipeline, arguments, cache=cache).preview(), kind)
    if out is None:
        say(text.rstrip())
        return 0
    try:
        write_atomically(out, text.encode())
    except OSError as fault:
        raise KinographError(f"cannot write this file ({fault.strerror}).", out) from None
    say(f"Graph: {out}")
    return 0


def eval(*, words: list[str], out: Path | None, timeline: Path | None, interactive: bool, cache: Path | None) -> int:
    """Evaluate motion expressions: those given, those piped in, or else at a prompt."""
    from kinograph.cli._interpreter import interpret

    interpret(words, out, timeline, interactive, cache)
    return 0


def studio(*, words: list[str], out: Path, cache: Path | None, host: str, port: int) -> int:
    """Scrub, drag and see the physics, in a browser."""
    from kinograph.graph.catalog import Registry

    Registry().first_answer("studio", "the studio", say=say, words=words, out=out, cache=cache, host=host, port=port)
    return 0


def schema() -> int:
    """Print the JSON Schema of pipeline files, for completion in an editor."""
    import json

    from kinograph.graph.catalog import Registry, pipeline_schema

    say(json.dumps(pipeline_schema(Registry()), indent=1))
    return 0


def new(*, kind: str, words: list[str]) -> int:
    """Start a plugin package, or copy a built-in pipeline to edit."""
    from kinograph.cli._scaffolds import new_pipeline, new_plugin

    if kind == "plugin" and len(words) != 1:
        raise PipelineError("give one folder: kinograph new plugin DIR")
    say(new_plugin(Path(words[0])) if kind == "plugin" else new_pipeline(words))
    return 0
