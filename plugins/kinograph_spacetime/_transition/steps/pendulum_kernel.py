"""The price of one timing of steps, for an adult taken as a point mass over its feet, on a floor at height zero.

Two linear least-squares problems, for the height and then for the floor plan, find offsets from a first guess. Unknown
k is the centre of mass at the k-th of some even times. The first is fixed, and the last moves the second clip with it.
New footholds follow.
"""

from __future__ import annotations

from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.model import GRAVITY, Floats, Ints

PLACE, VELOCITY, OUTWARD = 0, 1, 2  # What `stops` holds of each.
UNKNOWN, FOLLOWING, BEARS = 0, 1, 2  # The columns of `links`. The stop that follows is the same foot's, or -1.
_X, _Y, _Z, _PRICE, _BOUND, _GIVE = -6, -5, -4, -3, -2, -1  # The columns of a row, after those of the unknowns.

# What costs about 1, in metres and seconds.
_WHILE, _TIPPING, _PUSH, _BOB, _LEAN, _ASTRAY = 0.6, 0.045, 3.0, 0.05, 0.55, 0.1
_HALF_STANCE, _REACH, _HEAVIEST = 0.08, 0.42, 2.8


@helper
def _open(rows: Floats, row: int, price: float, bound: float, give: float) -> int:
    """Clear the next row. A residual r will cost price r^2, and 1 more for passing `bound` by `give`."""
    for column in range(rows.shape[1]):
        rows[row + 1, column] = 0.0
    rows[row + 1, _PRICE], rows[row + 1, _BOUND], rows[row + 1, _GIVE] = price, bound, give
    return row + 1


@helper
def _add(rows: Floats, row: int, unknown: int, x: float, y: float, z: float, factor: float) -> None:
    rows[row, unknown] += factor
    rows[row, _X] += factor * x
    rows[row, _Y] += factor * y
    rows[row, _Z] += factor * z


@helper
def _add_acceleration(rows: Floats, row: int, path: Floats, k: int, step: float, factor: float) -> None:
    """Offsets are mirrored at the seams, which keeps the velocities there."""
    _add(rows, row, 0, path[k, 1, 0], 0.0, path[k, 1, 2], factor)
    rows[row, abs(k - 1)] += factor / step**2
    rows[row, k] -= 2 * factor / step**2
    rows[row, k + 1 if k + 1 < len(path) else k - 1] += factor / step**2


@helper
def _add_body(rows: Floats, row: int, path: Floats, position: float, factor: float) -> None:
    k = min(int(position), len(path) - 2)
    for node, share in (k, k + 1 - position), (k + 1, position - k):
        _add(rows, row, node, path[node, 0, 0], 0.0, path[node, 0, 2], factor * share)


@helper
def _add_stop(rows: Floats, row: int, stops: Floats, links: Ints, n: int, by_place: float, by_velocity: float) -> None:
    rows[row, links[n, UNKNOWN]] += by_place
    for axis in range(3):
        rows[row, _X + axis] += by_place * stops[n, PLACE, axis] + by_velocity * stops[n, VELOCITY, axis]


@helper
def _bearing(times: Floats, links: Ints, stop: int, k: int, last: int, step: float) -> float:
    """How much of the interval about the k-th time a foot is down for."""
    since = 1.0 if times[stop, 0] <= 0 else k - times[stop, 0] / step
    until = 1.0 if times[stop, 1] >= (last - 1e-6) * step else times[stop, 1] / step - k
    return links[stop, BEARS] * min(max(min(since, until) + 0.5, 0.0), 1.0)


@helper
def _solve(rows: Floats, count: int, size: int, normal: Floats, offsets: Floats, axes: range) -> float:
    """Least squares for unknowns 1 to `size` (exclusive) along `axes`. Returns the rows' cost."""
    for i in range(size):
        for j in range(normal.shape[1]):
            normal[i, j] = 0.0
    for row in range(count):
        for i in range(1, size):
            if rows[row, i] != 0:
                for j in range(normal.shape[1]):
                    normal[i, j] += rows[row, i] * rows[row, j]
    for i in range(1, size):
        for below in range(i + 1, size):
            if normal[below, i] != 0:
                factor = normal[below, i] / normal[i, i]
                for j in range(normal.shape[1]):
                    normal[below, j] -= factor * normal[i, j]
    for axis in axes:
        for i in range(size - 1, 0, -1):
            total = normal[i, _X + axis]
            for j in range(i + 1, size):
                total += normal[i, j] * offsets[j, axis]
            offsets[i, axis] = -total / normal[i, i]
    cost = 0.0
    for row in range(count):
        for i in range(1, size):
            if rows[row, i] != 0:
                for axis in axes:
                    rows[row, _X + axis] += rows[row, i] * offsets[i, axis]
        length = (rows[row, _X] ** 2 + rows[row, _Y] ** 2 + rows[row, _Z] ** 2) ** 0.5
        cost += rows[row, _PRICE] * length**2 + (max(length - rows[row, _BOUND], 0.0) / rows[row, _GIVE]) ** 2
    return cost


@helper
def _height_rows(rows: Floats, path: Floats, feet_down: Floats, step: float) -> int:
    """In flight the body falls. On its feet it stays level, and its load stays near its weight."""
    row, last, each = -1, len(path) - 1, (step / _WHILE) ** 0.5
    for k in range(last + 1):
        down = min(feet_down[k], 1.0)
        for load, weight, price in (1.0, 1.2 * down, 0.3), (0.0, 10 * (1 - down) ** 2, 1.0):
            row = _open(rows, row, price, 1e9, 1.0)
            _add_acceleration(rows, row, path, k, step, each * weight / GRAVITY)
            rows[row, _X], rows[row, _Z] = 0.0, 0.0
            rows[row, _Y] = each * weight * (path[k, 1, 1] / GRAVITY + 1 - load)
        level = path[0, 0, 1] + (path[last, 0, 1] - path[0, 0, 1]) * k / last
        row = _open(rows, row, 1.0, 1e9, 1.0)
        _add(rows, row, k, 0.0, path[k, 0, 1] - level, 0.0, each * down / _BOB)
    return row + 1


@helper
def _stop_rows(rows: Floats, row: int, path: Floats, stops: Floats, links: Ints, times: Floats, step: float) -> int:
    """A foot that is down is within reach, a new one is beside the body, and a swing is no harder than is usual."""
    last = len(path) - 1
    for n in range(len(stops)):
        unknown, x, z = links[n, UNKNOWN], stops[n, PLACE, 0], stops[n, PLACE, 2]
        for third in range(4 * links[n, BEARS]):
            time = times[n, 0] + (times[n, 1] - times[n, 0]) * third / 3
            if time > 0 and time < (last - 1e-6) * step:
                k = min(int(time / step), last - 1)
                # At speed, a leg reaches further behind than ahead.
                lag_x, lag_z = path[k + 1, 0, 0] - path[k, 0, 0], path[k + 1, 0, 2] - path[k, 0, 2]
                row = _open(rows, row, 0.1, _REACH / _LEAN, 0.04 / _LEAN)
                _add_body(rows, row, path, time / step, 1 / _LEAN)
                _add(rows, row, unknown, x + 0.02 * lag_x / step, 0.0, z + 0.02 * lag_z / step, -1 / _LEAN)
        if unknown > last:
            row = _open(rows, row, 0.15, 1e9, 1.0)
            _add_body(rows, row, path, (times[n, 0] + times[n, 1]) / (2 * step), 1 / _ASTRAY)
            out_x, out_z = _HALF_STANCE * stops[n, OUTWARD, 0], _HALF_STANCE * stops[n, OUTWARD, 2]
            _add(rows, row, unknown, x - out_x, 0.0, z - out_z, -1 / _ASTRAY)
        to = links[n, FOLLOWING]
        if to >= 0:
            span, k = (
                max(times[to, 0] - times[n, 1], 0.06),
                min(int((times[n, 1] + times[to, 0]) / (2 * step)), last - 1),
            )
            speed = ((path[k + 1, 0, 0] - path[k, 0, 0]) ** 2 + (path[k + 1, 0, 2] - path[k, 0, 2]) ** 2) ** 0.5 / step
            usual = 1.4 * (30 + 11 * speed) * span**2
            for end in range(2):  # The acceleration at each end of a cubic.
                row = _open(rows, row, 1.0, 0.75, 0.2)
                _add_stop(rows, row, stops, links, n, -6 / usual, (2 * end - 4) * span / usual)
                _add_stop(rows, row, stops, links, to, 6 / usual, (-2 * end - 2) * span / usual)
    return row


@kernel("footstep")
def price_steps(
    path: Floats,
    stops: Floats,
    links: Ints,
    times: Floats,
    step: float,
    leeway: float,
    physical: bool,
    scratch: Floats,
    feet_down: Floats,
    offsets: Floats,
) -> float:
    """`path` has the first guess's position and acceleration at each time, and `times` when each stop begins and ends.

    Moving the second clip by `leeway` costs 1. The result's `offsets` are written.
    """
    last, size, each = len(path) - 1, len(offsets), (step / _WHILE) ** 0.5
    normal, rows = scratch[:size], scratch[size:]
    for k in range(last + 1):
        feet_down[k] = 0.0
        for n in range(len(stops)):
            feet_down[k] += _bearing(times, links, n, k, last, step)
    cost = _solve(rows, _height_rows(rows, path, feet_down, step), last, normal, offsets, range(1, 2))

    row = _open(rows, -1, 0.3, 1e9, 1.0)
    rows[row, last] = 1 / leeway
    for k in range(last + 1):
        before, after = offsets[abs(k - 1), 1], offsets[k + 1 if k < last else k - 1, 1]
        load = 1 + (path[k, 1, 1] + (before - 2 * offsets[k, 1] + after) / step**2) / GRAVITY
        cost += (each * max(-load, load - _HEAVIEST, 0.0) / 0.2) ** 2
        row = _open(rows, row, 1.0 if physical else 0.2, 1e9, 1.0)
        _add_acceleration(rows, row, path, k, step, each / (_PUSH if physical else 0.25 * _PUSH))
        if physical:
            # The moment of the body's weight and inertia about its feet. Between two, the pressure can be anywhere.
            load = max(load, 0.0) if feet_down[k] > 0 else 0.0
            weight = each / (_TIPPING * max(load, 1.0) * (1 + 2 * max(feet_down[k] - 1, 0.0)))
            row = _open(rows, row, 1.0, 1e9, 1.0)
            _add_acceleration(rows, row, path, k, step, -weight * (path[k, 0, 1] + offsets[k, 1]) / GRAVITY)
            _add(rows, row, k, path[k, 0, 0], 0.0, path[k, 0, 2], weight * load)
            for n in range(len(stops)):
                share = _bearing(times, links, n, k, last, step) / max(feet_down[k], 1e-9)
                _add_stop(rows, row, stops, links, n, -weight * load * share, 0.0)
    row = _stop_rows(rows, row, path, stops, links, times, step)
    return cost + _solve(rows, row + 1, size, normal, offsets, range(0, 3, 2))
