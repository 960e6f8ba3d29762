"""glTF 2.0 and GLB."""

from kinograph.formats import Format

FORMATS: list[Format] = []
