"""Spatial vectors inside kernels: (linear, angular) pairs in world axes, about the world's origin."""

from __future__ import annotations

from kinograph.mechanics.simd.compiling import helper
from kinograph.mechanics.simd.lanes import Lanes, splat
from kinograph.mechanics.simd.vectors import (
    Rotation,
    Symmetric,
    Vec,
    add,
    add_cross,
    add_scaled,
    apply_symmetric,
    constant,
    cross,
    dot,
    load_vec,
    rotate,
    scale,
    scatter_vec,
    store_vec,
)
from kinograph.model import Floats

Spatial = tuple[Vec, Vec]
Inertia = tuple[Lanes, Vec, Symmetric]
"""Mass, first moment and rotational inertia about the origin."""


@helper
def load_pair(table: Floats, row: int, column: int) -> Spatial:
    return load_vec(table, row, column), load_vec(table, row, column + 3)


@helper
def store_pair(table: Floats, row: int, column: int, a: Spatial) -> None:
    store_vec(table, row, column, a[0])
    store_vec(table, row, column + 3, a[1])


@helper
def scatter_pair(samples: Floats, first: int, column: int, a: Spatial) -> None:
    scatter_vec(samples, first, column, a[0])
    scatter_vec(samples, first, column + 3, a[1])


@helper
def add_pair(a: Spatial, b: Spatial) -> Spatial:
    return add(a[0], b[0]), add(a[1], b[1])


@helper
def add_scaled_pair(a: Spatial, b: Spatial, factor: Lanes) -> Spatial:
    return add_scaled(a[0], b[0], factor), add_scaled(a[1], b[1], factor)


@helper
def power(motion: Spatial, force: Spatial) -> Lanes:
    return dot(motion[0], force[0]) + dot(motion[1], force[1])


@helper
def cross_motion(a: Spatial, b: Spatial) -> Spatial:
    """a x b: how fast the motion vector b changes when carried at velocity a."""
    return add_cross(cross(a[1], b[0]), a[0], b[1]), cross(a[1], b[1])


@helper
def add_cross_force(total: Spatial, a: Spatial, f: Spatial) -> Spatial:
    """total + a x* f, the same for a force or momentum."""
    return add_cross(total[0], a[1], f[0]), add_cross(add_cross(total[1], a[1], f[1]), a[0], f[0])


@helper
def apply_inertia(inertia: Inertia, a: Spatial) -> Spatial:
    mass, moment, rotational = inertia
    return add_cross(scale(a[0], mass), a[1], moment), add_cross(apply_symmetric(rotational, a[1]), moment, a[0])


@helper
def add_inertia_rate(total: Spatial, moment_rate: Vec, rotational_rate: Symmetric, a: Spatial) -> Spatial:
    """total + (dI/dt) a. Mass is constant, and the first moment's rate is the linear momentum."""
    angular = add_cross(add(total[1], apply_symmetric(rotational_rate, a[1])), moment_rate, a[0])
    return add_cross(total[0], a[1], moment_rate), angular


@helper
def link_inertia(links: Floats, link: int, rotation: Rotation, position: Vec) -> Inertia:
    """R I R^T, moved from the link's centre to the origin. A row of `links` is a mass, a centre and a symmetric I."""
    mass, centre = splat(links[link, 0]), add(position, rotate(rotation, constant(links, link, 1)))
    local = constant(links, link, 4), constant(links, link, 7)
    x, y, z = rotation
    row_x, row_y, row_z = (x[0], y[0], z[0]), (x[1], y[1], z[1]), (x[2], y[2], z[2])
    a, b, c = apply_symmetric(local, row_x), apply_symmetric(local, row_y), apply_symmetric(local, row_z)
    moment = scale(centre, mass)
    xx, yy, zz = moment[0] * centre[0], moment[1] * centre[1], moment[2] * centre[2]
    diagonal = (
        yy + zz + a[0] * x[0] + a[1] * y[0] + a[2] * z[0],
        zz + xx + b[0] * x[1] + b[1] * y[1] + b[2] * z[1],
        xx + yy + c[0] * x[2] + c[1] * y[2] + c[2] * z[2],
    )
    off = (
        b[0] * x[2] + b[1] * y[2] + b[2] * z[2] - moment[1] * centre[2],
        c[0] * x[0] + c[1] * y[0] + c[2] * z[0] - moment[2] * centre[0],
        a[0] * x[1] + a[1] * y[1] + a[2] * z[1] - moment[0] * centre[1],
    )
    return mass, moment, (diagonal, off)


@helper
def rotational_inertia_rate(inertia: Inertia, velocity: Spatial) -> Symmetric:
    """[w] I - I [w] + 2 (h . v) 1 - h v^T - v h^T, for first moment h and velocity (v, w)."""
    _, h, (d, o) = inertia
    v, w = velocity
    hx, hy, hz = h[0] * v[0], h[1] * v[1], h[2] * v[2]
    wx, wy, wz = w[0] * o[0], w[1] * o[1], w[2] * o[2]
    diagonal = 2.0 * (wy - wz + hy + hz), 2.0 * (wz - wx + hz + hx), 2.0 * (wx - wy + hx + hy)
    off = (
        w[0] * (d[1] - d[2]) + w[2] * o[1] - w[1] * o[2] - h[1] * v[2] - h[2] * v[1],
        w[1] * (d[2] - d[0]) + w[0] * o[2] - w[2] * o[0] - h[2] * v[0] - h[0] * v[2],
        w[2] * (d[0] - d[1]) + w[1] * o[0] - w[0] * o[1] - h[0] * v[1] - h[1] * v[0],
    )
    return diagonal, off
