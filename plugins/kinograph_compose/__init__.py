"""Editing, looping and composing motions. Each node is a plain function."""

from collections.abc import Callable, Mapping

from kinograph import hookimpl
from kinograph.hooks import Interpreter
from kinograph_compose._cycles.node import cyclify, describe_loop
from kinograph_compose._describing import describe
from kinograph_compose._language.nodes import evaluate, first_clip
from kinograph_compose._language.unit import MotionUnit
from kinograph_compose._mirroring import mirror
from kinograph_compose._timing import filter, resample, trim

__all__ = [
    "MotionUnit",
    "cyclify",
    "describe",
    "describe_loop",
    "evaluate",
    "filter",
    "first_clip",
    "mirror",
    "resample",
    "trim",
]


@hookimpl
def kinograph_interpreter(say: Callable[[str], None], settings: Mapping[str, object]) -> Interpreter:
    from kinograph_compose._language.session import Session

    return Session(say, settings)
