"""Markers and measured forces: C3D, TRC and MOT."""

from kinograph.formats import Format

FORMATS: list[Format] = []
