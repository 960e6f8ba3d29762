"""First and second derivatives of points that are fixed to links.

A DOF with the spatial axis (v, w) moves a point p below it at v + w x p. A DOF above it turns that velocity.
"""

from __future__ import annotations

from kinograph.mechanics.simd._aggregate_kernels import AXIS, Tree, move_joint
from kinograph.mechanics.simd._spatial import load_pair, scatter_pair
from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import WIDTH
from kinograph.model import Floats, Ints, Vector


@kernel("axes")
def place_axes(tree: Tree, q: Floats, chosen: Ints, joints: Floats, dofs: Floats, axes: Floats) -> None:
    """Fills (N, chosen * 6) `axes`."""
    for first in range(0, len(q), WIDTH):
        for joint in range(len(tree[0])):
            move_joint(tree, joint, q, q, first, joints, dofs)
        for place in range(len(chosen)):
            scatter_pair(axes, first, 6 * place, load_pair(dofs, chosen[place], AXIS))


@helper
def _velocity(axes: Floats, n: int, dof: int, points: Floats, point: int) -> Vector:
    x, y, z = points[n, point, 0], points[n, point, 1], points[n, point, 2]
    wx, wy, wz = axes[n, dof, 3], axes[n, dof, 4], axes[n, dof, 5]
    return axes[n, dof, 0] + wy * z - wz * y, axes[n, dof, 1] + wz * x - wx * z, axes[n, dof, 2] + wx * y - wy * x


@helper
def _is_some(vectors: Floats, n: int, point: int) -> bool:
    return vectors[n, point, 0] != 0.0 or vectors[n, point, 1] != 0.0 or vectors[n, point, 2] != 0.0


@kernel("point Jacobian")
def project_points(axes: Floats, above: Ints, ends: Ints, points: Floats, along: Floats, rates: Floats) -> None:
    """Adds to (N, R, D) `rates`. `ends` has each point's last DOF, and `above` leads from a DOF to the one before."""
    group = len(ends) // rates.shape[1]
    for n in range(len(axes)):
        for point in range(len(ends)):
            dof = ends[point] if _is_some(along, n, point) else -1
            while dof >= 0:
                x, y, z = _velocity(axes, n, dof, points, point)
                rates[n, point // group, dof] += (
                    x * along[n, point, 0] + y * along[n, point, 1] + z * along[n, point, 2]
                )
                dof = above[dof]


@kernel("point curvature")
def curve_points(
    axes: Floats, above: Ints, ends: Ints, points: Floats, pulls: Floats, pairs: Ints, sums: Floats, curvature: Floats
) -> None:
    """Fills (N, pairs) `curvature`. `sums` is (D, 3) scratch."""
    for n in range(len(axes)):
        for dof in range(len(sums)):
            sums[dof, 0] = sums[dof, 1] = sums[dof, 2] = 0.0
        for point in range(len(ends)):
            dof = ends[point] if _is_some(pulls, n, point) else -1
            fx, fy, fz = pulls[n, point, 0], pulls[n, point, 1], pulls[n, point, 2]
            while dof >= 0:
                x, y, z = _velocity(axes, n, dof, points, point)
                sums[dof, 0] += y * fz - z * fy
                sums[dof, 1] += z * fx - x * fz
                sums[dof, 2] += x * fy - y * fx
                dof = above[dof]
        for pair in range(len(pairs)):
            i, j = pairs[pair, 0], pairs[pair, 1]
            curvature[n, pair] = axes[n, i, 3] * sums[j, 0] + axes[n, i, 4] * sums[j, 1] + axes[n, i, 5] * sums[j, 2]
