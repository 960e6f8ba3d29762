"""The commands. Exit status: 0 done, 1 some clip or node failed, 2 wrong usage or pipeline."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from kinograph import __version__
from kinograph.cli._console import Console, count, say
from kinograph.errors import KinographError, PipelineError
from kinograph.graph import Registry, Run, builtin_pipelines, describe

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

Pipeline = Annotated[str, typer.Argument(metavar="PIPELINE", help="A built-in name, or the path of a TOML file.")]
Words = Annotated[list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", help="The pipeline's arguments.")]
Name = Annotated[str | None, typer.Argument(metavar="[NAME]", help="Describe this one in full.")]
Cache = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The cache.", show_default="KINOGRAPH_CACHE, or the user's cache folder"),
]


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"kinograph {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Check, repair and make character motion with physics. Try: kinograph run repair"""


@app.command()
def run(
    pipeline: Pipeline,
    arguments: Words = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")] = Path("out"),
    cache: Cache = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Clips to run at once.", show_default="one a core, up to 8")
    ] = None,
    force: Annotated[list[str] | None, typer.Option(metavar="NODE", help="Compute this node even if cached.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would run, and write nothing.")] = False,
) -> None:
    """Run a pipeline, once for each clip."""
    with Console() as console:
        prepared = Run(pipeline, arguments or (), out=out, cache=cache, force=force or ())
        result = prepared.preview() if dry_run else prepared.execute(jobs=jobs, observer=console)
    if dry_run:
        from kinograph.cli._listings import print_preview

        print_preview(result)
    else:
        console.print_outcome(result)
    raise typer.Exit(0 if result.ok else 1)


@app.command()
def check(pipeline: Pipeline, arguments: Words = None) -> None:
    """Check a pipeline, its settings and its files, without running it."""
    with Console():
        prepared = Run(pipeline, arguments or ())
    clips = f", {count(len(prepared.tasks), 'clip')}" if prepared.plan.clips else ""
    say(f"{pipeline} is valid: {count(len(prepared.plan.steps), 'node')}{clips}.")


@app.command()
def nodes(name: Name = None) -> None:
    """List the node types, or describe one."""
    from kinograph.cli._listings import print_node, print_nodes

    registry = Registry()
    if name in registry.nodes:
        print_node(registry.nodes[name])
        return
    specs = [spec for spec in registry.nodes.values() if name in (None, spec.name.partition(".")[0])]
    if name and not specs:
        raise PipelineError(f'there is no node type "{name}".\n{registry.explain_unknown(name)}')
    print_nodes(specs)
    for plugin, cause in registry.broken.items():
        say(f'Warning: the plugin "{plugin}" failed to load: {cause}', error=True)


@app.command()
def pipelines(name: Name = None) -> None:
    """List the built-in pipelines, or describe one."""
    from kinograph.cli._listings import print_pipeline, print_pipelines

    if name is None:
        print_pipelines(builtin_pipelines().values())
    else:
        print_pipeline(describe(name))


@app.command()
def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A motion file, or a pipeline.")],
    arguments: Words = None,
    cache: Cache = None,
) -> None:
    """Say what is in a motion file and what was inferred, or describe a pipeline."""
    from kinograph.cli._listings import print_pipeline, print_summaries

    if file.lower().endswith(".toml") or (file in builtin_pipelines() and not Path(file).exists()):
        print_pipeline(describe(file, arguments or ()))
        return
    with Console(prints_clips=False) as console:
        result = Run("inspect", [f"clips={file}", *(arguments or ())], cache=cache).execute(observer=console)
    print_summaries(result)
    raise typer.Exit(0 if result.ok else 1)


def run_command_line() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A clip's name may not fit the console's code page.
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="kinograph")
    except KinographError as error:
        say(str(error), error=True)
        sys.exit(2 if isinstance(error, PipelineError) else 1)
