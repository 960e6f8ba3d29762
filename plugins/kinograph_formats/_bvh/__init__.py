"""BVH."""

from dataclasses import asdict

from kinograph.formats import Format
from kinograph_formats._bvh.reader import read_bvh
from kinograph_formats._bvh.writer import bvh_bytes

FORMATS = [
    Format(
        "bvh",
        (".bvh",),
        lambda file, hints: read_bvh(file.path, **asdict(hints)),
        lambda content: bvh_bytes(content.motion),
    )
]
