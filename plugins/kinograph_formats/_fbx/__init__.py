"""FBX, through ufbx."""

from kinograph.formats import Format

FORMATS: list[Format] = []
