"""Kernels that find how much of each voxel a surface encloses. Lengths are in voxels.

Triangles are cut at the voxels' walls. Each scrap adds its shadow along an axis to the voxels behind it, so a running
sum along that axis is the winding number, integrated exactly over each voxel.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.model import Floats, Ints

Singles = NDArray[np.float32]
Bits = NDArray[np.uint8]

POLYGONS = (7, 24, 3)
"""Scratch: a triangle, then for each axis the slice in hand and a spare. Six walls leave at most nine corners."""
_GRAZE = 1e-6
"""A face this near a tetrahedron is in it, whatever the rounding."""


@helper
def _span(polygons: Floats, row: int, count: int, axis: int) -> tuple[int, int]:
    """The first layer of voxels that a polygon reaches, and the one after its last."""
    low = high = polygons[row, 0, axis]
    for corner in range(1, count):
        low, high = min(low, polygons[row, corner, axis]), max(high, polygons[row, corner, axis])
    return math.floor(low), math.floor(high) + 1


@helper
def _slice_off(polygons: Floats, row: int, count: int, axis: int, wall: int) -> tuple[int, int]:
    """Move what is below a wall two rows on, and keep the rest. Returns the corner counts of the slice and the rest."""
    spare, taken, below, above = row + 1, row + 2, 0, 0
    for corner in range(count):
        following = corner + 1 if corner + 1 < count else 0
        here, there = polygons[row, corner, axis] - wall, polygons[row, following, axis] - wall
        for k in range(3):
            polygons[taken, below, k] = polygons[spare, above, k] = polygons[row, corner, k]
        below, above = below + (here < 0), above + (here >= 0)
        if (here < 0) != (there < 0):
            for k in range(3):
                start, end = polygons[row, corner, k], polygons[row, following, k]
                crossing = wall if k == axis else start + (end - start) * here / (here - there)
                polygons[taken, below, k] = polygons[spare, above, k] = crossing
            below, above = below + 1, above + 1
    for corner in range(above):
        for k in range(3):
            polygons[row, corner, k] = polygons[spare, corner, k]
    return below, above


@helper
def _cast_shadows(polygons: Floats, count: int, x: int, y: int, z: int, steps: Singles) -> None:
    """Share the shadows of the last row's scrap between its own voxel and the next along each axis."""
    for axis in range(3):
        u, v = (axis + 1) % 3, (axis + 2) % 3
        wall = x if axis == 0 else y if axis == 1 else z
        area = moment = 0.0
        for k in range(1, count - 1):
            part = 0.5 * (
                (polygons[6, k, u] - polygons[6, 0, u]) * (polygons[6, k + 1, v] - polygons[6, 0, v])
                - (polygons[6, k, v] - polygons[6, 0, v]) * (polygons[6, k + 1, u] - polygons[6, 0, u])
            )
            area += part
            moment += part * ((polygons[6, 0, axis] + polygons[6, k, axis] + polygons[6, k + 1, axis]) / 3 - wall)
        steps[x, y, z, axis] -= area - moment
        steps[x + (axis == 0), y + (axis == 1), z + (axis == 2), axis] -= moment


@helper
def _reaches(polygons: Floats, count: int, a: int, b: int, c: int) -> bool:
    """Whether u_a >= u_b >= u_c anywhere on the last row's scrap, which is in its cell's own coordinates."""
    last_ab = polygons[6, count - 1, a] - polygons[6, count - 1, b] + _GRAZE
    last_bc = polygons[6, count - 1, b] - polygons[6, count - 1, c] + _GRAZE
    for corner in range(count):
        ab = polygons[6, corner, a] - polygons[6, corner, b] + _GRAZE
        bc = polygons[6, corner, b] - polygons[6, corner, c] + _GRAZE
        if ab > 0 and bc > 0:
            return True
        if (ab > 0) != (last_ab > 0) and bc + (last_bc - bc) * ab / (ab - last_ab) > 0:
            return True
        last_ab, last_bc = ab, bc
    return False


@helper
def _tetrahedra_reached(polygons: Floats, count: int, origin: tuple[int, int, int]) -> int:
    """A bit for each of `tetrahedra.ORDERS` that the last row's scrap reaches. Moves it into its cell's coordinates."""
    for corner in range(count):
        for k in range(3):
            polygons[6, corner, k] = abs(polygons[6, corner, k] - origin[k])
    bits, bit = 0, 1
    for a in range(3):
        for b in range(3):
            if a != b:
                bits += bit * _reaches(polygons, count, a, b, 3 - a - b)
                bit *= 2
    return bits


@kernel("surface voxel")
def rasterize(points: Floats, faces: Ints, mirrors: Ints, polygons: Floats, touched: Bits, steps: Singles) -> None:
    """Mark the tetrahedra that the faces cross in each voxel, and add up the steps of the winding number.

    Args:
        mirrors: For each layer of voxels, where its cell's own coordinate is zero.
        touched: (X, Y, Z)
        steps: (X + 1, Y + 1, Z + 1, axis)
    """
    for face in range(len(faces)):
        for corner in range(3):
            for k in range(3):
                polygons[0, corner, k] = points[faces[face, corner], k]
        triangle = 3
        first_x, end_x = _span(polygons, 0, triangle, 0)
        for x in range(first_x, end_x):
            slab, triangle = _slice_off(polygons, 0, triangle, 0, x + 1)
            first_y, end_y = _span(polygons, 2, slab, 1)
            for y in range(first_y, end_y):
                strip, slab = _slice_off(polygons, 2, slab, 1, y + 1)
                first_z, end_z = _span(polygons, 4, strip, 2)
                for z in range(first_z, end_z):
                    scrap, strip = _slice_off(polygons, 4, strip, 2, z + 1)
                    if scrap:
                        _cast_shadows(polygons, scrap, x, y, z, steps)
                        touched[x, y, z] |= _tetrahedra_reached(polygons, scrap, (mirrors[x], mirrors[y], mirrors[z]))


@helper
def _third_least(a: float, b: float, c: float, d: float, e: float, f: float) -> float:
    """Of six values in three ordered pairs: a <= b, c <= d and e <= f."""
    return min(max(a, c, e), max(b, min(c, e)), max(d, min(a, e)), max(f, min(a, c)))


@kernel("inside voxel")
def vote(steps: Singles, touched: Bits, shares: Singles) -> None:
    """The share of each voxel that is inside as seen from at least four of six sides. Sums `steps` in place."""
    nx, ny, nz = shares.shape
    for x in range(nx):
        for y in range(ny):
            for z in range(nz):
                steps[x + 1, y, z, 0] += steps[x, y, z, 0]
                steps[x, y + 1, z, 1] += steps[x, y, z, 1]
                steps[x, y, z + 1, 2] += steps[x, y, z, 2]
    for x in range(nx):
        for y in range(ny):
            for z in range(nz):
                # The count from the far end differs by the line's total, which is zero unless it meets a hole.
                a, c, e = steps[x, y, z, 0], steps[x, y, z, 1], steps[x, y, z, 2]
                b, d, f = a - steps[nx, y, z, 0], c - steps[x, ny, z, 1], e - steps[x, y, nz, 2]
                a, b, c, d, e, f = min(a, b), max(a, b), min(c, d), max(c, d), min(e, f), max(e, f)
                share = max(_third_least(a, b, c, d, e, f), _third_least(-b, -a, -d, -c, -f, -e))
                shares[x, y, z] = min(max(share, 0.0), 1.0) if touched[x, y, z] else 1.0 if share > 0.5 else 0.0
