"""Writing an AMC file and its ASF."""

from __future__ import annotations

import math
import re

import numpy as np

from kinograph.mechanics import continuous_angles
from kinograph.model import Floats, Motion
from kinograph.text import decode, detect_encoding
from kinograph_formats._acclaim.asf import DEGREE, parse_asf
from kinograph_formats._acclaim.generating import generate
from kinograph_formats._acclaim.reader import USUAL_FPS
from kinograph_formats._acclaim.rig import rig_of
from kinograph_formats._conventions import TO_Y_UP, transformed

# What a header says of its timing may be true no longer.
_TIMING = re.compile(r"^[ \t]*:(SAMPLES-PER-SECOND|SAMPLE-COUNT|FRAME-RANGE)\b.*\n", re.IGNORECASE | re.MULTILINE)


def amc_files(motion: Motion) -> dict[str, bytes]:
    """Both files, by suffix. A motion that is still on the skeleton of its ASF keeps that, and its header."""
    poses, lead_in, details = motion.poses.copy(), motion.lead_in, motion.origin.details
    poses[lead_in:] = continuous_angles(motion.skeleton, poses[lead_in:])
    if (values := _on_own_bones(motion.with_poses(poses))) is not None:
        asf, header, first, angle = details["asf"], details["header"], details["first_frame"], details["angle"]
        states_rate = motion.fps != USUAL_FPS or ":SAMPLES-PER-SECOND" in header.upper()
    else:
        text, values = generate(motion.with_poses(poses))
        asf, header, first, angle, states_rate = text.encode(), ":FULLY-SPECIFIED\n:DEGREES\n", 1, DEGREE, True
    header = _TIMING.sub("", header)
    if states_rate:  # Before the other keywords, since many readers take :DEGREES for the header's end.
        at = keyword.start() if (keyword := re.search(r"^[ \t]*:", header, re.MULTILINE)) else len(header)
        header = f"{header[:at]}:SAMPLES-PER-SECOND {motion.fps:.12g}\n{header[at:]}"

    decimals = max(6 if angle == DEGREE else 8, 6 + math.ceil(math.log10(motion.origin.unit)))
    lines = (name.replace("%", "%%") + f" %.{decimals}f" * own.shape[1] + "\n" for name, own in values.items())
    frame_format, encoding = "%d\n" + "".join(lines), detect_encoding(asf)
    rows = np.round(np.hstack(list(values.values())), decimals) + 0.0  # No "-0.0".
    frames = (frame_format % (number, *row.tolist()) for number, row in enumerate(rows, first))
    return {".amc": (header + "".join(frames)).encode(encoding, errors="replace"), ".asf": asf}


def _on_own_bones(motion: Motion) -> dict[str, Floats] | None:
    """Each bone's (frames, values), or None if the motion has no ASF that describes its skeleton."""
    origin = motion.origin
    if origin.format != "amc" or "asf" not in origin.details:
        return None
    skeleton, columns, _ = rig_of(parse_asf(decode(origin.details["asf"]), "the ASF"))
    read, own = transformed(skeleton, TO_Y_UP[origin.up], origin.unit), motion.skeleton
    for part in "parents", "dof_joints", "dof_slides", "offsets", "dof_axes":
        first, second = getattr(read, part), getattr(own, part)
        if first.shape != second.shape or not np.allclose(first, second, rtol=0, atol=1e-9):
            return None
    rows = motion.poses / np.where(own.dof_slides, origin.unit, origin.details["angle"]) + origin.details["rest_values"]
    return {name: rows[:, dofs] for name, dofs in columns.items() if dofs}
