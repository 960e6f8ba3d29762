"""The nearest points of two segments."""

from __future__ import annotations

import math

from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.model import Floats, Ints, Vector

# Parallel segments have no one nearest pair, so the gap has a crease there. A slight pull to their middles rounds it.
_CENTRING = 1e-3


@helper
def _between(ends: Floats, n: int, a: int, b: int) -> Vector:
    return ends[n, b, 0] - ends[n, a, 0], ends[n, b, 1] - ends[n, a, 1], ends[n, b, 2] - ends[n, a, 2]


@helper
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def _on_segment(fraction: float) -> float:
    return min(max(fraction, 0.0), 1.0)


@kernel("clearance")
def find_nearest(
    ends: Floats, radii: Floats, pairs: Ints, reach: float, gaps: Floats, points: Floats, normals: Floats
) -> None:
    """For each pair, the gap, and for both its axes the nearest point and the gap's derivative by that point.

    A tapered capsule counts with its mean radius. Pairs that are clearly beyond reach are left as they are.
    """
    for n in range(len(ends)):
        for pair in range(len(pairs)):
            a, b = 2 * pairs[pair, 0], 2 * pairs[pair, 1]
            u, v, apart = _between(ends, n, a, a + 1), _between(ends, n, b, b + 1), _between(ends, n, b, a)
            radius = (radii[a] + radii[a + 1] + radii[b] + radii[b + 1]) / 2
            middles = apart[0] + (u[0] - v[0]) / 2, apart[1] + (u[1] - v[1]) / 2, apart[2] + (u[2] - v[2]) / 2
            if _dot(middles, middles) > (reach + radius + math.sqrt((_dot(u, u) + _dot(v, v)) / 2)) ** 2:
                continue
            # Minimise |apart + s u - t v|^2 + pull ((s - 1/2)^2 + (t - 1/2)^2) over the unit square.
            pull = _CENTRING * min(_dot(u, u), _dot(v, v)) + 1e-12
            uu, vv, uv = _dot(u, u) + pull, _dot(v, v) + pull, _dot(u, v)
            on_u, on_v = pull / 2 - _dot(u, apart), pull / 2 + _dot(v, apart)
            s = _on_segment((on_u * vv + on_v * uv) / (uu * vv - uv * uv))
            t = _on_segment((on_v + s * uv) / vv)
            s = _on_segment((on_u + t * uv) / uu)
            gap = apart[0] + s * u[0] - t * v[0], apart[1] + s * u[1] - t * v[1], apart[2] + s * u[2] - t * v[2]
            length = math.sqrt(_dot(gap, gap) + pull * ((s - 0.5) ** 2 + (t - 0.5) ** 2) + 1e-12)
            width = min(length - radius, reach)
            beyond = max(2 * width / reach - 1, 0.0)
            gaps[n, pair], slope = width - beyond * beyond * reach / 4, (1 - beyond) / length
            for k in range(3):
                points[n, 2 * pair, k], points[n, 2 * pair + 1, k] = ends[n, a, k] + s * u[k], ends[n, b, k] + t * v[k]
                normals[n, 2 * pair, k], normals[n, 2 * pair + 1, k] = gap[k] * slope, -gap[k] * slope
