"""`NAME.curves.json`: as much of a solution as another solve needs to start from it."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kinograph import InputError
from kinograph.mechanics import Curves
from kinograph.model import Phase, Timeline
from kinograph.optimize import Problem, Solution, Terms
from kinograph.text import read_text

_FORMAT = 1


def solution_bytes(solution: Solution) -> bytes:
    problem = solution.problem
    content = {
        "format": _FORMAT,
        "dofs": problem.character.dof_names,
        "root": problem.root,
        "durations": [phase.duration for phase in problem.timeline.phases],
        "curves": {"knots": solution.curves.knots.tolist(), "points": solution.curves.points.tolist()},
        "guess": {"knots": problem.guess.knots.tolist(), "points": problem.guess.points.tolist()},
    }
    return json.dumps(content).encode() + b"\n"


def read_solution(path: Path, problem: Problem) -> Solution:
    """An earlier solution, for a problem that may differ from this one in all but its character and root."""
    try:
        content = json.loads(read_text(path))
        if content["format"] != _FORMAT:
            raise InputError(f"it has format {content['format']!r}, but this Kinograph reads {_FORMAT}.", path)
        timeline = Timeline(tuple(Phase("", float(duration)) for duration in content["durations"]))
        curves, guess = (_curves(content[key], len(content["dofs"]), timeline) for key in ("curves", "guess"))
        ours = json.loads(json.dumps([problem.character.dof_names, problem.root]))
        is_alike = [content["dofs"], content["root"]] == ours
    except json.JSONDecodeError as fault:
        raise InputError(f"this is not valid JSON: {fault.msg.lower()}.", path, fault.lineno) from None
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError) as fault:
        cause = f"it lacks {fault}" if isinstance(fault, KeyError) else fault
        raise InputError(f"this is not the NAME.curves.json of an earlier run: {cause}.", path) from None
    if not is_alike:
        raise InputError("this solution is for another character, or another effective root.", path)
    return Solution(replace(problem, timeline=timeline, terms=Terms(), guess=guess), curves, True, ())


def _curves(table: dict[str, Any], dofs: int, timeline: Timeline) -> Curves:
    curves = Curves(np.array(table["knots"], dtype=np.float64), np.array(table["points"], dtype=np.float64))
    if curves.points.shape[1] != dofs or not np.isfinite(curves.points).all():
        raise ValueError(f"each of its points must be {dofs} finite numbers")
    gaps = np.abs(curves.knots - timeline.boundaries[:, None]).min(axis=1)
    if gaps.max() > 1e-9 or np.ptp(curves.knots) > timeline.boundaries[-1] + 1e-9:
        raise ValueError("its knots do not fit its durations")
    return curves
