"""The messages of spacetime optimisation: terms, the problem that they make, and its solution."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from kinograph.mechanics import Curves, Derivatives, Dynamics, EffectiveRoot
from kinograph.model import Bools, Character, Floats, Ints, Timeline, Vector
from kinograph.optimize._quantities import Quantity


@dataclass(frozen=True, eq=False)
class Constraint:
    """In one phase, `lower` <= `matrix` @ quantity <= `upper`.

    Attributes:
        name: What a failure calls it.
        matrix: (R, K).
        lower, upper: A number or (R,), which may be infinite. Equal bounds ask for equality.
        tolerance: The violation that a result may have, in `unit`. It also tells the solver the rows' scale.
        at: The fraction of the phase at which it holds. By default it holds throughout. With T rising fractions, the
            matrix may be (T, R, K) and the bounds (T, R).
        caution: (K,) or (R, K), added to `matrix` for the solver alone. It leaves room for peaks between samples.
    """

    name: str
    phase: int
    quantity: Quantity
    matrix: Floats
    lower: ArrayLike
    upper: ArrayLike
    tolerance: float
    unit: str
    at: float | Floats | None = None
    caution: ArrayLike = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", np.atleast_2d(np.asarray(self.matrix, dtype=np.float64)))
        for name in ("lower", "upper"):
            object.__setattr__(self, name, np.add(getattr(self, name), np.zeros(self.matrix.shape[-2])))
        at = np.atleast_1d(0.0 if self.at is None else self.at)
        is_placed = len(at) and (np.diff(at) > 0).all() and at[0] >= 0 and at[-1] <= 1
        if not np.less_equal(self.lower, self.upper).all() or self.tolerance <= 0 or not is_placed:
            raise ValueError(f'Constraint "{self.name}" needs lower <= upper, tolerance > 0 and 0 <= at <= 1')


@dataclass(frozen=True, eq=False)
class Objective:
    """The integral over one phase of |`matrix` @ quantity - `target`|^2.

    Attributes:
        matrix: (R, K).
        target: A number, (R,), or (T, R) at even steps from the phase's start to its end, or at the fractions `at`.
        of_rate: Take the rate at which `matrix` @ quantity changes from each sample to the next, with no target.
    """

    name: str
    phase: int
    quantity: Quantity
    matrix: Floats
    target: ArrayLike = 0.0
    of_rate: bool = False
    at: Floats | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", np.atleast_2d(np.asarray(self.matrix, dtype=np.float64)))
        object.__setattr__(self, "target", np.atleast_2d(np.add(self.target, np.zeros(len(self.matrix)))))


@dataclass(frozen=True, eq=False)
class Terms:
    """What one builder adds to a problem."""

    constraints: tuple[Constraint, ...] = ()
    objectives: tuple[Objective, ...] = ()


@dataclass(frozen=True, eq=False)
class ReferenceMotion:
    """A given motion, to which the curves are added at some DOFs.

    Attributes:
        free: Those DOFs, which begin with the root's slides.
        balls: Which joints' velocities and accelerations are angular ones, as `Dynamics` has them.
        states: (frames, 3, DOFs) from time 0. A sample takes the nearest frame's, since angles do not interpolate.
    """

    free: Ints
    balls: Bools
    states: Floats
    fps: float


@dataclass(frozen=True, eq=False)
class Problem:
    """Find curves that meet the constraints at the least sum of the objectives.

    Attributes:
        guess: Where to start. Its knots are the solver's, and there must be one on each boundary between phases.
        root: The effective root, whose path the curves have in the root's slides. By default, the centre of mass.
        gravity: In g.
    """

    character: Character
    timeline: Timeline
    terms: Terms
    guess: Curves
    root: tuple[int, Vector] | None = None
    gravity: float = 1.0
    underlay: ReferenceMotion | None = None

    def __post_init__(self) -> None:
        terms: list[Constraint | Objective] = [*self.terms.constraints, *self.terms.objectives]
        for term in terms:
            if not 0 <= term.phase < len(self.timeline.phases):
                raise ValueError(f'"{term.name}" is for phase {term.phase}, but there are {len(self.timeline.phases)}')

    @cached_property
    def model(self) -> Derivatives:
        balls, free = (self.underlay.balls, self.underlay.free) if self.underlay else (False, None)
        dynamics = Dynamics(self.character.skeleton, self.character.body, ball_joints=balls, gravity=self.gravity)
        return Derivatives(dynamics, free)

    def states(self, curves: Curves, times: ArrayLike) -> Floats:
        """The skeleton's own (N, 3, D) poses, velocities and accelerations."""
        return self._on_skeleton(curves.states(times), times)

    @cached_property
    def _rooting(self) -> EffectiveRoot:
        return EffectiveRoot(self.model, self.root)

    def _on_skeleton(self, states: Floats, times: ArrayLike) -> Floats:
        if self.underlay:
            frames = np.rint(np.multiply(times, self.underlay.fps) + 1e-6).astype(np.int64)  # Ties go to the later.
            laid_over, states = states, self.underlay.states[frames.clip(0, len(self.underlay.states) - 1)]
            states[:, :, self.underlay.free] += laid_over
        return self._rooting.to_skeleton(states)


@dataclass(frozen=True)
class Violation:
    """The worst that a constraint does in a phase. It is met if `size` is at most `tolerance`."""

    name: str
    phase: int
    time: float
    size: float
    tolerance: float
    unit: str


@dataclass(frozen=True, eq=False)
class Solution:
    """Curves, and how they fare on a grid finer than the solver's.

    Attributes:
        problem: With the durations that were chosen, where any were free.
        converged: Whether the solver settled and every constraint is met.
        violations: One for each constraint, the worst for its tolerance first.
        costs: The value of each objective, by name.
        strained: If the solver stalled, the names of the constraints that were at or past their bounds.
    """

    problem: Problem
    curves: Curves
    converged: bool
    violations: tuple[Violation, ...]
    costs: dict[str, float] = field(default_factory=dict)
    iterations: int = 0
    strained: tuple[str, ...] = ()

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    def states(self, times: ArrayLike) -> Floats:
        """The skeleton's own (N, 3, D) poses, velocities and accelerations."""
        return self.problem.states(self.curves, times)
