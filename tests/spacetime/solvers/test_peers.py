"""The benchmarks' peers do the same work as we do, which also makes them a check of our derivatives."""

import numpy as np
import pytest

from benchmarks.direct_method import DirectMethod
from benchmarks.problems import pipeline_problem
from kinograph.mechanics import Dynamics
from kinograph.optimize import Program
from kinograph_spacetime._solvers.ipopt import ROW_SCALE
from support.trees import random_tree


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-11 * np.abs(expected).max())


@pytest.mark.parametrize("chain", [False, True])
def test_the_direct_method_gives_the_linear_time_derivatives(chain):
    rng = np.random.default_rng(3)
    skeleton, body = random_tree(rng, 12, chain=chain)
    dynamics, state = Dynamics(skeleton, body), rng.normal(size=(3, 11, skeleton.dof_count))
    direct = DirectMethod(dynamics).force_jacobians(*state)
    for found, expected in zip(direct, dynamics.force_jacobians(*state), strict=True):
        assert_close(found, expected)


def test_the_symbolic_program_is_ours():
    casadi = pytest.importorskip("casadi")
    from benchmarks.casadi_program import SampleFunctions, elastic_functions

    problem, rng = pipeline_problem("leap", strides=1), np.random.default_rng(0)
    program = Program(problem, np.asarray(problem.timeline.boundaries))
    rows, x = np.arange(len(program.lower)), rng.normal(size=program.size) * 0.6
    # Merging common subexpressions takes far longer than the few evaluations that it would speed up.
    nlp, derivatives = elastic_functions(program, SampleFunctions(problem, {"cse": False}), rows)
    point, unknowns = program.at(x), np.r_[x, np.zeros(len(rows))]

    cost, gradient = derivatives["grad_f"](unknowns, 1.0)
    assert_close(float(cost), point.cost)
    assert_close(gradient.full()[: len(x), 0], point.gradient(0.0))
    values, jacobian = derivatives["jac_g"](unknowns, 1.0)
    assert_close(values.full()[:, 0] / ROW_SCALE, point.constraints)
    assert_close(jacobian[:, : len(x)].full() / ROW_SCALE, point.jacobian().toarray())

    # Ours leaves out some curvature, so the peer's Hessian is held to CasADi's own derivative of the whole.
    multipliers, step = rng.normal(size=len(rows)), rng.normal(size=len(unknowns))
    slope = casadi.gradient(0.7 * nlp["f"] + casadi.dot(multipliers, nlp["g"]), nlp["x"])
    change = casadi.Function("change", [nlp["x"], nlp["p"]], [casadi.jtimes(slope, nlp["x"], casadi.DM(step))])
    hessian = casadi.triu2symm(derivatives["hess_lag"](unknowns, 2.0, 0.7, multipliers))
    assert_close((hessian @ step).full(), change(unknowns, 2.0).full())
