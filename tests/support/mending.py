"""The `repair` pipeline on one clip, judged from the file that it writes."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import kinograph
from kinograph_formats import bvh_bytes, read_bvh
from support.clips import Audited, audited
from support.validity import acceleration, distance, planted, valid_frames


class Mended(NamedTuple):
    before: Audited
    after: Audited
    untouched: tuple
    path: Path

    def counts(self, side):
        """Valid frames, and frames whose support the model explains."""
        explained, valid = valid_frames(side)
        for stretch in self.untouched:
            if not any(words in stretch.reason for words in ("score", "gained", "no valid motion")):
                explained[stretch.start : stretch.end] = False
        return np.array([(valid & explained).sum(), explained.sum()])

    @property
    def moved(self):
        return distance(self.before, self.before.motion, self.after.motion)

    @property
    def jitter(self):
        return acceleration(self.before, self.after.motion) / acceleration(self.before, self.before.motion)

    @property
    def planted(self):
        return planted(self.after)


def mend(clip, folder, **arguments):
    """`clip` is a file or a motion. The result goes into `folder`."""
    folder.mkdir(exist_ok=True)
    if not isinstance(clip, Path):
        (folder / "clip.bvh").write_bytes(bvh_bytes(clip))
        clip = folder / "clip.bvh"
    run = kinograph.run("repair", clips=clip, out=folder / "out", cache=folder / "cache", pictures=False, **arguments)
    assert run.ok, run.clips[0].error
    written, given = (
        folder / "out" / clip.name,
        {key: arguments[key] for key in ("floor", "supports") if key in arguments},
    )
    before, after = (audited(read_bvh(path), **given) for path in (clip, written))
    return Mended(before, after, run["after_audit"].untouched, written)
