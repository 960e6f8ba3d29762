"""Editing a motion as a whole. Each node is a plain function."""

from kinograph_compose._cycles.node import cyclify, describe_loop
from kinograph_compose._describing import describe
from kinograph_compose._mirroring import mirror
from kinograph_compose._timing import filter, resample, trim

__all__ = ["cyclify", "describe", "describe_loop", "filter", "mirror", "resample", "trim"]
