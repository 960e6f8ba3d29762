"""Solving a few seconds of a clip.

The optimiser's model is rough between frames, and does not smooth forces as a judge of the clip must. So each bound is
shifted by the difference between the model and the corrected clip's own frames, and that is done again after each
solve. What the model must get right is then only how things change.
"""

from __future__ import annotations

import itertools

import numpy as np

from kinograph.mechanics import CorrectionRig, Curves, low_pass, rate_at_frames, step_velocities, steps_to_frames
from kinograph.model import Character, Floats, Phase, Timeline, runs_of
from kinograph.optimize import Attempt, Problem, Program, ReferenceMotion, Terms, find_solver
from kinograph_spacetime._repair.bounds import Bounds
from kinograph_spacetime._repair.clip import Series, Setting, corrected
from kinograph_spacetime._repair.closeness import closeness
from kinograph_spacetime._repair.params import SOLVE


def solve_window(setting: Setting, rig: CorrectionRig, series: Series) -> Floats:
    """The (N, free) correction, as `corrected` takes it. It is NaN if the solver breaks down."""
    times, knots = np.arange(len(series)) / setting.fps, _knots(setting, series)
    samples = np.r_[np.linspace(knots[:-1], knots[1:], 4)[:3].T.ravel(), knots[-1]]
    timeline, reference = Timeline((Phase("clip", times[-1]),)), _reference(setting, rig, series.poses)
    source = _fitted(knots, samples, times, rig.com(series.poses), len(rig.free))
    dofs = rig.skeleton.dof_count
    character = Character("", rig.skeleton, rig.body, ("",) * dofs, np.zeros((dofs, 2)))
    plain = Problem(character, timeline, Terms(), source, None, setting.demands.gravity, reference)
    objectives = closeness(setting, rig, plain, series, samples)
    curves = _fitted(knots, samples, times, series.guess, len(rig.free))
    bounds = Bounds(setting, rig, plain, series, samples)
    correction = curves.states(times)[:, 0]
    for attempt in range(SOLVE.rounds):
        terms = Terms(bounds.around(curves, corrected(rig, series.poses, correction), attempt == 0), objectives)
        problem = Problem(character, timeline, terms, curves, None, setting.demands.gravity, reference)
        program = Program(problem, knots, give=SOLVE.give / setting.body.time_scale)
        found = find_solver(setting.demands.solver, program).solve(program, Attempt(curves.points.ravel(), attempt > 0))
        if not np.isfinite(found.x).all():
            return np.full_like(correction, np.nan)
        curves = program.curves(found.x)
        correction = curves.states(times)[:, 0]
    return correction


def _knots(setting: Setting, series: Series) -> Floats:
    """On the frames before and after each flight, and evenly between."""
    last = len(series) - 1
    marks = {
        0,
        last,
        *(frame for start, end in runs_of(series.flying) for frame in (max(start - 1, 0), min(end, last))),
    }
    knots = []
    for start, end in itertools.pairwise(sorted(marks)):
        least = 1 if series.flying[start + 1] else min(3, end - start)
        knots.append(np.linspace(start, end, max(round((end - start) / max(setting.frames(SOLVE.span), 2)), least) + 1))
    return np.unique(np.concatenate(knots)) / setting.fps


def _fitted(knots: Floats, samples: Floats, times: Floats, com: Floats, dofs: int) -> Curves:
    """No turns, and the nearest spline to a path."""
    from scipy.interpolate import CubicSpline

    at = np.union1d(times, samples)
    points = Curves.fit(knots, at, CubicSpline(times, com)(at)).points
    return Curves(knots, np.pad(points, ((0, 0), (0, dofs - 3))))


def _reference(setting: Setting, rig: CorrectionRig, poses: Floats) -> ReferenceMotion:
    steps, cutoff = step_velocities(rig.skeleton, poses, setting.fps), setting.cutoff
    rates = [low_pass(x, setting.fps, cutoff) for x in (steps_to_frames(steps), rate_at_frames(steps, setting.fps))]
    states = np.stack([poses, *rates], axis=1)
    states[:, :, :3] = 0.0  # The copies of a loop are slid, but the curves have the whole path.
    return ReferenceMotion(rig.free, rig.balls, states, setting.fps)
