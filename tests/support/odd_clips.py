"""Clips that are odd but ordinary, as BVH files in centimetres."""

from dataclasses import replace

import numpy as np

from kinograph_formats import bvh_bytes
from support import puppet


def sized(motion, factor):
    """Larger or smaller, and timed as such a body would move."""
    skeleton, slides = motion.skeleton, np.where(motion.skeleton.dof_slides, factor, 1.0)
    scaled = replace(motion, skeleton=replace(skeleton, offsets=skeleton.offsets * factor), poses=motion.poses * slides)
    return scaled.at_rate(motion.fps / np.sqrt(factor))


def odd_clips():
    hop, fast = puppet.hop(30), puppet.hop(1000)
    away = np.zeros(hop.skeleton.dof_count)
    away[hop.skeleton.slides(0)] = hop.skeleton.dof_axes[hop.skeleton.slides(0)] @ [20_000, 300, -9_000]
    return {
        "plain": hop,
        "one frame": puppet.standing(1),
        "two frames": puppet.standing(2),
        "no motion": puppet.standing(40),
        "never on the floor": puppet.hop().with_poses(puppet.hop().poses[125:175]),
        "10 fps": puppet.hop(10),
        "1000 fps": fast,
        "giant": sized(hop, 20),
        "mouse": sized(hop, 0.03),
        "far away": hop.with_poses(hop.poses + away),
    }


def write_odd_clips(folder):
    folder.mkdir(exist_ok=True)
    for name, motion in odd_clips().items():
        (folder / f"{name}.bvh").write_bytes(bvh_bytes(motion))
    return folder
