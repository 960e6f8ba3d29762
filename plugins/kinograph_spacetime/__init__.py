"""Spacetime synthesis, after Fang and Pollard. Each name is a node, and a plain function on messages."""

from kinograph import hookimpl
from kinograph.optimize import AggregateForce, Clearances, Coordinates, Gap, PointPath, Points, Program, Solver, Torques
from kinograph_spacetime._repair.node import repair
from kinograph_spacetime._solvers.banded import solve_banded
from kinograph_spacetime._solvers.ipopt import solve_ipopt
from kinograph_spacetime._synthesis.phases import PhaseTable, phases
from kinograph_spacetime._synthesis.problem import assemble, first_guess, solve
from kinograph_spacetime._synthesis.results import measure, write
from kinograph_spacetime._terms.collisions import no_collision, no_penetration
from kinograph_spacetime._terms.forces import bar_contact, flight, ground_contact, torque_limits
from kinograph_spacetime._terms.objectives import contact_force, contact_jerk, effort, smoothness, stay_close
from kinograph_spacetime._terms.poses import com_velocity, joint_limits, joint_velocity, key_pose, placement, reach
from kinograph_spacetime._transition.gaps import fill_gap
from kinograph_spacetime._transition.nodes import inertialize, linear_blend, transition, write_transition

__all__ = [
    "PhaseTable",
    "assemble",
    "bar_contact",
    "com_velocity",
    "contact_force",
    "contact_jerk",
    "effort",
    "first_guess",
    "flight",
    "ground_contact",
    "inertialize",
    "joint_limits",
    "joint_velocity",
    "key_pose",
    "linear_blend",
    "measure",
    "no_collision",
    "no_penetration",
    "phases",
    "placement",
    "reach",
    "repair",
    "smoothness",
    "solve",
    "stay_close",
    "torque_limits",
    "transition",
    "write",
    "write_transition",
]


@hookimpl
def kinograph_messages() -> list[type]:
    return [AggregateForce, Clearances, Coordinates, PointPath, Points, Torques]


@hookimpl
def kinograph_solvers() -> list[Solver]:
    return [
        Solver("banded", Program, solve_banded),
        Solver("ipopt", Program, solve_ipopt),
        Solver("transition", Gap, fill_gap),
    ]
