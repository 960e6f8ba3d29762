"""Skeleton-driven deformable characters, after Kim and Pollard. Each name is a node, and a plain function."""

from kinograph import hookimpl
from kinograph_flesh._character.nodes import creature
from kinograph_flesh._jiggle.nodes import describe_jiggle, jiggle
from kinograph_flesh._jiggle.system import JiggleSystem
from kinograph_flesh._playing.nodes import resume, retake, script, simulate
from kinograph_flesh._results.nodes import measure, show, show_cage

__all__ = [
    "creature",
    "describe_jiggle",
    "jiggle",
    "measure",
    "resume",
    "retake",
    "script",
    "show",
    "show_cage",
    "simulate",
]


@hookimpl
def kinograph_messages() -> list[type]:
    return [JiggleSystem]
