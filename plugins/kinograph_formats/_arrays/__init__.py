"""Arrays for learning and simulation: NPZ, and MJCF with its qpos."""

from kinograph.formats import Format

FORMATS: list[Format] = []
