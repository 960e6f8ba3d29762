"""UsdSkel."""

from kinograph.formats import Format

FORMATS: list[Format] = []
