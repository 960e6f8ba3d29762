"""First and second derivatives of points that are fixed to links.

A DOF with the spatial axis (v, w) moves a point p below it at v + w x p. A DOF above it turns that velocity.
"""

from __future__ import annotations

from kinograph.mechanics.simd._aggregate_kernels import AXIS, Tree, move_joint
from kinograph.mechanics.simd._spatial import load_pair, scatter_pair
from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import WIDTH
from kinograph.mechanics.simd.scalars import fill, gain, get
from kinograph.mechanics.simd.vectors import Vec, add_cross, cross, dot
from kinograph.model import Floats, Ints


@kernel("axes")
def place_axes(tree: Tree, q: Floats, chosen: Ints, joints: Floats, dofs: Floats, axes: Floats) -> None:
    """Fills (N, chosen * 6) `axes`."""
    for first in range(0, len(q), WIDTH):
        for joint in range(len(tree[0])):
            move_joint(tree, joint, q, q, first, joints, dofs)
        for place in range(len(chosen)):
            scatter_pair(axes, first, 6 * place, load_pair(dofs, chosen[place], AXIS))


@helper
def _velocity(axes: Floats, dof: int, point: Vec) -> Vec:
    return add_cross(get(axes, dof, 0), get(axes, dof, 3), point)


@helper
def _is_some(a: Vec) -> bool:
    return bool(a[0] != 0.0 or a[1] != 0.0 or a[2] != 0.0)


@kernel("point Jacobian")
def project_points(axes: Floats, above: Ints, ends: Ints, points: Floats, along: Floats, rates: Floats) -> None:
    """Adds to (N, R, D) `rates`. `ends` has each point's last DOF, and `above` leads from a DOF to the one before."""
    group = len(ends) // rates.shape[1]
    for n in range(len(axes)):
        for point in range(len(ends)):
            place, direction = get(points[n], point, 0), get(along[n], point, 0)
            dof = ends[point] if _is_some(direction) else -1
            while dof >= 0:
                rates[n, point // group, dof] += dot(_velocity(axes[n], dof, place), direction)
                dof = above[dof]


@kernel("point curvature")
def curve_points(
    axes: Floats, above: Ints, ends: Ints, points: Floats, pulls: Floats, pairs: Ints, sums: Floats, curvature: Floats
) -> None:
    """Fills (N, pairs) `curvature`. `sums` is (D, 3) scratch."""
    for n in range(len(axes)):
        fill(sums, 0.0)
        for point in range(len(ends)):
            place, pull = get(points[n], point, 0), get(pulls[n], point, 0)
            dof = ends[point] if _is_some(pull) else -1
            while dof >= 0:
                gain(sums, dof, 0, cross(_velocity(axes[n], dof, place), pull), 1.0)
                dof = above[dof]
        for pair in range(len(pairs)):
            curvature[n, pair] = dot(get(axes[n], pairs[pair, 0], 3), get(sums, pairs[pair, 1], 0))
