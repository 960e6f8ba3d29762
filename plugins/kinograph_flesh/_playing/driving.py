"""One act as the kernel takes it, given the state in which the act begins."""

from __future__ import annotations

import math

import numpy as np

from kinograph.mechanics.simd.lanes import scratch
from kinograph.model import GRAVITY, Floats, Ints, Skeleton
from kinograph_flesh._character.message import Creature
from kinograph_flesh._physics import bones, cartesian
from kinograph_flesh._physics.bones import Cubics
from kinograph_flesh._physics.priorities import LEVELS, Constraints
from kinograph_flesh._physics.recoil import INERTIA_COLUMNS, Recoil
from kinograph_flesh._physics.stepping import Drive
from kinograph_flesh._playing.curves import aim_pieces, keyframe_pieces
from kinograph_flesh._playing.script import Act

_BRAKING = 0.1  # Seconds in which actuators with no key come to rest.
# Of the creature's `period`: 4 ms for the worm. The paper's is one step, which would jolt harder as steps shrink.
_HORIZON = 0.016
_LEAST_WEIGHT = 1e-8


def drive_of(creature: Creature, act: Act, bounds: Floats, gravity: float, pose: Floats, rates: Floats) -> Drive:
    count, passive, dofs = len(pose), creature.passive, np.arange(len(pose))
    # A passive character's active root stands still, as a hand would.
    keyed = (dofs >= passive) & ((act.mode == "keyframes") | (creature.character.skeleton.dof_joints == 0))
    keyed &= act.mode in ("passive", "keyframes")
    keys = act.keys if len(act.keys) else np.r_[_BRAKING, (pose + rates * _BRAKING / 2)[keyed]][None]
    wanted = creature.posed("rest") if act.pose is None else np.where(np.isnan(act.pose), pose[passive:], act.pose)
    springs, rate = np.zeros((count * (act.mode in ("passive", "least-torque")), 3)), 2 * math.pi * act.frequency
    if len(springs):
        inertias = bounds[passive:, bones.INERTIA]
        springs[passive:] = np.column_stack(
            [inertias * rate**2 * (act.mode == "passive"), 2 * act.damping * inertias * rate, wanted]
        )
    return Drive(
        ~keyed if act.mode in ("passive", "least-torque") else dofs < passive,
        (dofs >= passive) * 2 * act.damping * rate * (act.mode == "least-acceleration"),
        springs,
        Cubics(*keyframe_pieces(pose[keyed], rates[keyed], keys)),
        act.mode.startswith("least"),
        _steering(creature, act, bounds[passive:, bones.SCALE], gravity, pose, wanted),
        _recoil(creature.character.skeleton, np.flatnonzero(~keyed)),
    )


def _recoil(skeleton: Skeleton, yielding: Ints) -> Recoil:
    """Under Cartesian control every joint yields for the step, since its torque is already chosen."""
    count, first = skeleton.dof_count, int(yielding[0]) if len(yielding) else 0
    paths = np.zeros((skeleton.joint_count, 1 + count), np.int64)
    for bone, row in enumerate(paths):
        above = np.flatnonzero(np.isin(skeleton.dof_joints, skeleton.lineage(bone)))
        row[: 1 + len(above)] = len(above), *above
    shapes = (count, 6), (len(paths), INERTIA_COLUMNS), (count, count), (count, count), (1, count), (1, count)
    return Recoil(first, first + len(yielding), paths, *map(np.zeros, shapes))


def _steering(
    creature: Creature, act: Act, scales: Floats, gravity: float, pose: Floats, posture: Floats
) -> cartesian.Steering:
    aims, n, skeleton = act.aims, len(scales), creature.character.skeleton
    paths, bases = aim_pieces(creature, aims, pose)
    numbers, gains = np.zeros((len(aims), cartesian.LEVEL + 3), np.int64), np.zeros((len(aims), cartesian.GAIN_COLUMNS))
    for row, aim in enumerate(aims):
        numbers[row] = aim.bone, aim.is_turn, *(aim.priority if axis in aim.axes else -1 for axis in "xyz")
        reach, point = 0.6 if aim.is_turn else creature.length / 6, creature.spans[aim.bone] * aim.along
        gains[row] = 2 * math.pi * aim.frequency, aim.weight, reach, *point, *bases[row].T.flat
    rows = 2 * n + 3 * len(aims)
    workspace = np.zeros((rows, n)), np.zeros((rows + 1, rows)), np.zeros((n, n)), np.zeros((1, n))
    return cartesian.Steering(
        horizon=_HORIZON * creature.period * (act.mode == "least-velocity"),
        alpha=float(act.robustness),
        gravity=float(gravity * GRAVITY),
        aims=numbers,
        gains=gains,
        paths=Cubics(*paths),
        readiness=np.sqrt(np.maximum(act.weights, _LEAST_WEIGHT)) * scales ** (-1 if act.mode == "least-torque" else 1),
        posture=np.array(posture),
        posture_level=-1 if act.pose is None else act.pose_priority,
        posture_rate=2 * math.pi * act.frequency,
        ease=float(act.ease),
        effects=np.zeros((2 * len(pose) + 3 * len(aims), n + 1)),
        pins=np.zeros(n, np.int64),
        directions=scratch(len(pose), 2),
        links=scratch(skeleton.joint_count + 1, 12),
        constraints=Constraints(np.zeros((rows, n + 1)), np.full(rows, -1), np.zeros(LEVELS), *workspace),
    )
