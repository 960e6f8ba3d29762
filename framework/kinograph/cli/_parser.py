"""The grammar of the command line.

It uses argparse because importing Typer, and pydantic through it, takes longer than all the rest of a cached run.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from kinograph._version import __version__
from kinograph.cli import _cache_commands, _commands
from kinograph.errors import suggest


def parse(words: Sequence[str]) -> tuple[Callable[..., int], dict[str, object]]:
    """The command and its keyword arguments. Exits with status 2 on wrong usage, and with 0 after giving help."""
    parser = argparse.ArgumentParser(
        "kinograph",
        description="Check, repair and make character motion with physics.",
        epilog="To repair a sample clip: kinograph run repair",
    )
    parser.add_argument("--version", action="version", version=f"kinograph {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(function: Callable[..., int]) -> argparse.ArgumentParser:
        about = function.__doc__
        added = commands.add_parser(function.__name__, help=about, description=about, allow_abbrev=False)
        added.set_defaults(command=function)
        return added

    run, check, graph = command(_commands.run), command(_commands.check), command(_commands.graph)
    nodes, pipelines, inspect = command(_commands.nodes), command(_commands.pipelines), command(_commands.inspect)
    new, cache, _ = command(_commands.new), command(_cache_commands.cache), command(_commands.schema)
    evaluate, studio = command(_commands.eval), command(_commands.studio)
    for each in (run, check, graph):
        each.add_argument("pipeline", metavar="PIPELINE", help="a built-in name, or the path of a TOML file")
    inspect.add_argument("file", metavar="FILE", help="a motion file, or a pipeline")
    for each in (run, check, graph, inspect):
        about = 'the pipeline\'s arguments, as listed by "kinograph pipelines NAME", or NODE.SETTING=VALUE'
        each.add_argument("arguments", nargs="*", default=[], metavar="NAME=VALUE", help=about)
    for each in (nodes, pipelines):
        each.add_argument("name", nargs="?", metavar="NAME", help="the one to describe in full")
    for each in (run, graph, inspect, cache, evaluate, studio):
        about = "the cache (default: KINOGRAPH_CACHE, or your user's cache folder)"
        each.add_argument("--cache", type=Path, metavar="DIR", help=about)
    _add_run_options(run)
    _add_cache_options(cache)
    _add_eval_options(evaluate)
    _add_studio_options(studio)
    nodes.add_argument("--markdown", action="store_true", help="print the whole reference, as Markdown")
    about = "by default, that of the file's suffix, or mermaid"
    graph.add_argument("--format", dest="kind", choices=["svg", "mermaid", "dot"], help=about)
    graph.add_argument("--out", "-o", type=Path, metavar="FILE", help="where to write it, instead of printing it")
    new.add_argument("kind", choices=["plugin", "pipeline"])
    about = "for a plugin, its folder; for a pipeline, the built-in one (default: repair) and the new file"
    new.add_argument("words", nargs="*", default=[], metavar="NAME", help=about)

    if not words:
        parser.print_help(sys.stderr)
        parser.exit(2)
    if words[0] not in commands.choices:
        if words[0].startswith("-"):
            parser.parse_args(words)
        parser.error(f'there is no command "{words[0]}". {suggest(words[0], commands.choices)}')
    # Only a parser with no subcommands can take options and name=value words in any order.
    options = vars(commands.choices[words[0]].parse_intermixed_args(words[1:]))
    return options.pop("command"), options


def _add_run_options(run: argparse.ArgumentParser) -> None:
    run.add_argument("--out", type=Path, default=Path("out"), metavar="DIR", help="where results go (default: out)")
    about = "worker processes (default: one a core, up to 8); 0 runs nodes in this process, for a debugger"
    run.add_argument("--jobs", type=_whole, metavar="N", help=about)
    run.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    run.add_argument("--force", action="append", default=[], metavar="NODE", help="compute this node even if cached")
    about = "run with each of these values, into a folder of its own"
    run.add_argument("--sweep", action="append", default=[], type=_sweep, metavar="NAME=A,B,...", help=about)
    run.add_argument("--dry-run", action="store_true", help="say what would run and why, and write nothing")


def _add_cache_options(cache: argparse.ArgumentParser) -> None:
    about = "verify reads every entry, and removes the damaged ones"
    cache.add_argument("action", choices=["ls", "info", "verify", "prune"], help=about)
    cache.add_argument("subject", nargs="?", metavar="WHICH", help="only this key (or its start), node type or plugin")
    about = "prune what has not been used for this long, such as 30d or 12h"
    cache.add_argument("--older-than", type=_cache_commands.parse_age, metavar="AGE", help=about)
    about = "prune the least recently used beyond this size, such as 10GB"
    cache.add_argument("--max-size", type=_cache_commands.parse_size, metavar="SIZE", help=about)
    cache.add_argument("--dry-run", action="store_true", help="remove nothing")


def _add_eval_options(evaluate: argparse.ArgumentParser) -> None:
    about = "a clip (FILE or NAME=FILE), an expression, a script's file, or how to read clips, such as unit=cm"
    evaluate.add_argument("words", nargs="*", default=[], metavar="WORD", help=about)
    evaluate.add_argument("--out", "-o", type=Path, metavar="FILE", help="write the last motion, in any format")
    evaluate.add_argument("--timeline", type=Path, metavar="FILE.png", help="draw the last motion's timeline")
    evaluate.add_argument("--interactive", "-i", action="store_true", help="go on to the prompt afterwards")


def _add_studio_options(studio: argparse.ArgumentParser) -> None:
    about = "a clip, a folder of clips, a character or a pipeline, then its NAME=VALUE arguments (default: a sample)"
    studio.add_argument("words", nargs="*", default=[], metavar="FILE", help=about)
    studio.add_argument("--out", type=Path, default=Path("out"), metavar="DIR", help="where it writes (default: out)")
    about = "the address to listen on (default: this machine alone). Whoever can reach it can read your files"
    studio.add_argument("--host", default="127.0.0.1", help=about)
    studio.add_argument("--port", type=_whole, default=8080, help="the first port to try (default: 8080); 0 is any")


def _whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f'expected a whole number, got "{text}"')
    return int(text)


def _sweep(text: str) -> tuple[str, list[str]]:
    """Commas inside brackets belong to a value."""
    name, _, listed = text.partition("=")
    values, depth = [""], 0
    for character in listed:
        depth += (character in "[{") - (character in "]}")
        if character == "," and not depth:
            values.append("")
        else:
            values[-1] += character
    if not all(map(str.strip, values)):
        raise argparse.ArgumentTypeError(f'expected a name and values, such as strength=0.5,1, got "{text}"')
    return name, [value.strip() for value in values]
