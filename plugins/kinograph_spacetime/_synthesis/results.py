"""The nodes that say what was found."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from kinograph import Output, Recorded, Summary, node
from kinograph.model import GRAVITY, Floats, Measures, Timeline, runs_of
from kinograph.optimize import AggregateForce, Solution, Torques
from kinograph_spacetime._synthesis.problem import FPS, frame_times
from kinograph_spacetime._synthesis.solution_file import solution_bytes

_LEAST_LOAD = 0.05
"""In body weights. Under it, a share of the normal force means little."""


@node
def measure(solution: Solution) -> Measures:
    """The centre of mass, momentum and contact force in each frame, and how much of each limit on force is used."""
    problem = solution.problem
    times, body = frame_times(problem.timeline), problem.character.body
    states, places = solution.states(times), problem.timeline.places(times)
    model = problem.model
    whole, force = model.dynamics.centroidal(states[:, 0], states[:, 1]), AggregateForce().values(model, states)
    series = {
        "com": whole.com,
        "force": force[:, :3],
        "torque": force[:, 3:] - np.cross(whole.com, force[:, :3]),
        "angular_momentum": whole.angular_momentum / body.mass,
    }
    units = {"com": "m", "force": "body weights", "torque": "body weights x m", "angular_momentum": "m^2/s"}
    for limit in problem.terms.constraints:
        frames = np.flatnonzero(np.abs(places - limit.phase - 0.5) <= 0.5)
        if (
            isinstance(limit.quantity, AggregateForce | Torques)
            and np.less(limit.lower, limit.upper).all()
            and len(frames)
        ):
            rows = limit.quantity.values(model, states[frames]) @ limit.matrix.T
            series.setdefault(limit.name, np.full(len(times), np.nan))[frames] = _share(
                rows, limit.lower, limit.upper, force[frames, 1]
            )
            units[limit.name] = "share of limit"
    return Measures(series, units | {"weight": "N"}, {"weight": body.mass * GRAVITY})


def _share(rows: Floats, lower: Any, upper: Any, normal: Floats) -> Floats:
    if not upper.any():  # The limit is the normal force, which the rows have taken off.
        return 1 + rows.max(axis=1) / np.where(normal > _LEAST_LOAD, normal, np.nan)
    limits = np.where((rows < 0) & (lower < 0), lower, upper)
    return (rows / np.where(limits == 0, np.inf, limits)).max(axis=1)


@node
def write(solution: Solution) -> Recorded:
    """Write `NAME.json`, which describes the result, and `NAME.curves.json`, from which another solve can start."""
    timeline, worst = solution.problem.timeline, dict[str, Any]()
    for fault in solution.violations:
        worst.setdefault(fault.name, asdict(fault))
    record = {
        "converged": solution.converged,
        "fps": FPS,
        "frames": len(frame_times(timeline)),
        "flights": _flights(timeline),
        "phases": _phases(timeline),
        "iterations": solution.iterations,
        "cost": solution.cost,
        "costs": solution.costs,
        "violations": list(worst.values()),
    }
    files = Output.of_record(record).files | {"{stem}.curves.json": solution_bytes(solution)}
    seconds = round(float(timeline.boundaries[-1]), 3)
    count = f"{len(timeline.phases)} phase{'s' * (len(timeline.phases) > 1)}"
    notes = [f"{seconds} s in {count}, found in {solution.iterations} iterations."]
    if chosen := [f"{phase.name} {phase.duration:.3f} s" for phase in timeline.phases if phase.bounds]:
        notes.append(f"Chosen durations: {', '.join(chosen)}.")
    columns = {"converged": solution.converged, "seconds": seconds, "cost": round(solution.cost, 4)}
    return Recorded(Output(files), Summary({**columns, "iterations": solution.iterations}, tuple(notes)))


def _phases(timeline: Timeline) -> list[dict[str, Any]]:
    frames = np.ceil(timeline.boundaries * FPS - 1e-6).astype(int).tolist()
    frames[-1] = len(frame_times(timeline))
    return [
        {
            "name": phase.name,
            "start": start,
            "end": end,
            "duration": phase.duration,
            "holds": [asdict(hold) | {"heading": float(np.degrees(hold.heading))} for hold in phase.holds],
        }
        for phase, start, end in zip(timeline.phases, frames, frames[1:], strict=False)
    ]


def _flights(timeline: Timeline) -> list[dict[str, int]]:
    """The frames that are airborne with both their neighbours, so that differences there see no contact."""
    edges = timeline.boundaries * FPS
    spans = [(edges[start], edges[end]) for start, end in runs_of([not phase.holds for phase in timeline.phases])]
    return [{"start": int(np.ceil(start - 1e-6)) + 1, "end": int(end + 1e-6)} for start, end in spans]
