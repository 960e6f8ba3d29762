"""The forward kinematics that every kernel shares: one joint's frame from its parent's.

Row j + 1 of a scratch table belongs to joint j, and row 0 to the world. Each row begins with the joint's frame.
"""

from __future__ import annotations

from kinograph.mechanics.simd.compiling import helper, kernel
from kinograph.mechanics.simd.lanes import WIDTH, gather, scatter, scratch
from kinograph.mechanics.simd.vectors import (
    Rotation,
    Vec,
    add,
    add_scaled,
    constant,
    load_matrix,
    load_vec,
    rotate,
    scatter_vec,
    store_matrix,
    store_vec,
    turned,
)
from kinograph.model import Floats, Ints

FRAME_COLUMNS = 12


def frame_table(joints: int, columns: int) -> Floats:
    table = scratch(joints + 1, columns)
    table[0] = 0.0
    table[0, :9:4] = 1.0
    return table


@helper
def load_frame(table: Floats, row: int) -> tuple[Rotation, Vec]:
    return load_matrix(table, row, 0), load_vec(table, row, 9)


@helper
def store_frame(table: Floats, row: int, rotation: Rotation, position: Vec) -> None:
    store_matrix(table, row, 0, rotation)
    store_vec(table, row, 9, position)


@kernel("kinematics")
def place_points(
    parents: Ints,
    ranges: Ints,
    offsets: Floats,
    axes: Floats,
    poses: Floats,
    joints: Ints,
    local_points: Floats,
    table: Floats,
    positions: Floats,
    rotations: Floats,
) -> None:
    """World positions of points fixed to `joints`, and those joints' rotations unless `rotations` has no columns."""
    for first in range(0, len(poses), WIDTH):
        for joint in range(len(parents)):
            rotation, position = load_frame(table, parents[joint] + 1)
            position = add(position, rotate(rotation, constant(offsets, joint, 0)))
            for dof in range(ranges[joint, 0], ranges[joint, 1]):
                position = add_scaled(position, rotate(rotation, constant(axes, dof, 0)), gather(poses, first, dof))
            for dof in range(ranges[joint, 1], ranges[joint, 2]):
                rotation = turned(rotation, constant(axes, dof, 0), gather(poses, first, dof))
            store_frame(table, joint + 1, rotation, position)
        for point in range(len(joints)):
            rotation, position = load_frame(table, joints[point] + 1)
            scatter_vec(positions, first, 3 * point, add(position, rotate(rotation, constant(local_points, point, 0))))
            if rotations.shape[1]:
                for column in range(3):
                    for row in range(3):
                        scatter(rotations, first, 9 * point + 3 * row + column, rotation[column][row])
