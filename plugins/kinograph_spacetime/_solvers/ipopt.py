"""IPOPT, as CasADi ships it, on the program's own derivatives.

From a wrong guess, IPOPT cannot cope with thousands of narrow bands. So each constraint may give, at a price that
rises in stages. Those with only a lower bound, which are gaps, are left out until they come near.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from kinograph import InputError, progress
from kinograph.errors import install_extra
from kinograph.model import Floats, Ints
from kinograph.optimize import Attempt, Program

ROW_SCALE = 1e-3
"""Tolerances are about a thousandth of a natural unit, and IPOPT's defaults suit those."""
_NEAR = 20.0
_SOFTEST, _STIFFENING = 1e6, 30.0
_MOST_STAGES = 12
_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 150,
    "nlp_scaling_method": "none",
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "tol": 1e-2,
    "compl_inf_tol": 2e-5,
    "acceptable_compl_inf_tol": 1e-4,
    "constr_viol_tol": ROW_SCALE / 10,
    "bound_push": 1e-3,
    "slack_bound_push": 1e-3,
    # Gaps and torques give only part of their curvature, so the last digits come slowly. A steady cost is enough.
    "acceptable_iter": 4,
    "acceptable_tol": 1e6,
    "acceptable_obj_change_tol": 1e-3,
    "acceptable_constr_viol_tol": ROW_SCALE / 10,
}

Build = Callable[[Ints, dict[str, Any]], Any]
"""Makes a CasADi solver for some of a program's rows, with these options. Its unknowns are the control points and then
each row's give, and its parameter is the stiffness. It minimises cost + stiffness |give|^2 / 2, with bounds on
`ROW_SCALE` row - give."""


def solve_ipopt(program: Program, start: Attempt) -> Attempt:
    try:
        import casadi  # noqa: F401
    except ImportError:
        raise InputError(f"the solver ipopt needs CasADi. {install_extra('ipopt')}") from None
    return solve_in_stages(program, start, _Source(program, start.x).build)


def solve_in_stages(program: Program, start: Attempt, build: Build) -> Attempt:
    point, steps, before = program.at(start.x), 0, (np.inf, 0.0)
    softness = _SOFTEST / _STIFFENING**2 if start.settled else _SOFTEST
    watched, multipliers = np.isfinite(program.upper), np.zeros(len(program.lower))
    for _ in range(_MOST_STAGES):
        watched |= point.constraints - program.lower < _NEAR
        rows, softness = np.flatnonzero(watched), max(softness, program.give)
        barrier = 1e-4 if steps == 0 and not start.settled else 1e-5
        solver = build(rows, {"ipopt": _OPTIONS | {"mu_init": barrier}, "print_time": False, "error_on_fail": False})
        lower, upper, values = (ROW_SCALE * row[rows] for row in (program.lower, program.upper, point.constraints))
        stiffness = 1 / (softness * ROW_SCALE**2)
        found = solver(x0=np.r_[point.x, values - values.clip(lower, upper)], p=stiffness, lbg=lower, ubg=upper)
        point, steps = program.at(found["x"].full().ravel()[: program.size]), steps + solver.stats()["iter_count"]
        multipliers[rows], violation = found["lam_g"].full().ravel() * ROW_SCALE, np.linalg.norm(point.excess[rows])
        if softness == program.give and not point.excess[~watched].any():
            return Attempt(point.x, solver.stats()["success"], steps, multipliers)
        if solver.stats()["success"] and point.excess.max(initial=0.0) < program.accuracy:
            return Attempt(point.x, True, steps, multipliers)
        if point.excess[rows].max(initial=0.0) > program.accuracy:
            if violation > 0.7 * before[0] and point.cost < min(violation**2 / (2 * softness), 3 * before[1]):
                break
            softness, before = softness / _STIFFENING, (float(violation), point.cost)
    return Attempt(point.x, False, steps, multipliers)


class _Source:
    """Gives CasADi values and derivatives, with sparse matrices as their nonzeros, column by column."""

    def __init__(self, program: Program, x: Floats) -> None:
        self._program, self._point, self._steps = program, program.at(x), 0
        width, columns = 4 * program.dofs, np.arange(program.size)[:, None]
        rows = columns + np.arange(1 - width, 1)
        within = rows >= (columns // program.dofs - 3).clip(0) * program.dofs
        self._hessian_pattern = np.r_[0, np.cumsum(within.sum(axis=1))].tolist(), rows[within].tolist()
        self._hessian_entries = (rows * width + np.arange(width - 1, -1, -1))[within]

    def build(self, rows: Ints, options: dict[str, Any]) -> Any:
        import casadi

        size, dense, self._rows = self._program.size, casadi.Sparsity.dense, rows
        pattern = self._point.jacobian(rows)
        pattern.data = np.arange(pattern.nnz, dtype=np.float64) + 1
        by_column, each = pattern.tocsc(), casadi.Sparsity.diag(len(rows))
        self._jacobian_entries = by_column.data.astype(np.int64) - 1
        by_x = casadi.Sparsity(len(rows), size, by_column.indptr.tolist(), by_column.indices.tolist())
        jacobian = casadi.horzcat(by_x, each)
        hessian = casadi.diagcat(casadi.Sparsity(size, size, *self._hessian_pattern), each)
        given, cost, values = {"x": dense(size + len(rows)), "p": dense(1)}, {"f": dense(1)}, {"g": dense(len(rows))}
        # CasADi does not keep a callback alive.
        self._values = _callback("nlp", given, cost | values, self._evaluate)
        self._derivatives = {
            "grad_f": _callback("grad_f", given, cost | {"gradient": given["x"]}, self._gradient),
            "jac_g": _callback("jac_g", given, values | {"jacobian": jacobian}, self._jacobian),
            "hess_lag": _callback("hess_lag", given | cost | values, {"hessian": hessian}, self._hessian),
        }
        plain = {"calc_lam_p": False, "no_nlp_grad": True}
        return casadi.nlpsol("ipopt", "ipopt", self._values, options | plain | self._derivatives)

    def _evaluate(self, unknowns: Floats, stiffness: Floats) -> list[Any]:
        x, give = np.split(unknowns, [self._program.size])
        if not np.array_equal(x, self._point.x):
            self._point = self._program.at(x.copy())
        return [
            self._point.cost + stiffness / 2 * (give @ give),
            self._point.constraints[self._rows] * ROW_SCALE - give,
        ]

    def _gradient(self, unknowns: Floats, stiffness: Floats) -> list[Any]:
        cost = self._evaluate(unknowns, stiffness)[0]
        return [cost, np.r_[self._point.gradient(0.0), stiffness * unknowns[self._program.size :]]]

    def _jacobian(self, unknowns: Floats, stiffness: Floats) -> list[Any]:
        values = self._evaluate(unknowns, stiffness)[1]
        by_x = self._point.jacobian(self._rows).data[self._jacobian_entries] * ROW_SCALE
        return [values, np.r_[by_x, np.full(len(values), -1.0)]]

    def _hessian(self, unknowns: Floats, stiffness: Floats, cost_factor: Floats, of_rows: Floats) -> list[Any]:
        self._evaluate(unknowns, stiffness)
        point, self._steps = self._point, self._steps + 1
        progress(f"step {self._steps}: cost {point.cost:.4g}, violation {point.excess.max(initial=0):.3g} tolerances")
        multipliers = np.zeros(len(self._program.lower))
        multipliers[self._rows] = of_rows * ROW_SCALE
        by_x = point.hessian(multipliers, 0.0, float(cost_factor[0])).ravel()[self._hessian_entries]
        return [np.r_[by_x, np.full(len(of_rows), cost_factor * stiffness)]]


def _callback(name: str, inputs: dict[str, Any], outputs: dict[str, Any], evaluate: Callable[..., list[Any]]) -> Any:
    """A CasADi function of named sparsities, which works on its buffers without copies."""
    import casadi

    def on_buffers(_: Any, arguments: Any, results: Any) -> int:
        values = evaluate(*(np.frombuffer(given or b"") for given in arguments))
        for result, value in zip(results, values, strict=True):
            if result:
                np.frombuffer(result)[:] = value
        return 0

    methods = {
        "get_n_in": lambda _: len(inputs),
        "get_n_out": lambda _: len(outputs),
        "get_name_in": lambda _, k: list(inputs)[k],
        "get_name_out": lambda _, k: list(outputs)[k],
        "get_sparsity_in": lambda _, k: list(inputs.values())[k],
        "get_sparsity_out": lambda _, k: list(outputs.values())[k],
        "has_eval_buffer": lambda _: True,
        "eval_buffer": on_buffers,
    }
    function = type(name, (casadi.Callback,), methods)()
    function.construct(name, {})
    return function
