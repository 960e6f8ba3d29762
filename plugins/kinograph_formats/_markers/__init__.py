"""Markers and measured forces: C3D, TRC and MOT."""

from typing import NoReturn

from kinograph import InputError, InputFile
from kinograph.formats import Format, Hints
from kinograph_formats._markers.c3d_layout import c3d_subjects
from kinograph_formats._markers.trc import trc_subjects


def _needs_fitting(file: InputFile, hints: Hints) -> NoReturn:
    cause = (
        "this file holds markers and no skeleton. Include the pipeline load, which fits one to them, "
        "or put formats.read_markers and rig.fit_markers before formats.read"
    )
    raise InputError(cause, file.path)


FORMATS = [
    Format("c3d", (".c3d",), _needs_fitting, clips=c3d_subjects),
    Format("trc", (".trc",), _needs_fitting, clips=trc_subjects),
]
