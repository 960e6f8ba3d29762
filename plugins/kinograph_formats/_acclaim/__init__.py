"""Acclaim's ASF and AMC."""

from kinograph.formats import Format
from kinograph_formats._acclaim.reader import read_amc
from kinograph_formats._acclaim.writer import amc_files

FORMATS = [Format("amc", (".amc",), read_amc, lambda content: amc_files(content.motion))]
