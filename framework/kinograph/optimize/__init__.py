"""What a spacetime problem, a term and a solver are. `docs/synthesis.md` explains how they fit together."""

from kinograph._released.python import keep_released_names
from kinograph.optimize._clearance import Clearances
from kinograph.optimize._gap import Gap
from kinograph.optimize._linearisation import Linearisation
from kinograph.optimize._problem import Constraint, Objective, Problem, ReferenceMotion, Solution, Terms, Violation
from kinograph.optimize._program import Attempt, Program
from kinograph.optimize._quantities import AggregateForce, Coordinates, Loads, PointPath, Points, Quantity, Torques
from kinograph.optimize._solvers import Solver, find_solver
from kinograph.optimize._solving import solve

__all__ = [
    "AggregateForce",
    "Attempt",
    "Clearances",
    "Constraint",
    "Coordinates",
    "Gap",
    "Linearisation",
    "Loads",
    "Objective",
    "PointPath",
    "Points",
    "Problem",
    "Program",
    "Quantity",
    "ReferenceMotion",
    "Solution",
    "Solver",
    "Terms",
    "Torques",
    "Violation",
    "find_solver",
    "solve",
]

keep_released_names(__name__)
