"""Whole-clip kinodynamics of the 44-DOF human against MuJoCo's rollouts, one frame alone, and memory."""

import time
import tracemalloc
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import kinograph_kinodynamics as kd
from benchmarks.timing import at_least, at_most, detail, side_by_side
from kinograph.mechanics import Springs, continuous_angles, resample_poses
from kinograph.model import Motion
from kinograph.systems import Window
from kinograph_formats import read_bvh
from kinograph_physics import detect_contacts
from kinograph_rig import make_body
from kinograph_rig._retarget.reduction import reduce_motion
from support.marked import HUMAN
from support.tracking import mujoco_tracker, mujoco_windows

FPS, WINDOW, LENGTH = 100.0, 0.3, 30


def walk():
    """Our sample walk on the 44-DOF human, with a frame for each step of 10 ms."""
    source = read_bvh(Path(__file__).parents[2] / "characters" / "walk.bvh")
    reduced = reduce_motion(source, make_body(source), HUMAN)[0]
    poses = resample_poses(HUMAN.skeleton, reduced.poses, np.arange(0, reduced.frame_count - 1, reduced.fps / FPS))
    return Motion(HUMAN.skeleton, continuous_angles(HUMAN.skeleton, poses), FPS)


def peak_megabytes(system, seconds):
    tracemalloc.start()
    kd.simulate(system, Window(seconds))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def figures():
    motion = walk()
    usual = kd.skeleton(motion, HUMAN.body, detect_contacts(motion, HUMAN.body))
    # The same model in both: every DOF free on the same gains, and no stops or floor.
    springs = Springs(np.ones(44, dtype=bool), usual.springs.stiffness, usual.springs.damping)
    system = replace(usual, springs=springs, freedom=np.ones_like(usual.freedom), floors=None)
    frames = np.arange(LENGTH, motion.frame_count)
    peer = mujoco_windows(mujoco_tracker(motion.skeleton, HUMAN.body, springs, 1 / FPS), motion.poses, frames, LENGTH)
    ours, default = (partial(kd.simulate, s, Window(WINDOW), frames=frames.tolist()) for s in (system, usual))
    theirs, seconds, usual_seconds = side_by_side(peer, ours, default, rounds=9, clock=time.process_time)
    yield at_least("Whole-clip KD, 44 DOF, 0.3 s window: times as fast as MuJoCo", theirs / seconds, 3)
    yield detail("  ours, microseconds a step", seconds / len(frames) / LENGTH * 1e6)
    yield detail("  MuJoCo", theirs / len(frames) / LENGTH * 1e6)
    yield detail("  ours as `loosen` runs it, with stops and the floor", usual_seconds / len(frames) / LENGTH * 1e6)
    points = system.points(ours().values)
    for name, poses in ("MuJoCo's", peer()), ("the source", motion.poses[frames]):
        gaps = np.linalg.norm(points - system.points(poses), axis=2)
        yield detail(f"  mean millimetres from {name}", gaps.mean() * 1e3)

    alone = [partial(usual.simulate, frames[-1:], window) for window in (WINDOW, 0.0)]
    whole, overhead = side_by_side(*alone, rounds=200)
    yield detail("One KD frame alone, 0.3 s window: milliseconds", whole * 1e3)
    yield detail("  with no window, which leaves the Python", overhead * 1e3)

    long = kd.skeleton(motion.with_poses(np.tile(motion.poses, (5, 1))), HUMAN.body)
    short_window, long_window = peak_megabytes(long, WINDOW), peak_megabytes(long, 10 * WINDOW)
    yield at_most("KD memory: with ten times the window, times as much", long_window / short_window, 1.05)
    yield detail(f"  megabytes for {long.frame_count} frames", short_window)
