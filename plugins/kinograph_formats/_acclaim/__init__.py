"""Acclaim's ASF and AMC."""

from kinograph.formats import Format

FORMATS: list[Format] = []
