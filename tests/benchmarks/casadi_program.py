"""A `Program` in CasADi: SX functions of one sample, differentiated automatically and mapped over the samples in MX.

Only constant tables come from the program: its spline basis, and the matrix from quantities to rows.
"""

from collections import defaultdict
from dataclasses import replace

import casadi as ca
import numpy as np
from scipy import sparse

from benchmarks.casadi_body import SymbolicBody
from kinograph.optimize import Clearances, Coordinates, Torques
from kinograph_spacetime._solvers.ipopt import ROW_SCALE


class SampleFunctions(dict):
    """For a tuple of quantities: their values, Jacobian and weighted Hessian. They serve every stage and variation."""

    def __init__(self, problem, options=None):
        if problem.root is not None:
            raise NotImplementedError("the effective root must be the centre of mass")
        self._body, self._options = SymbolicBody(problem.character, problem.gravity), {"cse": True} | (options or {})
        self._adjoints = []

    def __missing__(self, quantities):
        state, values = self._body.state, ca.cse(ca.vertcat(*map(self._body.values, quantities)))
        weights = ca.SX.sym("weights", values.numel())
        self[quantities] = (
            ca.Function("values", [state], [values], self._options),
            ca.Function("jacobian", [state], [ca.jacobian(values, state)], self._options),
            ca.Function(
                "hessian", [state, weights], [ca.triu(ca.hessian(weights.T @ values, state)[0])], self._options
            ),
        )
        # The gradient needs this, and CasADi would drop it and compile it again for each variation.
        self._adjoints.append(self[quantities][0].reverse(1))
        return self[quantities]


def elastic_functions(program, functions, rows):
    """The problem of `_ipopt.Build`, and its derivatives by the names of `nlpsol`'s options."""
    table, width = program._grid.rows, 3 * program.dofs
    of_rows, of_cost = table.matrix[rows] * ROW_SCALE, table.matrix[len(program.lower) :]
    groups = _groups(program, np.union1d(of_rows.indices, of_cost.indices))
    order = np.concatenate([features.ravel() for _, _, features in groups])
    of_rows, of_cost = of_rows[:, order], of_cost[:, order]
    squares, of_rows, of_cost = _constant(2 * of_cost.T @ of_cost), _constant(of_rows), _constant(of_cost)
    sampling = _constant(sparse.kron(program._grid.sampling, sparse.eye_array(program.dofs)))

    unknowns, stiffness = ca.MX.sym("x", program.size + len(rows)), ca.MX.sym("p")
    cost_factor, multipliers = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", len(rows))
    x, give = ca.vertsplit(unknowns, [0, program.size, unknowns.numel()])
    states = ca.reshape(sampling @ x, width, -1)
    mapped = [
        ([function.map(len(samples)) for function in functions[quantities]], states[:, samples.tolist()])
        for quantities, samples, _ in groups
    ]
    features = ca.vertcat(*(ca.vec(maps[0](own)) for maps, own in mapped))
    residuals = of_cost @ features - table.targets
    cost, values = ca.sumsqr(residuals) + stiffness / 2 * ca.sumsqr(give), of_rows @ features - give

    # Left to itself, CasADi sweeps all samples once for each colour. The chain rule on small blocks is much faster.
    ends = np.cumsum([0, *(own.size for _, _, own in groups)]).tolist()
    weights = ca.vertsplit(of_rows.T @ multipliers + 2 * cost_factor * (of_cost.T @ residuals), ends)
    firsts, seconds = [], []
    for (_, samples, own), (maps, at), start, weight in zip(groups, mapped, ends, weights, strict=False):
        firsts.append((maps[1](at), start + own.shape[1] * np.arange(len(samples)), width * samples))
        seconds.append((maps[2](at, ca.reshape(weight, -1, len(samples))), width * samples, width * samples))
    rates = _placed(firsts, width, (ends[-1], states.numel()))
    curvature = ca.triu2symm(_placed(seconds, width, (states.numel(),) * 2))

    # Only the features in the cost need a product of Jacobians.
    costly = np.unique(squares.sparsity().row()).tolist()
    in_cost = rates[costly, :]
    by_state = curvature + cost_factor * (in_cost.T @ (squares[costly, costly] @ in_cost))
    each = ca.DM.eye(len(rows))
    hessian = ca.diagcat(ca.triu(sampling.T @ (by_state @ sampling)), cost_factor * stiffness * each)
    jacobian = ca.horzcat(of_rows @ rates @ sampling, -each)
    given = [unknowns, stiffness]
    return {"x": unknowns, "p": stiffness, "f": cost, "g": values}, {
        "grad_f": ca.Function("grad_f", given, [cost, ca.gradient(cost, unknowns)]),
        "jac_g": ca.Function("jac_g", given, [values, jacobian]),
        "hess_lag": ca.Function("hess_lag", [*given, cost_factor, multipliers], [hessian]),
    }


def _groups(program, used):
    """Tuples of quantities, each with its samples and its (samples, values) columns of the program's matrix.

    A sample's quantities share one function, and so their common subexpressions. But each gap has its own, so that
    the many which are not watched cost nothing.
    """
    width, found = 3 * program.dofs, defaultdict(list)
    together = [{Coordinates(): width * sample + np.arange(width)} for sample in range(len(program._grid.rows.times))]
    for quantity, samples, start, size, _ in program._grid.rows.blocks.values():
        columns = start + np.arange(len(samples) * size).reshape(-1, size)
        if isinstance(quantity, Clearances):
            for place, pair in np.argwhere(np.isin(columns, used)):
                alone = replace(quantity, pairs=(quantity.pairs[pair],))
                found[alone,].append((samples[place], columns[place, [pair]]))
            continue
        for sample, own in zip(samples, columns, strict=True):
            # At a boundary, the torques of two phases could share a key.
            key = _wherever(quantity)
            together[sample][quantity if key in together[sample] else key] = own
    for sample, own in enumerate(together):
        found[tuple(own)].append((sample, np.concatenate(list(own.values()))))
    return [(quantities, *map(np.array, zip(*members, strict=True))) for quantities, members in found.items()]


def _wherever(quantity):
    """Torques do not depend on where a lone support is, so one function does for every stride."""
    if isinstance(quantity, Torques) and len(quantity.supports) == 1:
        return replace(quantity, supports=((quantity.supports[0][0], (0.0, 0.0, 0.0)),))
    return quantity


def _placed(parts, width, shape):
    """The sum of sparse blocks. Each part has some side by side, and then the first row and column of each."""
    cells, nonzeros = [], []
    for blocks, tops, lefts in parts:
        rows, columns = np.array(blocks.sparsity().get_triplet(), dtype=np.int64)
        cells.append((lefts[columns // width] + columns % width) * shape[0] + tops[columns // width] + rows)
        nonzeros.append(ca.sparsity_cast(blocks, ca.Sparsity.dense(blocks.nnz())))
    cells, places = np.unique(np.concatenate(cells), return_inverse=True)
    adding = _constant(sparse.coo_array((np.ones(len(places)), (places, np.arange(len(places))))))
    pattern = ca.Sparsity.triplet(*shape, (cells % shape[0]).tolist(), (cells // shape[0]).tolist())
    return ca.sparsity_cast(adding @ ca.vertcat(*nonzeros), pattern)


def _constant(matrix):
    matrix = sparse.csc_matrix(matrix)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return ca.DM(matrix)
