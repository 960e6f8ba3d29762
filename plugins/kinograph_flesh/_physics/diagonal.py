"""Elements that are crushed, inverted or far stretched (section 4.4): the test that finds them, and their stress.

F = U diag(s) V' for rotations U and V, so an inverted element has a negative stretch in s. The energy is

    mu sum(g(s)) + lambda / 2 sum(e(s))^2        with  e = (s^2 - 1) / 2  and  g = e^2

which is St. Venant-Kirchhoff's. Past the bounds e goes on as a line and g as a parabola, so the stress stays continuous
and a gradient, and grows in proportion.
"""

from __future__ import annotations

import math

from kinograph.mechanics.simd.compiling import helper
from kinograph.mechanics.simd.lanes import Lanes, any_less, copysign, if_less, maximum, minimum, splat, sqrt
from kinograph.mechanics.simd.vectors import Rotation, Vec, add_scaled, cross, dot, rotate, scale

LOWER, UPPER = 2 / 3, 5 / 3
"""The bounds on a squared stretch. There the material is half and twice as stiff as at rest."""
_SHORTEST, _LONGEST = math.sqrt(LOWER), math.sqrt(UPPER)
_MOST_SWEEPS, _SETTLED = 8, 1e-22

Matrix = Rotation
_Pair = tuple[Vec, Vec]
"""A column of F V, and the same column of V."""


@helper
def times_transposed(a: Matrix, b: Matrix) -> Matrix:
    x, y, z = b
    return rotate(a, (x[0], y[0], z[0])), rotate(a, (x[1], y[1], z[1])), rotate(a, (x[2], y[2], z[2]))


@helper
def margin(f: Matrix) -> Lanes:
    """Positive where all three stretches are within the bounds (Eq. 18 and 19), with no root found."""
    xx, yy, zz, yz, zx, xy = (
        dot(f[0], f[0]), dot(f[1], f[1]), dot(f[2], f[2]), dot(f[1], f[2]), dot(f[2], f[0]), dot(f[0], f[1])
    )  # fmt: skip
    volume = dot(f[0], cross(f[1], f[2]))
    a, b, c = -(xx + yy + zz), xx * yy + zz * (xx + yy) - yz * yz - zx * zx - xy * xy, -volume * volume
    ends = minimum(-(((LOWER + a) * LOWER + b) * LOWER + c), ((UPPER + a) * UPPER + b) * UPPER + c)
    # The cubic's turning points lie between the bounds if it rises at both, and its inflection lies between them.
    slopes = minimum((3 * LOWER + 2.0 * a) * LOWER + b, (3 * UPPER + 2.0 * a) * UPPER + b)
    return minimum(minimum(ends, slopes), minimum(minimum(-a - 3 * LOWER, a + 3 * UPPER), volume))


@helper
def _choose(a: Lanes, b: Lanes, then: Vec, otherwise: Vec) -> Vec:
    return (
        if_less(a, b, then[0], otherwise[0]),
        if_less(a, b, then[1], otherwise[1]),
        if_less(a, b, then[2], otherwise[2]),
    )


@helper
def _squared_off(first: _Pair, second: _Pair) -> tuple[_Pair, _Pair]:
    """One of Hestenes's rotations. It makes two columns perpendicular, and leaves the longer one first."""
    half, overlap = (dot(first[0], first[0]) - dot(second[0], second[0])) * 0.5, dot(first[0], second[0])
    far = copysign(half, 1.0) + sqrt(half * half + overlap * overlap) + 1e-100
    inverse = 1.0 / sqrt(far * far + overlap * overlap)
    cosine, sine = if_less(half, 0.0, overlap, far) * inverse, if_less(half, 0.0, far, overlap) * inverse
    return (
        (add_scaled(scale(first[0], cosine), second[0], sine), add_scaled(scale(first[1], cosine), second[1], sine)),
        (add_scaled(scale(second[0], cosine), first[0], -sine), add_scaled(scale(second[1], cosine), first[1], -sine)),
    )


@helper
def _unit_or(vector: Vec, spare: Vec, least: Lanes) -> Vec:
    chosen = _choose(least, dot(vector, vector), vector, spare)
    return scale(chosen, 1.0 / sqrt(dot(chosen, chosen)))


@helper
def _diagonalised(f: Matrix) -> tuple[Rotation, Vec, Rotation]:
    """U, s and V. An element that is flat, a line or a point gets some U that fits."""
    one, zero = splat(1.0), splat(0.0)
    a, b, c = (f[0], (one, zero, zero)), (f[1], (zero, one, zero)), (f[2], (zero, zero, one))
    size = dot(f[0], f[0]) + dot(f[1], f[1]) + dot(f[2], f[2])
    for _ in range(_MOST_SWEEPS):
        a, b = _squared_off(a, b)
        a, c = _squared_off(a, c)
        b, c = _squared_off(b, c)
        ab, ac = dot(a[0], b[0]), dot(a[0], c[0])
        if not any_less(_SETTLED * size * size, ab * ab + ac * ac):
            break
    first = _unit_or(a[0], (one, zero, zero), splat(1e-100))
    across = _choose(first[0] * first[0], splat(0.5), (zero, first[2], -first[1]), (first[1], -first[0], zero))
    second = _unit_or(add_scaled(b[0], first, -dot(first, b[0])), across, size * 1e-20 + 1e-100)
    third = cross(first, second)
    return (first, second, third), (dot(first, a[0]), dot(second, b[0]), dot(third, c[0])), (a[1], b[1], c[1])


@helper
def _strain(stretch: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """e, its slope, and the slope of g."""
    near = minimum(maximum(stretch, _SHORTEST), _LONGEST)
    beyond, twice = stretch - near, near * near - 1.0
    return 0.5 * twice + near * beyond, near, twice * near + (3.0 * twice + 2.0) * beyond


@helper
def diagonal_stress(f: Matrix, mu: Lanes, lame: Lanes) -> Matrix:
    """The first Piola-Kirchhoff stress, for any F at all (Eq. 17)."""
    u, stretches, v = _diagonalised(f)
    x, y, z = _strain(stretches[0]), _strain(stretches[1]), _strain(stretches[2])
    pressure = lame * (x[0] + y[0] + z[0])
    a = scale(u[0], mu * x[2] + pressure * x[1])
    b = scale(u[1], mu * y[2] + pressure * y[1])
    c = scale(u[2], mu * z[2] + pressure * z[1])
    return times_transposed((a, b, c), v)
