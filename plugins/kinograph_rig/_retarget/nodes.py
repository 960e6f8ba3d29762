"""The nodes that put a motion on another skeleton."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from kinograph import Clip, Filtered, InputError, InputFile, Output, Summary, node
from kinograph.formats import Hints, Unit, UpAxis, read_content
from kinograph.mechanics import contact_positions
from kinograph.model import Appearance, Body, Contacts, Floats, Motion
from kinograph_rig._body.anatomy import require_humanoid
from kinograph_rig._body.building import make_body
from kinograph_rig._character.human import read_human
from kinograph_rig._character.reading import read_character
from kinograph_rig._retarget.reduction import reduce_motion
from kinograph_rig._retarget.retargeting import retarget_motion
from kinograph_rig._retarget.same_rig import poses_on


@dataclass(frozen=True, eq=False)
class Rig:
    """A skeleton to retarget onto, in whatever poses its file has. `limits` are a whole character's."""

    motion: Motion
    body: Body
    limits: Floats | None = None


class Refitted(NamedTuple):
    motion: Motion
    output: Output
    summary: Summary


class Retargeted(NamedTuple):
    motion: Motion
    contacts: Contacts
    output: Output
    summary: Summary


class Matched(NamedTuple):
    motion: Motion
    summary: Summary | None


class RigFile(NamedTuple):
    rig: Rig
    body: Body
    appearance: Appearance | None


@node
def reduce(motion: Motion, body: Body, *, model: InputFile) -> Refitted:
    """Fit the 44-DOF human, at the subject's proportions, to a clip. Write each joint's error as STEM.json.

    Args:
        model: builtin:characters/human44.toml, or a copy with other limits.
    """
    human = read_human(model.path)
    reduced, distances, angles = reduce_motion(motion, body, human)
    true, names = reduced.poses[reduced.lead_in :], motion.skeleton.names
    joints: dict[str, dict[str, Any]] = {part: {"source": names[body.parts[part]]} for part in angles | distances}
    for label, errors in ("error", distances), ("angle_error", angles):
        for part, values in errors.items():
            joints[part] |= _spread(label, values)
    pressed = ((true <= human.limits[:, 0]) | (true >= human.limits[:, 1])).mean(axis=0)
    every = np.array(list(distances.values()))
    record = {"dofs": len(human.dof_names), "fps": motion.fps, **_spread("error", every), "joints": joints}
    record["at_limits"] = {name: round(share, 4) for name, share in zip(human.dof_names, pressed, strict=True) if share}
    worst, frame = np.unravel_index(every.argmax(), every.shape)
    note = (
        f"Joints are {100 * every.mean():.2f} cm from the source's on average; "
        f"the most is {list(distances)[worst]} by {100 * every.max():.1f} cm in frame {frame + motion.lead_in}."
    )
    summary = Summary({"error_cm": round(100 * float(every.mean()), 2)}, (note,))
    return Refitted(reduced, Output.of_record(record), summary)


@node
def read_rig(
    *, file: InputFile, unit: Unit | None = None, up: UpAxis | None = None, character: InputFile | None = None
) -> RigFile:
    """Read a humanoid to retarget onto.

    Args:
        file: A whole character, or a rigged file in any format, with or without animation.
        unit: Metres per file unit, or a name such as cm. By default it is inferred.
        up: The file's up axis. By default it is inferred.
        character: A TOML file that overrides the body that is found.
    """
    if file.path.suffix.lower() == ".toml":
        if unit is not None or up is not None or character is not None:
            raise InputError("a whole character takes no unit, up axis or overrides: it has its own", file.path)
        whole = read_character(file.path)
        still = Motion(whole.skeleton, np.zeros((1, whole.skeleton.dof_count)), 30)
        rig, appearance = Rig(still, whole.body, whole.limits), None
    else:
        try:
            found = read_content(file, Hints.given(unit, up))
            body = make_body(found.motion, character=character.path if character else None)
        except Filtered:
            raise InputError("this file has no skeleton to retarget onto", file.path) from None
        rig, appearance = Rig(found.motion, body), found.appearance
    require_humanoid(rig.body, file.path)
    return RigFile(rig, rig.body, appearance)


@node
def retarget(clip: Clip, motion: Motion, body: Body, contacts: Contacts, rig: Rig) -> Retargeted:
    """Put a clip on another humanoid, with planted feet and hands held still. Write its errors as STEM.json."""
    result, carried, scale, angles = retarget_motion(motion, body, contacts, rig.motion, rig.body, rig.limits)
    result = replace(result, origin=replace(result.origin, details=result.origin.details | {"new_clip": clip.stem}))
    steps = np.diff(contact_positions(result.skeleton, rig.body, result.poses), axis=0) * result.fps
    stays = carried.touching[1:] & carried.touching[:-1]
    slips = np.linalg.norm((steps - carried.floor_velocity)[..., ::2], axis=2)[stays] if stays.any() else np.zeros(1)
    parts = {part: joint for part, joint in rig.body.parts.items() if part in body.parts and part in angles}
    joints = {
        part: {"source": motion.skeleton.names[body.parts[part]], "target": result.skeleton.names[joint]}
        | _spread("angle_error", angles[part])
        for part, joint in parts.items()
    }
    record = {"fps": motion.fps, "scale": round(scale, 5), **_spread("skate", slips), "joints": joints}
    note = f"The new legs are {scale:.2f} times as long. Planted points move {100 * slips.mean():.2f} cm/s on average."
    if contacts.flights and abs(scale - 1) > 0.05:
        note += f" Flights now fall {scale:.2f} times as fast: the pipeline repair mends that."
    return Retargeted(result, carried, Output.of_record(record), Summary({"scale": round(scale, 2)}, (note,)))


@node
def match_rig(motion: Motion, body: Body, contacts: Contacts, onto: Motion, onto_body: Body) -> Matched:
    """Put a clip on the skeleton of another. If both are of one rig it is unchanged, and else it is retargeted."""
    if (poses := poses_on(onto.skeleton, motion, 0.002 * onto_body.scale)) is not None:
        return Matched(replace(motion, skeleton=onto.skeleton, poses=poses), None)
    if not body.kind == onto_body.kind == "humanoid":
        if (poses := poses_on(onto.skeleton, motion, np.inf)) is None:
            which = "the later clip" if onto_body.kind == "humanoid" else "the first clip"
            cause = "the clips are on different rigs, and only a humanoid's motion can go onto another"
            raise InputError(f"{cause}. No humanoid was found in {which}")
        note = "The clips have the same joints but other bones, so the angles of one were copied."
        return Matched(replace(motion, skeleton=onto.skeleton, poses=poses), Summary({}, (note,)))
    result, _, scale, _ = retarget_motion(motion, body, contacts, onto, onto_body)
    note = f"The clips are on different rigs, so one was retargeted, onto legs {scale:.2f} times as long."
    return Matched(result, Summary({}, (note,)))


def _spread(label: str, values: Floats) -> dict[str, float]:
    return {f"mean_{label}": round(float(values.mean()), 6), f"max_{label}": round(float(values.max()), 6)}
