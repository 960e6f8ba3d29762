"""The `repair` pipeline on some clips, judged from the files that it writes."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import kinograph
from kinograph_formats import read_bvh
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


def mend(paths, folder, jobs=None):
    """The results by stem, from one run on files that share a folder. They are written into `folder`."""
    options = {"out": folder / "out", "cache": folder / "cache", "pictures": False, "jobs": jobs}
    run = kinograph.run("repair", clips=list(paths), **options)
    results, clips = {}, {clip.name: clip for clip in run.clips}
    for path in paths:
        clip = clips[path.stem]
        assert clip.error is None, clip.error
        before, after = (audited(read_bvh(each)) for each in (path, folder / "out" / path.name))
        results[path.stem] = Mended(before, after, clip["after_audit"].untouched, folder / "out" / path.name)
    return results
