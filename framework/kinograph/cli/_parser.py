"""The grammar of the command line.

It uses argparse because importing Typer, and pydantic through it, takes longer than all the rest of a cached run.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from kinograph import __version__
from kinograph.cli import _commands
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

    run, check = command(_commands.run), command(_commands.check)
    nodes, pipelines, inspect = command(_commands.nodes), command(_commands.pipelines), command(_commands.inspect)
    for each in (run, check):
        each.add_argument("pipeline", metavar="PIPELINE", help="a built-in name, or the path of a TOML file")
    inspect.add_argument("file", metavar="FILE", help="a motion file, or a pipeline")
    for each in (run, check, inspect):
        about = 'the pipeline\'s arguments, as listed by "kinograph pipelines NAME"'
        each.add_argument("arguments", nargs="*", default=[], metavar="NAME=VALUE", help=about)
    for each in (nodes, pipelines):
        each.add_argument("name", nargs="?", metavar="NAME", help="the one to describe in full")
    run.add_argument("--out", type=Path, default=Path("out"), metavar="DIR", help="where results go (default: out)")
    for each in (run, inspect):
        about = "the cache (default: KINOGRAPH_CACHE, or your user's cache folder)"
        each.add_argument("--cache", type=Path, metavar="DIR", help=about)
    run.add_argument("--jobs", type=_positive, metavar="N", help="clips to run at once (default: one a core, up to 8)")
    run.add_argument("--force", action="append", default=[], metavar="NODE", help="compute this node even if cached")
    run.add_argument("--dry-run", action="store_true", help="say what would run, and write nothing")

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


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f'expected a whole number of at least 1, got "{text}"')
    return int(text)
