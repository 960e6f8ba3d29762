"""USD, through usd-core."""

from kinograph.formats import Format
from kinograph_formats._usd.writer import usd_bytes

FORMATS = [Format("usd", (".usd",), write=usd_bytes)]
