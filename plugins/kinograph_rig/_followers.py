"""Keeping helper bones on the parts that they shadow: IK targets, props and twin skeletons."""

from __future__ import annotations

import numpy as np

from kinograph.mechanics import forward_kinematics, is_ball, nearest_angles
from kinograph.model import Body, Motion
from kinograph_rig._samples import Samples

_RIGID = 0.002  # Metres, for an adult, and radians x 10: how little a follower may stray from its part.


def carry_followers(motion: Motion, source: Motion, body: Body) -> Motion:
    """Put each weightless joint that kept to one link throughout `source` on that link in `motion` too."""
    skeleton, samples = motion.skeleton, Samples(source)
    links = np.flatnonzero(body.masses).tolist()
    carriers = {joint for link in links for joint in skeleton.lineage(link)}
    poses = motion.poses
    for joint in range(skeleton.joint_count):
        slides = skeleton.slides(joint)
        if (
            joint in carriers
            or slides.stop - slides.start != 3
            or np.ptp(samples.poses[:, slides], axis=0).max() < 1e-3
        ):
            continue
        offsets = samples.at(joint)[:, None] - samples.positions[:, links]
        places = np.einsum("nlji,nlj->nli", samples.rotations[:, links], offsets)
        attitudes = samples.rotations[:, links].transpose(0, 1, 3, 2) @ samples.rotations[:, joint, None]
        strays, twists = (
            np.ptp(places, axis=0).max(axis=1) / body.scale,
            np.ptp(attitudes, axis=0).max(axis=(1, 2)) / 10,
        )
        # A joint on a knee keeps to both thigh and shank. Its rotation tells which it belongs to.
        best = int(np.argmin(np.where(strays < _RIGID, twists, np.inf)))
        if strays[best] >= _RIGID:
            continue
        frames = slice(motion.lead_in, None)
        positions, rotations = forward_kinematics(
            skeleton, poses[frames], [links[best], joint, int(skeleton.parents[joint])]
        )
        miss = positions[:, 0] + rotations[:, 0] @ places[:, best].mean(axis=0) - positions[:, 1]
        astray = np.linalg.norm(miss, axis=1) > _RIGID * body.scale
        if not astray.any():
            continue
        poses = poses.copy() if poses is motion.poses else poses
        poses[frames, slides] += np.einsum("nji,nj->ni", rotations[:, 2], miss) @ np.linalg.pinv(
            skeleton.dof_axes[slides]
        )
        if twists[best] < _RIGID and is_ball(skeleton, joint):
            turns, local = (
                skeleton.turns(joint),
                rotations[:, 2].transpose(0, 2, 1) @ rotations[:, 0] @ attitudes[0, best],
            )
            poses[frames, turns] = nearest_angles(skeleton.dof_axes[turns], local, poses[frames, turns])
    return motion.with_poses(poses)
