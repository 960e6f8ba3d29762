"""What counts as a gain in a repair."""

from dataclasses import replace

import numpy as np

import kinograph_physics as physics
from support import puppet
from support.clips import audited


def test_a_gain_in_friction_is_judged_at_the_floors_own_friction():
    def needing(clip, friction):
        count = clip.motion.frame_count
        series = clip.measures.series | {"friction": np.full(count, friction), "cop_distance": np.zeros(count)}
        return clip._replace(measures=replace(clip.measures, series=series))

    walk = audited(puppet.walk())
    source = needing(walk, 0.5)
    tried = needing(walk._replace(motion=walk.motion.with_poses(walk.motion.poses + 1e-6)), 0.2)
    assert physics.accept_if_better(source.assessment, tried.assessment).motion is source.motion
    assert physics.accept_if_better(source.assessment, tried.assessment, friction=0.3).motion is tried.motion
