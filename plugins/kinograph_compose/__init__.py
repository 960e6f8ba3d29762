"""Editing a motion as a whole. Each node is a plain function."""

from kinograph_compose._describing import describe
from kinograph_compose._mirroring import mirror
from kinograph_compose._timing import filter, resample, trim

__all__ = ["describe", "filter", "mirror", "resample", "trim"]
