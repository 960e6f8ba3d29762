"""From a script's tables to a `Script`, with each error at the line that caused it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase

import numpy as np

from kinograph import InputError
from kinograph.model import Floats, as_vector
from kinograph.toml_file import TomlFile
from kinograph.toml_tables import checked
from kinograph_flesh._blame import blamed
from kinograph_flesh._character.message import Angles, Creature
from kinograph_flesh._playing import schema
from kinograph_flesh._playing.overlaps import check_objects
from kinograph_flesh._playing.script import Act, Aim, Opening, Script, Style, Thing, World

_WOOD = 500.0  # kg/m^3, for an object whose mass is not given.
_CARTESIAN = {"drags", "holds", "pose", "pose_priority", "ease", "frequency", "damping", "weights", "robustness"}
_DAMPING = {"passive": 0.7, "least-acceleration": 2.0, "least-torque": 0.03}
_USES = {"passive": {"pose", "frequency", "damping"}, "keyframes": {"keys"}}


def read_script(creature: Creature, file: TomlFile, style: Style | None) -> Script:
    given = checked(file, schema.ScriptSchema)
    if (seconds := sum(phase.duration * phase.repeat for phase in given.phases)) > schema.LONGEST_SCRIPT:
        raise file.error(f"the phases last {seconds:g} s, but at most {schema.LONGEST_SCRIPT:g} s may be.", "phases")
    things: list[Thing] = []
    for number, each in enumerate(given.objects):
        with blamed(file, "objects", number):
            things.append(_thing(each, number, given.friction))
            if things[-1].name in [other.name for other in things[:-1]]:
                raise InputError(f'another object is called "{things[-1].name}".')
    given = _with_floor_for_fixed(creature, given)
    world = World(given.gravity, given.floor, given.friction, tuple(things))
    with blamed(file, "objects"):
        check_objects(world)
    with blamed(file, "start"):
        opening = _opening(creature, given.start, has_floor=given.floor is not None)
    acts = [(_act(creature, file, number, phase, style),) * phase.repeat for number, phase in enumerate(given.phases)]
    return Script(world, opening, sum(acts, ()))


def _with_floor_for_fixed(creature: Creature, given: schema.ScriptSchema) -> schema.ScriptSchema:
    """A fixed root cannot be lifted, so the floor is lowered, unless its height is given."""
    is_fixed = not (creature.character.skeleton.dof_joints == 0).any()
    if not is_fixed or given.start.lift is None or "floor" in given.model_fields_set:
        return given
    floor = float(creature.mesh.vertices[:, 1].min()) - given.start.lift
    return given.model_copy(update={"floor": floor, "start": given.start.model_copy(update={"lift": None})})


def _act(creature: Creature, file: TomlFile, number: int, phase: schema.Phase, style: Style | None) -> Act:
    place = "phases", number
    for key in sorted(
        phase.model_fields_set - {"name", "duration", "repeat", "mode"} - _USES.get(phase.mode, _CARTESIAN)
    ):
        modes = [mode for mode, keys in _USES.items() if key in keys] + ["the least- modes"] * (key in _CARTESIAN)
        with blamed(file, *place, key):
            raise InputError(f'this does nothing in the mode "{phase.mode}". It is for {" or ".join(modes)}.')
    if phase.mode != "passive" and not len(creature.actuators):
        with blamed(file, *place, "mode"):
            raise InputError(f'"{creature.character.name}" has no actuator, so it can only be passive.')
    aims: list[Aim] = []
    for kind in "drags", "holds":
        for index, pull in enumerate(getattr(phase, kind)):
            with blamed(file, *place, kind, index):
                aims += _aims(creature, pull)
    keys = np.zeros((len(phase.keys), 1 + len(creature.actuators)))
    for index, each in enumerate(phase.keys):
        with blamed(file, *place, "keys", index):
            keys[index] = each.time, *_goal(creature, each.pose)
            _check_times(keys[: index + 1, 0])
    with blamed(file, *place, "pose"):
        pose = None if phase.pose is None else _goal(creature, phase.pose)
    with blamed(file, *place, "weights"):
        weights = _weights(creature, phase.weights)
    mode = phase.mode if phase.mode in _USES else style or phase.mode
    damping = _DAMPING.get(mode, 0.0) if phase.damping is None else phase.damping
    settings = phase.pose_priority, phase.ease, phase.frequency, damping
    return Act(phase.name or mode, phase.duration, mode, tuple(aims), keys, pose, *settings, weights, phase.robustness)


def _goal(creature: Creature, pose: str | Angles | Sequence[float]) -> Floats:
    """A named pose that does not place an active root leaves it alone. The mesh's own place may be in the floor."""
    values, is_root = creature.posed(pose), creature.character.skeleton.dof_joints[creature.passive :] == 0
    return np.where(is_root, np.nan, values) if isinstance(pose, str) and not values[is_root].any() else values


def _aims(creature: Creature, pull: schema.Drag | schema.Hold) -> Iterator[Aim]:
    bone, gains = creature.bone(pull.bone), (pull.priority, pull.frequency, pull.weight)
    if isinstance(pull, schema.Hold):
        if not pull.position and not pull.orientation:
            raise InputError('a hold needs the axes of a position or an orientation, such as position = "y".')
        for is_turn, axes in (False, pull.position), (True, pull.orientation):
            if axes:
                yield Aim(bone, is_turn, pull.along, axes, np.zeros((1, 4)), True, True, *gains)
        return
    if not pull.path and not pull.turns:
        raise InputError("a drag needs a path or turns, as [[seconds, x, y, z], ...].")
    if not pull.axes:
        raise InputError("a drag needs at least one axis.")
    for is_turn, rows in (False, pull.path), (True, pull.turns):
        if rows:
            path = np.array(rows) * [1.0, *[math.pi / 180 if is_turn else 1.0] * 3]
            _check_times(path[:, 0])
            axes = "xyz" if is_turn and pull.path else pull.axes
            if pull.relative:
                _check_freedom(creature, path, axes, is_turn=is_turn)
            yield Aim(bone, is_turn, pull.along, axes, path, pull.relative, pull.smooth, *gains)


def _check_freedom(creature: Creature, path: Floats, axes: str, *, is_turn: bool) -> None:
    """Refuses a drag that can do nothing at all, as one out of the plane of parallel hinges."""
    skeleton = creature.character.skeleton
    hinges, slides = (skeleton.dof_axes[skeleton.dof_slides == kind].any(axis=0) for kind in (False, True))
    barred = (~hinges if is_turn else hinges & ~slides) & (hinges.sum() == 1)
    asked = path[:, 1:].any(axis=0) & np.array([axis in axes for axis in "xyz"])
    if asked.any() and barred[asked].all():
        raise InputError(
            f'"{creature.character.name}" cannot {"turn about" if is_turn else "move along"} {"xyz"[asked.argmax()]},'
            f" since its root and joints turn only about {'xyz'[hinges.argmax()]}."
        )


def _check_times(times: Floats) -> None:
    if times[0] < 0 or (np.diff(times) < 1e-6).any():
        raise InputError("the times should rise. They count from the start of the phase.")


def _weights(creature: Creature, given: dict[str, float]) -> Floats:
    skeleton, weights = creature.character.skeleton, np.ones(len(creature.actuators))
    driven = {skeleton.names[joint] for joint in skeleton.dof_joints[creature.passive :]}
    for pattern, weight in given.items():
        for name in sorted(name for name in driven if fnmatchcase(name, pattern)) or [pattern]:
            weights[creature.actuators_of(name)] = weight
    return weights


def _opening(creature: Creature, start: schema.Start, has_floor: bool) -> Opening:
    skeleton = creature.character.skeleton
    for key, slides in ("offset", True), ("velocity", True), ("turn", False), ("spin", False):
        axes = skeleton.dof_axes[(skeleton.dof_joints == 0) & (skeleton.dof_slides == slides)]
        if len(barred := np.flatnonzero((np.array(getattr(start, key)) != 0) & ~axes.any(axis=0))):
            raise InputError(f"{key} cannot have a {'xyz'[barred[0]]} part: this character's root does not move so.")
    if start.lift is not None and (not has_floor or not (skeleton.dof_joints == 0).any()):
        raise InputError("lift needs a floor, and under a fixed root one whose height is not given.")
    if start.lift is not None and start.offset[1]:
        raise InputError("lift sets the height, so offset cannot have a y part too.")
    lift = 0.0 if start.lift is None and has_floor and creature.passive and not start.offset[1] else start.lift
    pose = np.nan_to_num(creature.posed(start.pose))
    turn, spin = as_vector(np.radians(start.turn)), as_vector(np.radians(start.spin))
    return Opening(pose, start.offset, turn, lift, start.velocity, spin)


def _thing(given: schema.Object, number: int, friction: float) -> Thing:
    sides = np.array(given.size)
    if given.shape != "box" and np.sum(sides > sides.min()) > (given.shape == "capsule"):
        raise InputError("a ball's size is one number, and a capsule's has one long side and two equal ones.")
    if given.fixed and (given.mass or any(given.velocity)):
        raise InputError("a fixed object has no mass and no velocity.")
    radius = 0.0 if given.shape == "box" else float(sides.min() / 2)
    x, y, z = (sides / 2 - radius).tolist()
    volume = math.pi * radius**2 * (4 / 3 * radius + 2 * max(x, y, z)) if radius else 8 * x * y * z
    return Thing(
        given.name or f"{given.shape}{number + 1}",
        (x, y, z),
        radius,
        math.inf if given.fixed else given.mass or _WOOD * volume,
        friction if given.friction is None else given.friction,
        given.position,
        as_vector(np.radians(given.turn)),
        given.velocity,
        given.colour,
    )
