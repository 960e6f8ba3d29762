"""Real clips with one seeded fault put in."""

import numpy as np

from kinograph.mechanics import RootEditor, resample_poses
from kinograph_formats import read_bvh
from support.clips import audited
from support.validity import body_joints

KINDS = ("floaty", "heavy", "swerving", "over-spun", "skating", "sunk", "hovering", "leaning")
_JUMPS = [("cmu_01_01_forward_jumps", 1, 380), ("cmu_01_01_forward_jumps", 380, 700), ("cmu_02_04_jump_iclone", 0, 241)]
_JUMPS += [("cmu_01_01_forward_jumps", 1150, 1550)]
_WALKS = [("cmu_02_01_walk", 1, 344), ("accad_male1_walk", 0, 183), ("assimp_boxing", 200, 700), _JUMPS[0]]
SPOILINGS = [(kind, seed) for kind in KINDS for seed in range(4)]


def spoiled(data, kind, seed):
    """The source and its spoiled copy. The first four kinds spoil the longest flight."""
    name, start, end = (_JUMPS if kind in KINDS[:4] else _WALKS)[seed % 4]
    whole = read_bvh(data / "bvh" / f"{name}.bvh")
    source = type(whole)(whole.skeleton, whole.poses[start:end], whole.fps, 0, whole.origin)
    clip, rng = audited(source), np.random.default_rng([KINDS.index(kind), seed])
    root, poses, frames = RootEditor(source, clip.body), source.poses.copy(), np.arange(source.frame_count)
    heading = rng.uniform(0, 2 * np.pi)
    level = np.array([np.cos(heading), 0, np.sin(heading)])
    first, last = max(clip.contacts.flights, key=np.ptp) if kind in KINDS[:4] else len(poses) * np.array([0.25, 0.75])
    share = np.clip((frames - first) / (last - first), 0, 1)
    bump, shift = np.sin(np.pi * share)[:, None] ** 2, 0.0

    if kind in ("floaty", "heavy"):
        added = round((last - first) * (rng.uniform(0.2, 0.45) if kind == "floaty" else -rng.uniform(0.15, 0.25)))
        count = len(poses) + added
        at = np.interp(np.arange(count), [0, first, last + added, count - 1], [0, first, last, len(poses) - 1])
        return source, source.with_poses(resample_poses(source.skeleton, poses, at))
    if kind == "over-spun":  # It turns too far in the air, and has to turn back to land.
        root.turn(poses, bump * level * rng.uniform(0.2, 0.45))
    elif kind == "leaning":  # About the floor below the hips.
        turns, com = bump * level * rng.uniform(0.08, 0.16), root.com(poses)
        root.turn(poses, turns)
        shift = np.cross(turns, [0, 1, 0]) * (com[:, 1:2] - clip.contacts.floor)
    elif kind == "swerving":
        shift = bump * level * rng.uniform(0.06, 0.14)
    elif kind == "skating":
        speed, rate = rng.uniform(0.09, 0.16), rng.uniform(2.5, 4.5)
        angles = heading + rate * source.times
        shift = speed / rate * np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)])
    else:
        shift = np.sqrt(bump) * [0, rng.uniform(0.035, 0.06) * (-1 if kind == "sunk" else 1), 0]
    root.place(poses, root.com(poses) + shift)
    return source, source.with_poses(poses)


def nearness(source, mended):
    """The distance from the unspoiled source, after over before: in all frames, and in those that were spoiled."""
    truth = body_joints(mended[0], source)
    before, after = (
        np.linalg.norm(body_joints(mended[0], side.motion) - truth, axis=2).mean(axis=1) for side in mended[:2]
    )
    return after.mean() / before.mean(), after[before > 1e-3].mean() / before[before > 1e-3].mean()
