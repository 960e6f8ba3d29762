"""Reducing the CMU and ACCAD clips to 44 DOFs, against mink on the same model, targets, weights and limits."""

from functools import partial
from pathlib import Path

import mink
import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

import kinograph
from benchmarks.timing import at_least, at_most, detail, side_by_side
from kinograph_formats import mjcf_bytes
from kinograph_formats._arrays.qpos import TO_Z_UP, qpos
from kinograph_rig import make_body
from kinograph_rig._character.human import read_human
from kinograph_rig._retarget.reduction import match, reduce_motion
from support import data

ROOT = Path(__file__).parents[2]


class Peer:
    """Each frame starts from the one before. The model and the targets are made beforehand, off the clock."""

    def __init__(self, matching, human):
        skeleton, placed, turned, targets, stiffness, start = matching
        text = mjcf_bytes(skeleton, human.body, start[0], dof_names=human.dof_names, limits=human.limits)
        self.model = mujoco.MjModel.from_xml_string(text.decode())
        self.start = qpos(skeleton, np.clip(start[:1], *human.limits.T))[0]
        self.places = targets.goals[:, : len(placed)] @ TO_Z_UP.T
        self.bodies = [self.model.body(skeleton.names[joint]).id for joint in targets.joints[: len(placed)]]
        turns = targets.goals[:, len(placed) :].reshape(len(start), len(turned), 3, 3).mT
        self.tasks, self.goals = [], []
        for part in dict.fromkeys(placed + turned):
            costs, goal = [0.0, 0.0], np.tile([1.0, 0, 0, 0, 0, 0, 0], (len(start), 1))
            if part in placed:
                costs[0], goal[:, 4:] = targets.weights[0, placed.index(part)], self.places[:, placed.index(part)]
            if part in turned:
                costs[1] = np.sqrt(2) * targets.weights[0, len(placed) + 3 * turned.index(part)]
            # mink measures a miss as a screw, so a point is given the rotation that it will nearly have.
            frames = turns[:, turned.index(part if part in turned else part.replace("toe", "foot"))]
            goal[:, :4] = Rotation.from_matrix(TO_Z_UP @ frames @ TO_Z_UP.T).as_quat(scalar_first=True)
            self.tasks.append(mink.FrameTask(skeleton.names[human.body.parts[part]], "body", *costs))
            self.goals.append([mink.SE3(row) for row in goal])
        self.posture = mink.PostureTask(self.model, stiffness)
        self.posture.set_target(self.model.qpos0)

    def solve(self, iterations):
        """The mean error in metres, and the longest step of a joint angle."""
        configuration, limits = mink.Configuration(self.model, self.start), [mink.ConfigurationLimit(self.model)]
        tasks, reached, angles = [*self.tasks, self.posture], [], []
        for goals in zip(*self.goals, strict=True):
            for task, goal in zip(self.tasks, goals, strict=True):
                task.set_target(goal)
            for _ in range(iterations):
                step = mink.solve_ik(configuration, tasks, 1.0, "daqp", damping=1e-6, limits=limits)
                configuration.integrate_inplace(step, 1.0)
                if np.abs(step).max() < 1e-3:
                    break
            reached.append(configuration.data.xpos[self.bodies])
            angles.append(configuration.q[7:])
        return np.linalg.norm(reached - self.places, axis=2).mean(), np.abs(np.diff(angles, axis=0)).max()


def figures():
    human, rows = read_human(ROOT / "characters" / "human44.toml"), []
    real = [path for pattern in ("bvh/cmu*", "bvh/accad*", "amc/*.amc") for path in sorted(data.FOLDER.glob(pattern))]
    for path in real or [ROOT / "characters" / "keyframed_jump.bvh"]:
        motion = kinograph.call("formats.read", file=path).motion
        motion = type(motion)(motion.skeleton, motion.poses[motion.lead_in :], motion.fps)
        body = make_body(motion)
        peer, ours = Peer(match(motion, body, human), human), partial(reduce_motion, motion, body, human)
        seconds = side_by_side(ours, partial(peer.solve, 1), partial(peer.solve, 20), rounds=1)
        reduced = ours()
        error, step = (
            np.mean(list(reduced.distances.values())),
            np.abs(np.diff(reduced.motion.poses[:, 6:], axis=0)).max(),
        )
        rows.append([*seconds, error, step, peer.solve(1)[0], *peer.solve(20), motion.frame_count])
    ours, once, settled, error, step, once_error, settled_error, settled_step, frames = np.transpose(rows)
    calm = settled_step < np.pi / 4
    yield at_most(f"Reduction of {len(rows)} clips: the worst clip's mean joint error, cm", 100 * error.max(), 1.5)
    yield at_least("Reduction: times as fast as mink run until it settles", settled.sum() / ours.sum(), 5)
    yield at_most("Reduction: mean error over mink's", error.mean() / settled_error.mean(), 1)
    yield detail(
        f"  on the {calm.sum()} clips in which mink does not flip", error[calm].mean() / settled_error[calm].mean()
    )
    yield detail("  longest step of an angle, degrees: ours", np.degrees(step.max()))
    yield detail("  mink's", np.degrees(settled_step.max()))
    yield detail("  times as fast as mink at one iteration a frame", once.sum() / ours.sum())
    yield detail("  mean error over that", error.mean() / once_error.mean())
    yield detail("  mean error, cm", 100 * error.mean())
    yield detail("  microseconds a frame", 1e6 * ours.sum() / frames.sum())
