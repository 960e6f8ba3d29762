"""Products with the Jacobian, and the Hessian in band form.

Here D is padded to whole lanes, called chunks. A feature is one value of a quantity at one sample. Its row of `layout`
is its sample, the first chunk of its rates in the table `rates`, and their number, which is zero if all rates are.
The first features are the states' own values, whose number of chunks is -1, after their place in the padded state.
"""

from __future__ import annotations

from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import WIDTH, Lanes, load, splat, store
from kinograph.model import Floats, Ints

Sparse = tuple[Ints, Ints, Floats]
"""Row pointers, columns and values."""
Curvature = tuple[Ints, Floats]
"""(E, 2) places in a sample's lower triangle, and (N, E) values."""


@kernel("packing")
def pack_rates(given: Floats, dofs: int, layout: Ints, rates: Floats, start: int) -> int:
    """Copies (features, D or 3 D) rates into `rates` from chunk `start`, fills their layout, and returns the end."""
    chunks, orders = (dofs + WIDTH - 1) // WIDTH, given.shape[1] // dofs
    for feature in range(len(given)):
        nonzero = 0
        for k in range(given.shape[1]):
            nonzero += given[feature, k] != 0.0
        layout[feature, 1], layout[feature, 2] = start, orders * chunks if nonzero else 0
        for order in range(orders if nonzero else 0):
            store(rates, 0, start + chunks - 1, splat(0.0))
            for dof in range(dofs):
                rates[0, start + (dof >> 3), dof & 7] = given[feature, order * dofs + dof]
            start += chunks
    return start


@helper
def _add_scaled(into: Floats, row: int, source: Floats, other: int, start: int, count: int, factor: float) -> None:
    for k in range(count):
        store(into, row, k, load(into, row, k) + factor * load(source, other, start + k))


@helper
def _clear(table: Floats) -> None:
    for row in range(table.shape[0]):
        for k in range(table.shape[1]):
            store(table, row, k, splat(0.0))


@kernel("Jacobian product")
def push_forward(layout: Ints, rates: Floats, changes: Floats, line: Floats, features: Floats) -> None:
    """From the changes of the states to those of the features. `line` is scratch."""
    for feature in range(len(layout)):
        sample, start, count, change = layout[feature, 0], layout[feature, 1], layout[feature, 2], 0.0
        if count < 0:
            change = changes[sample, start >> 3, start & 7]
        elif count:
            total = splat(0.0)
            for k in range(count):
                total += load(rates, 0, start + k) * load(changes, sample, k)
            store(line, 0, 0, total)
            for lane in range(WIDTH):
                change += line[0, 0, lane]
        features[feature] = change


@kernel("gradient")
def pull_back(layout: Ints, rates: Floats, weights: Floats, gradients: Floats) -> None:
    """The transpose of `push_forward`."""
    _clear(gradients)
    for feature in range(len(layout)):
        sample, start, count = layout[feature, 0], layout[feature, 1], layout[feature, 2]
        if count < 0:
            gradients[sample, start >> 3, start & 7] += weights[feature]
        else:
            _add_scaled(gradients, sample, rates, 0, start, count, weights[feature])


@helper
def _add_row(
    matrix: Sparse, row: int, weight: float, layout: Ints, rates: Floats, line: Floats, square: Floats
) -> None:
    """Adds weight j^T j to the lower triangle of `square`, for the row's Jacobian j. `line` is zero, and left so."""
    pointers, columns, values = matrix
    end = 0
    for entry in range(pointers[row], pointers[row + 1]):
        start, count, value = layout[columns[entry], 1], layout[columns[entry], 2], values[entry]
        if count >= 0:
            _add_scaled(line, 0, rates, 0, start, count, value)
        elif pointers[row + 1] - pointers[row] == 1:
            square[start, start >> 3, start & 7] += weight * value * value
        else:
            line[0, start >> 3, start & 7] += value
            count = (start >> 3) + 1
        end = max(end, count)
    for chunk in range(end - 1, -1, -1):
        for lane in range(WIDTH):
            if line[0, chunk, lane] != 0.0:
                _add_scaled(square, chunk * WIDTH + lane, line, 0, 0, chunk + 1, weight * line[0, chunk, lane])
        store(line, 0, chunk, splat(0.0))


@helper
def _follow_root(follows: Floats, sample: int, slides: int, square: Floats) -> None:
    """square becomes T^T square T, where T is the identity plus the rates of the root's slides."""
    padded, chunks = len(square) // 3, square.shape[1]
    for order in range(3):
        for slide in range(slides):
            k, own, reach = order * padded + slide, (3 * sample + order) * slides + slide, (order + 1) * chunks // 3
            for row in range(len(square)):
                if square[row, k >> 3, k & 7] != 0.0:
                    _add_scaled(square, row, follows, own, 0, reach, square[row, k >> 3, k & 7])
    for order in range(3):
        for slide in range(slides):
            k, own = order * padded + slide, (3 * sample + order) * slides + slide
            for row in range((order + 1) * padded):
                if follows[own, row >> 3, row & 7] != 0.0:
                    _add_scaled(square, row, square, k, 0, chunks, follows[own, row >> 3, row & 7])


@helper
def _project(basis: Floats, n: int, dofs: int, square: Floats, span: Floats) -> None:
    """Adds B^T square B to the upper blocks of `span`, which is for the sample's four control points."""
    padded, chunks = len(square) // 3, square.shape[1] // 3
    for a in range(4):
        value, rate, change = basis[n, 0, a], basis[n, 1, a], basis[n, 2, a]
        for dof in range(dofs):
            for k in range(chunks):
                by_pose = _mix(square, dof, padded, k, value, rate, change)
                by_velocity = _mix(square, dof, padded, chunks + k, value, rate, change)
                by_acceleration = _mix(square, dof, padded, 2 * chunks + k, value, rate, change)
                for b in range(a, 4):
                    total = basis[n, 0, b] * by_pose + basis[n, 1, b] * by_velocity + basis[n, 2, b] * by_acceleration
                    store(span, a * dofs + dof, b * chunks + k, load(span, a * dofs + dof, b * chunks + k) + total)


@helper
def _mix(square: Floats, row: int, step: int, chunk: int, first: float, second: float, third: float) -> Lanes:
    total = first * load(square, row, chunk) + second * load(square, row + step, chunk)
    return total + third * load(square, row + 2 * step, chunk)


@helper
def _flush(span: Floats, first: int, dofs: int, band: Floats) -> None:
    padded = span.shape[1] // 4 * WIDTH
    for row in range(4 * dofs):
        for b in range(row // dofs, 4):
            for dof in range(max(row - b * dofs, 0), dofs):
                k = b * padded + dof
                band[first * dofs + row, b * dofs + dof - row] += span[row, k >> 3, k & 7]
    _clear(span)


@kernel("Hessian")
def assemble_band(
    matrix: Sparse,
    by_sample: tuple[Ints, Ints],
    weights: Floats,
    layout: Ints,
    rates: Floats,
    curvature: Curvature,
    follows: Floats,
    basis: tuple[Ints, Floats],
    tables: tuple[Floats, Floats, Floats],
    band: Floats,
) -> None:
    """Adds J^T weights J and the curvature to `band`, whose row i runs right from the diagonal.

    Each sample's matrix is made in the skeleton's states, and then carried to the effective root's and on to control
    points. `by_sample` has pointers into a list of each sample's rows. `follows` has the rates of the root's slides.
    """
    (line, square, span), (firsts, shares) = tables, basis
    dofs = band.shape[1] // 4
    _clear(span)
    _clear(line)
    _clear(square)
    span_is_used = False
    for sample in range(len(firsts)):
        square_is_used = curvature[1].shape[1] > 0  # When a solver stiffens a few rows, most samples have nothing.
        for place in range(by_sample[0][sample], by_sample[0][sample + 1]):
            row = by_sample[1][place]
            if weights[row] != 0.0:
                _add_row(matrix, row, weights[row], layout, rates, line, square)
                square_is_used = True
        for entry in range(curvature[1].shape[1]):
            i, j = curvature[0][entry, 0], curvature[0][entry, 1]
            square[i, j >> 3, j & 7] += curvature[1][sample, entry]
        if square_is_used:
            for i in range(len(square)):
                for j in range(i):
                    square[j, i >> 3, i & 7] = square[i, j >> 3, j & 7]
            _follow_root(follows, sample, len(follows) // (3 * len(firsts)), square)
            _project(shares, sample, dofs, square, span)
            _clear(square)
            span_is_used = True
        if span_is_used and (sample + 1 == len(firsts) or firsts[sample + 1] != firsts[sample]):
            _flush(span, firsts[sample], dofs, band)
            span_is_used = False


@kernel("Jacobian")
def spell_rows(
    matrix: Sparse,
    rows: Ints,
    starts: Ints,
    layout: Ints,
    rates: Floats,
    follows: Floats,
    basis: tuple[Ints, Floats],
    line: Floats,
    jacobian: Floats,
) -> None:
    """Adds to (rows, 4, D) `jacobian` each row's derivatives by four control points, from its entry in `starts`."""
    (pointers, columns, values), (firsts, shares) = matrix, basis
    padded, slides = line.shape[1] // 3 * WIDTH, len(follows) // (3 * len(firsts))
    for place in range(len(rows)):
        for entry in range(pointers[rows[place]], pointers[rows[place] + 1]):
            sample, start, count = layout[columns[entry], 0], layout[columns[entry], 1], layout[columns[entry], 2]
            _clear(line)
            _add_scaled(line, 0, rates, 0, start, count, values[entry])
            if count < 0:
                line[0, start >> 3, start & 7] = values[entry]
            for own in range(3 * slides):
                k = own // slides * padded + own % slides
                _add_scaled(line, 0, follows, 3 * slides * sample + own, 0, line.shape[1], line[0, k >> 3, k & 7])
            shift = firsts[sample] - starts[place]
            for a in range(max(-shift, 0), min(4 - shift, 4)):
                for order in range(3):
                    for dof in range(jacobian.shape[2]):
                        k = order * padded + dof
                        jacobian[place, a + shift, dof] += shares[sample, order, a] * line[0, k >> 3, k & 7]
