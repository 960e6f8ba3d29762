"""The page of a synthesis: its words and tables."""

from __future__ import annotations

from typing import Any

import numpy as np

from kinograph.model import Measures, Phase
from kinograph.optimize import Solution, Violation
from kinograph_render._phases import limit_shares, phase_colours
from kinograph_render._reports.page import counted

_FILES = {
    "bvh": "The motion, for an animation tool",
    "glb": "The motion with its figure, for a viewer or a game engine",
    "xml": "The character as a MuJoCo model",
    "npz": "That model's qpos in each frame",
    "json": "Phases, flights, violations and costs",
}


def describe_synthesis(solution: Solution, measures: Measures) -> dict[str, Any]:
    timeline = solution.problem.timeline
    worst: dict[str, Violation] = {}
    for violation in solution.violations:
        worst.setdefault(violation.name, violation)
    # Written so that NaN is not met.
    unmet = [name for name, violation in worst.items() if not violation.size <= violation.tolerance]
    rows = zip(timeline.phases, timeline.boundaries.tolist(), phase_colours(timeline), strict=False)
    return {
        "solution": solution,
        "timeline": timeline,
        "verdict": _verdict(solution, unmet),
        "phases": [(number, *row, _choice(row[0])) for number, row in enumerate(rows, 1)],
        "violations": list(worst.values()),
        "unmet": unmet,
        "peaks": {name: float(np.nanmax(values)) for name, values in limit_shares(measures).items()},
        "files": _FILES,
    }


def _verdict(solution: Solution, unmet: list[str]) -> str:
    steps = counted(solution.iterations, "iteration")
    if unmet:
        return f"Not solved after {steps}. Not met: {', '.join(unmet)}."
    if solution.converged:
        return f"Solved in {steps}. Every constraint is met."
    return f"Every constraint is met, but the solver had not settled after {steps}."


def _choice(phase: Phase) -> str:
    """How its duration came about."""
    if phase.bounds is None:
        return ""
    least, most = phase.bounds
    end = ": the least" if phase.duration < least + 5e-4 else ": the most" if phase.duration > most - 5e-4 else ""
    return f"{least:g} to {most:g} s{end}"
