"""FBX, through ufbx.

`reader` asks a child process (`serving`) for plain arrays. `loading`, `nodes`, `takes` and `surfaces` run
there, on ufbx's objects.
"""

from kinograph.formats import Format
from kinograph_formats._fbx.reader import read_fbx, take_names

FORMATS = [Format("fbx", (".fbx",), read_fbx, clips=take_names)]
