"""Solvers. A plugin adds one with the hook ``kinograph_solvers``, and any plugin's node can then choose it by name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from kinograph._extensions import provided
from kinograph.errors import InputError, suggest


@dataclass(frozen=True)
class Solver:
    """``solve`` takes a problem of the type ``problem``, and returns that type's kind of solution."""

    name: str
    problem: type
    solve: Callable[..., Any]


def find_solver(name: str, problem: object) -> Solver:
    """The solver of this name, if it can take the problem. A node that calls this is keyed on their code."""
    able: dict[str, Solver] = {key: s for key, s in provided("solvers").items() if isinstance(problem, s.problem)}
    if name not in able:
        raise InputError(f'there is no solver "{name}" for a {type(problem).__name__}. {suggest(name, able)}')
    return able[name]
