"""Filling a gap in a motion, in all of the body or in a part of it."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from kinograph.mechanics import RootEditor, move_poses
from kinograph.model import Bools, Floats, Motion
from kinograph.optimize import Gap
from kinograph_spacetime._transition.blends import smooth_blend
from kinograph_spacetime._transition.bridging import Bridger, Options
from kinograph_spacetime._transition.chart import Chart
from kinograph_spacetime._transition.helpers import carry_helpers
from kinograph_spacetime._transition.solving import Crossing, Solved
from kinograph_spacetime._transition.steps.cuts import Choices
from kinograph_spacetime._transition.steps.plans import SAME_PLACE, Foothold, Plan
from kinograph_spacetime._transition.steps.schedule import ContactSchedule
from kinograph_spacetime._transition.steps.seams import Approach, feet_of
from kinograph_spacetime._transition.tremor import Tremor


def fill_gap(gap: Gap) -> Motion:
    """The solver that motion expressions reach through `find_solver`."""
    motion, start, end = gap.motion, gap.start, gap.end
    skeleton, poses = motion.skeleton, motion.poses.copy()
    carried = np.isin(skeleton.dof_joints, RootEditor(motion, gap.body).carriers)
    if (gap.dofs & carried & skeleton.dof_slides).any():
        first, second = poses[start - gap.before : start], poses[end : end + gap.after]
        bridger = Bridger(motion, gap.body, gap.articulation, first, second, Options())
        bridge = next(bridger.bridges(Choices([gap.before - 1], [gap.after - 1], [end - start + 1])))
        poses[end:] = move_poses(skeleton, poses[end:], bridge.turn, bridge.shift)
        poses[start:end] = np.where(gap.dofs, bridge.poses, poses[start:end])
        solved = bridge.solved
    else:
        poses[start:end], solved = fill_part(gap, Options.coefficients)
    if not solved.is_firm:
        where = f"{(start - 1) / motion.fps:.2f} to {end / motion.fps:.2f} s"
        logging.getLogger("kinograph").warning("From %s, a support slides by %.1f cm.", where, 100 * solved.drift)
    return carry_helpers(motion.with_poses(poses), gap.body, start, end, gap.dofs)


def fill_part(gap: Gap, coefficients: int) -> tuple[Floats, Solved]:
    """The gap's poses, where the root is given."""
    motion, skeleton = gap.motion, gap.motion.skeleton
    given = motion.poses[gap.start - 2 : gap.end + 2]
    tremor = Tremor(gap, given)
    poses = tremor.removed(given).copy()
    blended = smooth_blend(skeleton, poses[[0, 1, -2, -1]], gap.end - gap.start + 1, motion.fps)
    poses[2:-2, gap.dofs] = blended[:, gap.dofs]
    chart = Chart(motion, gap.body, gap.articulation, poses)
    own, undefined = chart.from_rig(poses), gap.dofs[chart.columns] & (chart.columns >= 0)
    own = np.where(undefined | chart.skeleton.dof_slides, own, np.unwrap(own, axis=0))
    crossing = Crossing(chart, own, undefined, motion.fps, coefficients, _standing(gap, chart, undefined))
    solved = crossing.solve(physical=False)
    poses[2:-2] = chart.to_rig(solved.poses[1:-1], poses[2:-2], moves_root=False)
    return np.where(gap.dofs, tremor.restored(poses), given)[2:-2], solved


def _standing(gap: Gap, chart: Chart, undefined: Bools) -> ContactSchedule | None:
    """If the part has feet, they keep out of the floor, and one that is at one place at both seams stays there."""
    motion, body, duration = gap.motion, gap.body, (gap.end - gap.start + 1) / gap.motion.fps
    moved = chart.skeleton.dof_joints[undefined]
    chains = [chart.skeleton.lineage(chart.body.points[rear].joint) for rear, _ in feet_of(body).values()]
    feet = [foot for foot, chain in enumerate(chains) if np.isin(chain, moved).any()]
    if not feet:
        return None
    first = Approach(motion, motion.poses[gap.start - gap.before : gap.start], body, 1).seam(gap.before - 1)
    second = Approach(motion, motion.poses[gap.end : gap.end + gap.after][::-1], body, -1).seam(gap.after - 1)
    apart = np.abs(first.places - second.places).max(axis=(1, 2))
    stays = first.down.any(axis=1) & second.down.any(axis=1) & (apart < SAME_PLACE * body.scale)
    holds = tuple(Foothold(foot, True, True, 0, duration) for foot in feet if stays[foot])
    first, second = (replace(seam, rests=np.zeros_like(seam.rests)) for seam in (first, second))
    return ContactSchedule(chart.body, Plan(duration, 0.0, np.zeros(3), holds, np.zeros((2, 3))), first, second)
