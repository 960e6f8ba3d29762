"""Free rigid objects: boxes with rounded edges, which include balls and capsules. Object 0 is the floor."""

from __future__ import annotations

import math

from kinograph.mechanics.simd.compiling import helper
from kinograph.mechanics.simd.scalars import gain, get, get_rotation, put, put_rotation, spun
from kinograph.mechanics.simd.vectors import Vec, add_cross, cross, dot, rotate, scale, subtract, unrotate
from kinograph.model import Floats

# Columns of the constant table. A fixed object has no inverse mass or inertia. HALVES leave out the rounding.
HALVES, ROUNDING, LIGHTNESS, AGILITY, FRICTION, HARDNESS, SHAPE_COLUMNS = 0, 3, 4, 5, 8, 9, 10
# And of the state. SPIN, the angular velocity, follows from the angular momentum.
AXES, CENTRE, VELOCITY, MOMENTUM, SPIN, OBJECT_COLUMNS = 0, 9, 12, 15, 18, 21


@helper
def surface_near(shapes: Floats, objects: Floats, number: int, point: Vec) -> tuple[float, Vec]:
    """How deep a point is in an object, and the way out."""
    if number == 0:
        return objects[0, CENTRE + 1] - point[1], (0.0, 1.0, 0.0)
    axes = get_rotation(objects, number, AXES)
    local = unrotate(axes, subtract(point, get(objects, number, CENTRE)))
    x, y, z = subtract((abs(local[0]), abs(local[1]), abs(local[2])), get(shapes, number, HALVES))
    distance = max(x, y, z)
    if distance > 1e-12:
        out = max(x, 0.0), max(y, 0.0), max(z, 0.0)
        distance = math.sqrt(dot(out, out))
        out = scale(out, 1.0 / distance)
    else:
        out = (1.0, 0.0, 0.0) if x == distance else (0.0, 1.0, 0.0) if y == distance else (0.0, 0.0, 1.0)
    signed = math.copysign(out[0], local[0]), math.copysign(out[1], local[1]), math.copysign(out[2], local[2])
    return shapes[number, ROUNDING] - distance, rotate(axes, signed)


@helper
def velocity_at(objects: Floats, number: int, point: Vec) -> Vec:
    lever = subtract(point, get(objects, number, CENTRE))
    return add_cross(get(objects, number, VELOCITY), get(objects, number, SPIN), lever)


@helper
def mobility_at(shapes: Floats, objects: Floats, number: int, point: Vec) -> float:
    """At least the speed that a unit impulse in any direction gives the point."""
    x, y, z = unrotate(get_rotation(objects, number, AXES), subtract(point, get(objects, number, CENTRE)))
    a, b, c = get(shapes, number, AGILITY)
    turning = min(max(a, b, c) * (x * x + y * y + z * z), (b + c) * x * x + (c + a) * y * y + (a + b) * z * z)
    return shapes[number, LIGHTNESS] + turning


@helper
def _update_spin(shapes: Floats, objects: Floats, number: int) -> None:
    axes, agility = get_rotation(objects, number, AXES), get(shapes, number, AGILITY)
    x, y, z = unrotate(axes, get(objects, number, MOMENTUM))
    put(objects, number, SPIN, rotate(axes, (x * agility[0], y * agility[1], z * agility[2])))


@helper
def strike(shapes: Floats, objects: Floats, number: int, point: Vec, impulse: Vec) -> None:
    if shapes[number, LIGHTNESS]:
        gain(objects, number, VELOCITY, impulse, shapes[number, LIGHTNESS])
        gain(objects, number, MOMENTUM, cross(subtract(point, get(objects, number, CENTRE)), impulse), 1.0)
        _update_spin(shapes, objects, number)


@helper
def move_objects(shapes: Floats, objects: Floats, step: float) -> None:
    for number in range(1, len(objects)):
        gain(objects, number, CENTRE, get(objects, number, VELOCITY), step)
        axes = get_rotation(objects, number, AXES)
        spin = unrotate(axes, get(objects, number, SPIN))
        if dot(spin, spin):
            put_rotation(objects, number, AXES, spun(axes, spin, step))
            _update_spin(shapes, objects, number)
