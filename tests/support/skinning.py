"""Linear blend skinning, straight from the definition in `Skin`."""

import numpy as np

from kinograph.mechanics import forward_kinematics


def posed_vertices(motion, mesh):
    """(N, V, 3) in the world."""
    points, skin = np.tile(mesh.vertices, (motion.frame_count, 1, 1)), mesh.skin
    if mesh.morphs:
        points += np.tensordot(mesh.morphs.weights_at(motion.file_times), mesh.morphs.offsets, 1)
    if skin is None:
        return points
    positions, rotations = forward_kinematics(motion.skeleton, motion.poses, skin.joints.tolist())
    posed = np.zeros(points.shape)
    for bone, bind in enumerate(skin.binds):
        moved = (points @ bind[:, :3].T + bind[:, 3]) @ rotations[:, bone].swapaxes(1, 2) + positions[:, bone, None]
        posed += (skin.weights * (skin.bones == bone)).sum(axis=1)[:, None] * moved
    return posed
