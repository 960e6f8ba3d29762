"""Solving a few seconds of a clip.

The optimiser's model is rough between frames, and does not smooth forces as a judge of the clip must. So each bound is
shifted by the difference between the model and the corrected clip's own frames, and that is done again after each
solve. What the model must get right is then only how things change.
"""

from __future__ import annotations

import itertools

import numpy as np

from kinograph.mechanics import Curves, low_pass, rate_at_frames, step_velocities, steps_to_frames
from kinograph.model import Floats, Phase, Timeline, runs_of
from kinograph.optimize import Attempt, Coordinates, Objective, Points, Problem, Program, Terms, Underlay, find_solver
from kinograph_spacetime._repair.bounds import Bounds
from kinograph_spacetime._repair.clip import Series, Setting
from kinograph_spacetime._repair.linkage import Linkage
from kinograph_spacetime._repair.signals import between_frames

W = dict(span=0.085, give=1.0, passes=3, pose=0.4, lever=0.06, tv=0.06, ta=0.06, done=0.002, v=0)
N = dict(its=0, passes=0)


def solve_window(setting: Setting, linkage: Linkage, series: Series, limits: tuple[Floats, Floats]) -> Floats:
    """The (N, free) correction, as `Linkage.corrected` takes it. It is NaN if the solver breaks down."""
    times, knots = np.arange(len(series)) / setting.fps, _knots(setting, series)
    samples = np.r_[np.linspace(knots[:-1], knots[1:], 4)[:3].T.ravel(), knots[-1]]
    timeline, underlay = Timeline((Phase("clip", times[-1]),)), _underlay(setting, linkage, series.poses)
    source = _fitted(knots, samples, times, linkage.com(series.poses), len(linkage.free))
    plain = Problem(linkage.character, timeline, Terms(), source, None, setting.aims.gravity, underlay)
    objectives = _closeness(setting, linkage, plain, series, samples)
    curves, bounds = _fitted(knots, samples, times, series.guess, len(linkage.free)), Bounds(setting, linkage, plain, series, samples, limits)
    correction = curves.states(times)[:, 0]
    for attempt in range(W['passes']):
        terms = Terms(bounds.around(curves, linkage.corrected(series.poses, correction)), objectives)
        problem = Problem(linkage.character, timeline, terms, curves, None, setting.aims.gravity, underlay)
        program = Program(problem, knots, give=W['give'])
        found = find_solver(setting.aims.solver, program).solve(program, Attempt(curves.points.ravel(), attempt > 0))
        N['its'] += found.iterations; N['passes'] += 1
        if not np.isfinite(found.x).all():
            return np.full_like(correction, np.nan)
        curves, before = program.curves(found.x), correction
        correction = curves.states(times)[:, 0]
        if W['v']: print('  pass', found.iterations, np.abs(correction - before).max(axis=0)[:3].max())
    return correction


def _knots(setting: Setting, series: Series) -> Floats:
    """On the frames before and after each flight, and evenly between."""
    last = len(series) - 1
    marks = {0, last, *(frame for start, end in runs_of(series.flying) for frame in (max(start - 1, 0), min(end, last)))}
    knots = []
    for start, end in itertools.pairwise(sorted(marks)):
        least = 1 if series.flying[start + 1] else min(3, end - start)
        knots.append(np.linspace(start, end, max(round((end - start) / max(setting.frames(W['span']), 2)), least) + 1))
    return np.unique(np.concatenate(knots)) / setting.fps


def _fitted(knots: Floats, samples: Floats, times: Floats, com: Floats, dofs: int) -> Curves:
    """No turns, and the nearest spline to a path."""
    from scipy.interpolate import CubicSpline

    at = np.union1d(times, samples)
    points = Curves.fit(knots, at, CubicSpline(times, com)(at)).points
    return Curves(knots, np.pad(points, ((0, 0), (0, dofs - 3))))


def _underlay(setting: Setting, linkage: Linkage, poses: Floats) -> Underlay:
    steps, cutoff = step_velocities(linkage.skeleton, poses, setting.fps), setting.aims.cutoff / setting.body.scale**0.5
    rates = [low_pass(each, setting.fps, cutoff) for each in (steps_to_frames(steps), rate_at_frames(steps, setting.fps))]
    return Underlay(linkage.free, linkage.balls, np.stack([poses, *rates], axis=1), setting.fps)


def _closeness(setting: Setting, linkage: Linkage, plain: Problem, series: Series, samples: Floats) -> tuple[Objective, ...]:
    """Eq. 21, on where the body is, and on the correction with its velocity and acceleration.

    A centimetre throughout costs 1 a second.
    """
    unit, at = 0.01 * setting.body.scale, samples / samples[-1]
    states, drift = plain.states(plain.guess, samples), between_frames(series.drift, samples * setting.fps)
    levers = np.hypot(linkage.levers(series.poses[:: max(len(series) // 12, 1)]), W['lever'] * setting.body.scale)
    weights = np.outer([W['pose'], setting.frames(W['tv']) / setting.fps, (setting.frames(W['ta']) / setting.fps) ** 2], levers / unit)
    weights[0, :3] = 0.0
    unchanged = Coordinates().values(plain.model, states) * weights.ravel()

    links = np.flatnonzero(linkage.body.masses).tolist()
    marks = [joint for joint in links if not set(linkage.skeleton.subtree(joint)[1:]) & set(links)]  # Extremities,
    marks += [links[0], int(linkage.body.masses.argmax())]  # and the trunk.
    points = Points(tuple(marks), tuple(map(tuple, linkage.body.centres[marks].tolist())))
    places, scale = points.values(plain.model, states) + np.tile(drift, len(marks)), len(marks) ** -0.5 / unit
    return (
        Objective("smoothness", 0, Coordinates(), np.diag(weights.ravel()), unchanged, at=at),
        Objective("closeness", 0, points, scale * np.eye(3 * len(marks)), scale * places, at=at),
    )
